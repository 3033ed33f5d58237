#' Plot a fitted mixture
#'
#' `plot()` draws, and `autoplot()` returns the ggplot without drawing it. The
#' colours suit colour-blind readers, and shapes or line types repeat them.
#'
#' @param object,x A fit from [glmmix()].
#' @param type
#' * `"coefficients"`: the estimates with Wald intervals. Up to nine terms have
#'   an axis each, and more are listed in columns that share one.
#' * `"curves"`: each subgroup's mean over one covariate, with a confidence band
#'   and the data. Other covariates are held at their median or commonest value,
#'   which the caption names. A category with a varying effect gets a panel for
#'   each level. A curve ends where its subgroup's patients do.
#' * `"trajectories"`: the same for a fit with `id`, with each id's rows joined
#'   by a line. The covariate is by default the first that changes within ids.
#' * `"survival"`: each subgroup's survival curve with a confidence band, and
#'   that of the whole mixture over the Kaplan-Meier estimate. There is a panel
#'   for each level of `covariate`, which is by default the first varying
#'   category, such as the arm of a trial. A numeric one is split at its median.
#' * `"posterior"`: the probability with which each patient is in their
#'   likeliest subgroup. Mass near 1 means a clear classification.
#' * `"qq"`: quantile residuals against normal quantiles. For a discrete or
#'   censored response they are randomised.
#' * `"tsne"`: a t-SNE map of the numeric covariates, by likeliest subgroup. It
#'   needs the package Rtsne, and shows at most 5,000 rows.
#' * `"radar"`: each subgroup's mean of the covariates and the outcome. A
#'   category is shown by the shares of its levels.
#' * `"marker"`: one covariate's distribution by outcome within the subgroups,
#'   and within as many K-means groups. A binomial or survival outcome is split
#'   into events and others, and any other at its median.
#' @param covariate The name of the covariate to plot; by default the first.
#' @param level The confidence level of the intervals.
#' @param exponentiate Whether to show the coefficients as odds, rate, hazard or
#'   time ratios, on a logarithmic axis. An intercept is then the odds, rate or
#'   time at covariates of 0.
#' @param membership Whether to add the effects of the `membership` covariates
#'   to the coefficients. They are log odds ratios against subgroup 1.
#' @param ... For `plot()`, passed to `autoplot()`.
#' @return A ggplot, invisibly from `plot()`.
#' @examples
#' fit <- glmmix(dist ~ speed, cars, m = 2)
#' plot(fit)
#' plot(fit, type = "curves")
#' autoplot(fit, type = "qq") + ggplot2::ggtitle("Stopping distances")
#' @export
plot.glmmix <- function(x, ...) draw_plot(x, ...)

fit_plot_types <- c(
  "coefficients",
  "curves",
  "posterior",
  "qq",
  "tsne",
  "radar",
  "marker"
)

# Those that only some models have.
special_plot_types <- c("trajectories", "survival")

#' @rdname plot.glmmix
#' @export
autoplot.glmmix <- function(
  object,
  type = "coefficients",
  covariate = NULL,
  level = 0.95,
  ...,
  exponentiate = FALSE,
  membership = FALSE
) {
  object <- current(object)
  check_unused(autoplot.glmmix, ...)
  plot <- switch(
    check_choice(type, "type", fit_plot_types, special_plot_types),
    coefficients = plot_coefficients(object, level, exponentiate, membership),
    curves = plot_curves(object, covariate, level),
    trajectories = plot_trajectories(object, covariate, level),
    survival = plot_survival(object, covariate, level),
    posterior = plot_posterior(object),
    qq = plot_qq(object),
    tsne = plot_tsne(object),
    radar = plot_radar(object),
    marker = plot_marker(object, covariate)
  )
  with_doubt_caption(plot, object$notes)
}

