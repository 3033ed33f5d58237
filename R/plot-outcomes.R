#' Plot a fit of several outcomes
#'
#' * `"profile"`, the default, shows each subgroup's probabilities and means
#'   with their intervals, as [tidy(type = "profile")][outcome-methods] gives
#'   them. Means are in standard deviations from the overall mean, so that
#'   outcomes in different units share one axis.
#' * `"joint"` shows each subgroup's trajectories beside its survival curves. It
#'   is the default where the model has both. Thin lines are patients, in the
#'   colour of their likeliest subgroup. Steps are Kaplan-Meier estimates in
#'   which each patient counts by their probability of that subgroup.
#' * `"posterior"` shows how clearly the patients are classified.
#' * `"coefficients"` and `"qq"` are those of [plot.glmmix()], for one
#'   `outcome`.
#'
#' A test shows its supported fit if that has subgroups. Otherwise, and with
#' `type = "rival"`, it shows the patients along their first two principal
#' components, beside patients drawn from the rival and from the mixture. It has
#' the types `"null"` and `"criteria"` of [plot.glmmix_emtest()] too.
#'
#' @param x,object A fit of several [outcomes()].
#' @param type The kind of plot.
#' @param outcome The names of the outcomes to show; by default all that suit.
#' @param covariate The time axis of the trajectories. By default it is the
#'   first numeric covariate that changes within an id.
#' @param level The level of the intervals and bands.
#' @param ... Passed on to `autoplot()`, and from there to the plot of one
#'   outcome.
#' @return A ggplot, which `plot()` also draws.
#' @examples
#' fit <- glmmix(outcomes(Sepal.Length:Petal.Width) ~ 1, iris, m = 3)
#' plot(fit)
#' @export
plot.glmmix_outcomes <- function(x, ...) draw_plot(x, ...)

outcomes_plot_types <- c("profile", "joint", "posterior", "coefficients", "qq")

#' @rdname plot.glmmix_outcomes
#' @export
autoplot.glmmix_outcomes <- function(
  object,
  type = NULL,
  covariate = NULL,
  level = 0.95,
  ...,
  outcome = NULL
) {
  fit <- current(object)
  check_outcome_names(outcome, names(fit$parts), "outcome")
  names <- outcome %||% names(fit$parts)
  is_joint <- length(trajectory_outcomes(fit, names)) > 0
  type <- check_choice(
    type %||% if (is_joint) "joint" else "profile",
    "type",
    outcomes_plot_types
  )
  if (type %in% c("coefficients", "qq")) {
    name <- check_outcome(fit, names)
    abort_if(
      is_viewless(fit, name),
      "argument",
      "An item with several categories or a link has no such plot.",
      i = "Use {.code type = \"profile\"}."
    )
    view <- outcome_view(if (type == "qq") fit else without_traits(fit), name)
    return(with_doubt_caption(
      autoplot.glmmix(view, type, level = level, ...),
      fit$notes
    ))
  }
  check_unused(autoplot.glmmix_outcomes, ...)
  plot <- switch(
    type,
    profile = plot_profile(fit, names, level),
    joint = plot_joint(fit, names, covariate, level),
    posterior = plot_posterior(fit) + labs(y = "Patients")
  )
  with_doubt_caption(plot, fit$notes)
}

subgroup_labels_with_shares <- function(fit) {
  sprintf("%d (%.0f%%)", seq_len(fit$m), 100 * fit$proportions)
}

