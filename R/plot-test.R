#' Plot a test of the number of subgroups
#'
#' @param object,x A test from [emtest()].
#' @param type By default, the plot follows the verdict. It shows the subgroups
#' of [supported_fit()] with the data, or the rival if that won, or else the
#' null distributions.
#' * `"null"`: each test's null distribution, with the observed statistic.
#' * `"criteria"`: AIC, BIC and ICL by the number of subgroups, up to one more
#'   than the test's fit has. Lower is better.
#' * `"rival"`: the data beside the fitted distributions of the rival and of the
#'   mixture with one more subgroup. Look for a gap or a second band that only
#'   the mixture has, and that the data have too.
#' * Any type of [plot.glmmix()], which plots the test's `fit`. A caption says
#' if that is not the supported model.
#' @param m0 For `"rival"`, the number of subgroups of the rival; by default the
#'   first that was tested.
#' @param covariate The name of the covariate to plot; by default the first.
#' @param ... Passed to [plot.glmmix()].
#' @return A ggplot, invisibly from `plot()`.
#' @examples
#' set.seed(1)
#' result <- emtest(dist ~ speed, cars)
#' plot(result)
#' plot(result, type = "criteria")
#'
#' gas <- emtest(Gas ~ Temp, MASS::whiteside, m0 = 1, replicates = 99)
#' plot(gas, type = "rival")
#' @export
plot.glmmix_emtest <- function(x, ...) draw_plot(x, ...)

#' @rdname plot.glmmix_emtest
#' @export
autoplot.glmmix_emtest <- function(
  object,
  type = NULL,
  ...,
  m0 = NULL,
  covariate = NULL
) {
  object <- current(object)
  if (is.null(type)) {
    return(plot_verdict(object, m0, covariate, ...))
  }
  own <- c("null", "criteria", "rival")
  type <- if (has_parts(object$fit$spec)) {
    check_choice(type, "type", c(own, outcomes_plot_types))
  } else {
    check_choice(type, "type", c(own, fit_plot_types), special_plot_types)
  }
  switch(
    type,
    null = plot_null(object),
    criteria = plot_criteria(object),
    rival = plot_rival(object, m0, covariate),
    autoplot(fit_of(object, several = TRUE), type, covariate, ...)
  )
}

# The subgroups that won, or the rival beside the mixture that did not, or else
# the tests that found nothing.
plot_verdict <- function(test, m0, covariate, ...) {
  fit <- supported_or_null(test)
  has_subgroups <- isTRUE(fit$m > 1)
  if (has_subgroups && has_parts(fit$spec)) {
    autoplot(fit, NULL, covariate, ...)
  } else if (has_subgroups && "survival" %in% kind_of(fit)$types) {
    autoplot(fit, "survival", covariate, ...)
  } else if (has_subgroups && length(single_columns(raw_covariates(fit))) > 0) {
    is_joined <- length(changing_covariates(fit)) > 0 && is.null(covariate)
    autoplot(fit, if (is_joined) "trajectories" else "curves", covariate, ...)
  } else if (any(names(test$rival_fits) %in% names(test$challenger_fits))) {
    plot_rival(test, m0, covariate)
  } else {
    plot_null(test)
  }
}

plot_null <- function(test) {
  tests <- test$tests
  p_value <- p_relation(tests$p.value, tests$mc.se, test$level)
  tests$panel <- in_order(filled(
    "m0 = {tests$m0}: statistic {signif(tests$statistic, 3)}, p {p_value}"
  ))
  null <- data.frame(
    statistic = unlist(test$null_statistics, use.names = FALSE),
    panel = rep(tests$panel, lengths(test$null_statistics))
  )
  is_brief <- vapply(
    test$null_statistics,
    function(values) {
      isTRUE(attr(values, "brief"))
    },
    TRUE
  )
  # A root scale shows the null law even beside a statistic far beyond it.
  ggplot(null, aes(sqrt(.data$statistic))) +
    ggplot2::geom_histogram(
      bins = 35,
      boundary = 0,
      fill = "grey65",
      colour = "white",
      linewidth = 0.2,
      na.rm = TRUE
    ) +
    ggplot2::geom_vline(
      aes(xintercept = sqrt(.data$statistic)),
      tests,
      colour = palette_of(1),
      linewidth = 1
    ) +
    ggplot2::scale_x_continuous(breaks = root_breaks, labels = function(root) {
      signif(root^2, 3)
    }) +
    facet_by("panel", scales = "free", width = 42, ncol = 2) +
    labs(
      x = "Statistic, on a square-root scale",
      y = if (test$method == "bootstrap") {
        "Bootstrap replicates"
      } else {
        "Draws from the limit law"
      },
      caption = paste0(
        "The line is the observed statistic.",
        if (any(is_brief)) {
          "\nClear outcomes have replicates with a brief search."
        }
      )
    ) +
    plot_theme()
}

root_breaks <- function(limits) {
  breaks <- pretty(limits)
  breaks[breaks >= 0]
}

# The test's fits and, if the data allow, one with a further subgroup.
fits_and_next <- function(test) {
  last <- test$fits[[length(test$fits)]]
  design <- design_of(last)
  further <- function() {
    check_capacity(design, last$m + 1)
    report <- grow_reports(
      design,
      last$control,
      lapply(test$fits, core_point),
      last$m + 1
    )[[last$m + 1]]
    list(new_glmmix(
      report,
      last$one_group,
      design,
      last$control,
      last$call,
      NULL
    ))
  }
  c(test$fits, unless_unfit(further()))
}

plot_criteria <- function(test) {
  names <- c("AIC", "BIC", "ICL")
  values <- vapply(
    fits_and_next(test),
    function(fit) fit_criteria(fit)[names],
    numeric(3)
  )
  table <- data.frame(m = c(col(values)), criterion = names, value = c(values))
  ggplot(table, aes(.data$m, .data$value, colour = .data$criterion)) +
    reference_line(ggplot2::geom_vline, xintercept = test$fit$m) +
    (if (ncol(values) > 1) {
      ggplot2::geom_line(aes(linetype = .data$criterion))
    }) +
    ggplot2::geom_point(aes(shape = .data$criterion), size = 2.5) +
    ggplot2::scale_x_continuous(breaks = seq_len(ncol(values))) +
    group_scales(names, NULL) +
    labs(
      x = "Number of subgroups",
      y = "Criterion (lower is better)",
      caption = if (is.na(test$n_subgroups)) {
        "The dashed line is the number tested."
      } else {
        "The dashed line is the number that the tests chose."
      }
    ) +
    plot_theme()
}
