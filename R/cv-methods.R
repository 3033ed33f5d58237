#' Print, tidy and plot a cross-validation
#'
#' @param x,object The result of [cv_glmmix()].
#' @param type
#' * `"metrics"`: each fold's paired differences from the GLM.
#' * `"roc"`: the ROC curves of the held-out predictions of a binary outcome, or
#'   of an event by the horizon.
#' * `"calibration"`: the mean outcome against the mean prediction, in tenths of
#'   the predictions, with 95% intervals that take the rows as independent.
#' @param digits The significant digits to print.
#' @param ... For `plot()`, passed to `autoplot()`.
#' @return `tidy()` gives the `metrics` as a tibble, and `autoplot()` a ggplot.
#' @examples
#' set.seed(1)
#' cv <- cv_glmmix(dist ~ speed, cars, competitors = "kmeans_groups")
#' tidy(cv)
#' plot(cv, type = "calibration")
#' @export
print.glmmix_cv <- function(x, digits = 3, ...) {
  x <- current(x)
  folds <- x$folds
  sizes <- paste(sort(unique(folds$m)), collapse = " or ")
  print_paragraph(
    filled(
      "{max(folds$fold)}-fold cross-validation, with
       {count_of(max(folds$repetition), 'repetition')} and m = {sizes}"
    ),
    sprintf(", predicting events by time %s", vapply(x$horizon, format, ""))
  )
  print_pairs <- function(heading, metrics, value, error) {
    # A metric's values share the decimals that suit the largest of them.
    size <- stats::ave(abs(x$metrics$mean), x$metrics$metric, FUN = max)
    size <- replace(size, size == 0, 1)[as.integer(rownames(metrics))]
    shown <- function(name) {
      sprintf("%.*f", decimals_for(size, digits), metrics[[name]])
    }
    cells <- filled("{shown(value)} ({shown(error)})")
    print_heading(heading)
    table <- tapply(
      cells,
      list(in_order(metrics$method), in_order(metrics$metric)),
      identity
    )
    print(table, quote = FALSE, na.print = "", right = TRUE)
  }
  print_pairs(
    "Mean (standard deviation) over the folds:",
    x$metrics,
    "mean",
    "sd"
  )
  print_pairs(
    "Difference from glm, the model without subgroups (standard error):",
    x$metrics[x$metrics$method != "glm", ],
    "difference",
    "difference.se"
  )
  invisible(x)
}

#' @rdname print.glmmix_cv
#' @export
tidy.glmmix_cv <- function(x, ...) {
  x <- current(x)
  tibble::as_tibble(x$metrics)
}

#' @rdname print.glmmix_cv
#' @export
plot.glmmix_cv <- function(x, ...) draw_plot(x, ...)

#' @rdname print.glmmix_cv
#' @export
autoplot.glmmix_cv <- function(
  object,
  type = c("metrics", "roc", "calibration"),
  ...
) {
  object <- current(object)
  check_unused(autoplot.glmmix_cv, ...)
  type <- check_choice(type, "type", c("metrics", "roc", "calibration"))
  abort_if(
    type == "roc" && !object$binary && is.null(object$horizon),
    "argument",
    "An ROC curve needs a binary or survival outcome."
  )
  methods <- in_order(object$predictions$method)
  by_method <- function(summarise) {
    by_model(split(object$predictions, methods), summarise, "method")
  }
  plot <- switch(
    type,
    metrics = plot_differences(object$folds),
    roc = plot_roc(by_method(roc_curve)),
    calibration = plot_calibration(by_method(function(rows) {
      calibration_points(rows, object)
    }))
  )
  plot + group_scales(levels(methods), NULL)
}

plot_differences <- function(folds) {
  folds <- with_differences(folds)
  folds <- folds[folds$method != "glm" & !is.na(folds$difference), ]
  folds$method <- factor(folds$method, rev(unique(folds$method)))
  folds$metric <- in_order(folds$metric)
  ggplot(folds, aes(.data$difference, .data$method, colour = .data$method)) +
    reference_line(ggplot2::geom_vline, xintercept = 0) +
    ggplot2::geom_point(alpha = 0.6) +
    ggplot2::scale_x_continuous(n.breaks = 3) +
    facet_by("metric", scales = "free_x") +
    labs(
      x = "Difference from the model without subgroups, in each fold",
      y = NULL
    ) +
    plot_theme("none")
}

plot_roc <- function(curves) {
  ggplot(
    curves,
    aes(.data$false, .data$true, colour = .data$method, linetype = .data$method)
  ) +
    reference_line(ggplot2::geom_abline) +
    ggplot2::geom_path(linewidth = 0.7) +
    ggplot2::coord_equal() +
    labs(x = "1 - specificity", y = "Sensitivity") +
    plot_theme("right")
}

calibration_points <- function(rows, cv) {
  tenth <- ceiling(10 * rank(rows$predicted) / nrow(rows))
  total <- function(values) unname(drop(rowsum(values, tenth)))
  mean <- function(values) total(rows$weight * values) / total(rows$weight)
  observed <- mean(rows$observed)
  # Weights for censoring are no frequencies, and a repetition adds no patients.
  size <- total(rows$weight)
  if (!is.null(cv$horizon)) {
    size <- size^2 / total(rows$weight^2)
  }
  size <- size / max(rows$repetition)
  limits <- if (cv$binary || !is.null(cv$horizon)) {
    wilson_limits(observed, size, 0.95)
  } else {
    own <- observed[match(tenth, sort(unique(tenth)))]
    df <- replace(size - 1, size <= 1, NA)
    reach <- stats::qt(0.975, df) * sqrt(mean((rows$observed - own)^2) / df)
    list(observed - reach, observed + reach)
  }
  list(
    predicted = mean(rows$predicted),
    observed = observed,
    low = limits[[1]],
    high = limits[[2]]
  )
}

plot_calibration <- function(points) {
  ggplot(points, aes(.data$predicted, .data$observed, colour = .data$method)) +
    reference_line(ggplot2::geom_abline) +
    ggplot2::geom_path() +
    ggplot2::geom_point() +
    ggplot2::geom_linerange(
      aes(ymin = .data$low, ymax = .data$high),
      na.rm = TRUE
    ) +
    facet_by("method") +
    ggplot2::scale_x_continuous(
      n.breaks = 5,
      labels = plain_numbers,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    labs(
      x = "Mean held-out prediction",
      y = "Mean outcome, with 95% interval"
    ) +
    plot_theme("none")
}