plot_profile <- function(fit, names, level) {
  table <- profile_table(fit, level)
  table <- table[table$outcome %in% names, ]
  is_mean <- table$quantity == "mean"
  design <- design_of(fit)
  for (name in unique(table$outcome[is_mean])) {
    part <- design$parts[[name]]
    overall <- stats::cov.wt(cbind(part$arrays$y), row_weights(part, design))
    cells <- table[
      table$outcome == name,
      c("estimate", "conf.low", "conf.high")
    ]
    table[table$outcome == name, names(cells)] <- (cells - overall$center) /
      sqrt(c(overall$cov))
  }
  labels <- subgroup_labels_with_shares(fit)
  table$subgroup <- factor(labels[table$subgroup], labels)
  panels <- c(
    "Probability",
    "Mean, in standard deviations from the overall mean"
  )
  table$panel <- factor(panels[1 + is_mean], panels)
  rows <- unique(profile_labels(table, fit)[order(is_mean)])
  dodge <- 0.45 * ((as.integer(table$subgroup) - 0.5) / fit$m - 0.5)
  table$row <- -match(profile_labels(table, fit), rows)
  table$place <- table$row - dodge
  # A line joins an outcome's categories, or the outcomes that have one row.
  has_rows <- table$outcome %in%
    table$outcome[duplicated(table[c("outcome", "subgroup")])]
  table$line <- paste(
    table$subgroup,
    table$panel,
    ifelse(has_rows, table$outcome, "")
  )
  corners <- data.frame(
    estimate = c(ifelse(is_mean, table$estimate, 0), ifelse(is_mean, 0, 1)),
    place = c(table$row - 0.4, table$row + 0.4),
    panel = table$panel
  )
  ggplot(table, aes(.data$estimate, .data$place, colour = .data$subgroup)) +
    ggplot2::geom_blank(aes(colour = NULL), corners) +
    ggplot2::geom_path(
      aes(group = .data$line, linetype = .data$subgroup),
      table[table$line %in% table$line[duplicated(table$line)], ],
      alpha = 0.5,
      na.rm = TRUE
    ) +
    ggplot2::geom_linerange(
      aes(xmin = .data$conf.low, xmax = .data$conf.high),
      na.rm = TRUE,
      show.legend = FALSE
    ) +
    ggplot2::geom_point(aes(shape = .data$subgroup), size = 2.2, na.rm = TRUE) +
    facet_by("panel", scales = "free", width = 30) +
    ggplot2::scale_y_continuous(
      breaks = -seq_along(rows),
      labels = wrap_label(rows, 30),
      expand = c(0, 0.1)
    ) +
    group_scales(labels) +
    labs(
      x = NULL,
      y = NULL,
      caption = paste0(
        filled("Bars are {100 * level}% confidence intervals"),
        if (anyNA(table$conf.low)) ", where the estimate has one",
        "."
      )
    ) +
    plot_theme()
}

# The patients along their first two principal components, beside patients that
# are drawn from each of the `models`.
plot_rival_components <- function(models, one_group) {
  design <- design_of(one_group)
  patients <- rep(seq_along(design$whole$arrays$y), design$whole$arrays$weights)
  patients <- patients[unique(round(seq(
    1,
    length(patients),
    length.out = 2000
  )))]
  scores <- outcome_scores(with_patients(design, patients))
  observed <- do.call(cbind, scores)
  abort_if(
    ncol(observed) < 2,
    "argument",
    "This plot needs two or more outcomes."
  )
  sizes <- pmax(sqrt(colMeans(observed^2)), 1e-300)
  axes <- svd(sweep(observed, 2, sizes, "/"), 0, 2)$v / sizes
  drawn <- lapply(models, function(fit) {
    own <- drawn_design(
      fit,
      with_patients(design_of(fit), patients),
      seed = c(1, 1)
    )
    for (name in fit$logged_outcomes) {
      own$parts[[name]]$arrays$y <- exp(own$parts[[name]]$arrays$y)
    }
    do.call(cbind, outcome_scores(own, lapply(scores, attr, "centre")))
  })
  points <- by_model(c(list(Data = observed), drawn), function(columns) {
    list(x = drop(columns %*% axes[, 1]), y = drop(columns %*% axes[, 2]))
  })
  is_discrete <- all(one_group$spec$forms == "item")
  ggplot(points, aes(.data$x, .data$y)) +
    ggplot2::geom_point(
      position = ggplot2::position_jitter(
        0.1 * is_discrete,
        0.1 * is_discrete,
        1
      ),
      colour = palette_of(1),
      alpha = 0.35,
      size = 1
    ) +
    facet_by("model", nrow = 1, width = 28) +
    labs(
      x = "First principal component of the outcomes",
      y = "Second component",
      caption = paste0(
        "Each model's patients are drawn from it.",
        if (is_discrete) " The points are jittered."
      )
    ) +
    plot_theme()
}