plot_coefficients <- function(fit, level, exponentiate, membership) {
  scale <- kind_of(fit)$scale
  ratio <- c(
    log = "Ratio of means",
    logit = "Odds ratio",
    `log hazard` = "Hazard ratio",
    `log time` = "Time ratio"
  )[scale]
  abort_if(
    check_flag(exponentiate, "exponentiate") && is.na(ratio),
    "argument",
    "Coefficients on the {scale} scale are not logarithms of ratios."
  )
  table <- tidy(fit, TRUE, level, exponentiate, full = TRUE)
  joining <- table$component == "membership" & table$term != "(Intercept)"
  abort_if(
    check_flag(membership, "membership") && !any(joining),
    "argument",
    "This fit has no {.arg membership} covariates."
  )
  table$term <- paste0(
    ifelse(joining, "Membership: ", ""),
    gsub("`", "", table$term, fixed = TRUE)
  )
  shown <- table$component %in% c("varying", "shared") | joining & membership
  table <- table[shown & !is.na(table$estimate), ]
  groups <- c(seq_len(fit$m), "shared")
  table$subgroup <- factor(
    ifelse(is.na(table$subgroup), "shared", table$subgroup),
    rev(groups)
  )
  table$panel <- in_order(table$term)
  axis <- if (exponentiate) {
    ggplot2::scale_x_log10
  } else {
    ggplot2::scale_x_continuous
  }
  odds <- if (exponentiate) "odds" else "log odds"
  captions <- c(
    if (membership) {
      filled("Membership effects are {odds} ratios against subgroup 1.")
    },
    if (anyNA(table$conf.low)) {
      "An estimate without an interval is ambiguous or arbitrary."
    }
  )
  quantity <- if (exponentiate) {
    ratio
  } else {
    paste("Coefficient on the", scale, "scale")
  }
  layout <- if (nlevels(table$panel) > 9) interval_rows else interval_panels
  layout(
    table,
    groups,
    reference_line(ggplot2::geom_vline, xintercept = as.double(exponentiate))
  ) +
    axis(n.breaks = 4, labels = plain_numbers) +
    labs(
      x = filled("{quantity}, with {100 * level}% interval"),
      caption = if (length(captions) > 0) paste(captions, collapse = "\n")
    )
}

plot_posterior <- function(fit) {
  arrays <- fit_arrays(fit)
  posterior <- posterior_matrix(fit, arrays)
  class <- max.col(posterior, "first")
  labels <- paste("Subgroup", seq_len(fit$m))
  units <- data.frame(
    probability = pmin(row_max(posterior), 1),
    subgroup = factor(labels[class], labels),
    weight = unit_weights(arrays)
  )
  ggplot(
    units,
    aes(.data$probability, weight = .data$weight, fill = .data$subgroup)
  ) +
    ggplot2::geom_histogram(
      breaks = 0:20 / 20,
      colour = "white",
      linewidth = 0.2
    ) +
    facet_by("subgroup", drop = FALSE) +
    group_scales(labels) +
    labs(
      x = "Posterior probability of the likeliest subgroup",
      y = if (is.null(arrays$clusters)) "Rows" else "Ids"
    ) +
    plot_theme("none")
}

plot_qq <- function(fit) {
  arrays <- fit_arrays(fit)
  if (all(arrays$weights == round(arrays$weights)) && fit$nobs <= 1e5) {
    arrays <- rows_repeated(arrays)
  }
  residual <- sort(residual_values(fit, arrays, "quantile"))
  rank <- seq_along(residual)
  # The k-th of n uniform values has a beta law.
  band <- function(tail) stats::qnorm(stats::qbeta(tail, rank, rev(rank)))
  points <- data.frame(
    expected = band(0.5),
    residual,
    low = band(0.025),
    high = band(0.975)
  )
  ggplot(points, aes(.data$expected, .data$residual)) +
    ggplot2::geom_ribbon(
      aes(ymin = .data$low, ymax = .data$high),
      fill = "grey88"
    ) +
    reference_line(ggplot2::geom_abline) +
    ggplot2::geom_point(colour = palette_of(1), alpha = 0.7) +
    labs(
      x = "Normal quantile",
      y = "Quantile residual",
      caption = paste0(
        "The band is pointwise, at 95%.",
        if (anyDuplicated(arrays$clusters)) {
          " It is too narrow for rows that share an id."
        }
      )
    ) +
    plot_theme()
}
