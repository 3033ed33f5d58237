#' Plot an effect along its strongest markers
#'
#' Each panel refits the model with the effect as a spline of one marker, or
#' with an effect for each of its levels. Curves cover the middle 95% of the
#' marker's values, and the dashed line is the effect in all patients. All are
#' adjusted for the same markers as the test.
#'
#' The bands are pointwise, and use robust standard errors. They do not allow
#' for the markers having been chosen as the strongest, which exaggerates the
#' trends. Judge a marker by the adjusted p-value above its panel.
#'
#' @param x,object A result of [effect_modifiers()].
#' @param markers The names of the markers to draw. By default they are the
#'   three strongest.
#' @param level The confidence level of the bands.
#' @param ... For `plot()`, the arguments of `autoplot()`.
#' @return A ggplot, which `plot()` also draws. Its `data` has the estimates and
#'   their limits.
#' @examples
#' set.seed(1)
#' result <- effect_modifiers(Postwt ~ Treat | Prewt, MASS::anorexia)
#' plot(result)
#' @export
plot.effect_modifiers <- function(x, ...) draw_plot(x, ...)

#' @rdname plot.effect_modifiers
#' @export
autoplot.effect_modifiers <- function(
  object,
  markers = NULL,
  level = 0.95,
  ...
) {
  object <- current(object)
  check_unused(autoplot.effect_modifiers, ...)
  names <- names(single_columns(object$values))
  markers <- if (is.null(markers)) {
    utils::head(names, 3)
  } else {
    check_choices(markers, "markers", names)
  }
  abort_if(
    length(markers) == 0,
    "argument",
    "This plot needs a marker with a single column."
  )
  panels <- Map(marker_panel, list(object), markers, seq_along(markers), level)
  table <- bind_tables(lapply(panels, `[[`, "curve"))
  table[c("term", "panel")] <- lapply(table[c("term", "panel")], in_order)
  ticks <- unlist(lapply(panels, `[[`, "ticks"))
  is_curve <- !is.na(table$value)
  overall <- data.frame(
    term = in_order(levels(table$term)),
    estimate = overall_effects(object)
  )
  limits <- aes(ymin = .data$lwr, ymax = .data$upr)
  colour <- palette_of(1)

  ggplot(table, aes(.data$position, .data$estimate)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey70") +
    reference_line(
      ggplot2::geom_hline,
      aes(yintercept = .data$estimate),
      overall
    ) +
    ggplot2::geom_ribbon(
      limits,
      table[is_curve & !is.na(table$lwr), ],
      fill = colour,
      alpha = 0.2
    ) +
    ggplot2::geom_line(
      data = table[is_curve, ],
      colour = colour,
      na.rm = TRUE
    ) +
    ggplot2::geom_pointrange(
      limits,
      table[!is_curve, ],
      colour = colour,
      na.rm = TRUE
    ) +
    ggplot2::facet_grid(
      vars(.data$term),
      vars(.data$panel),
      scales = "free_x"
    ) +
    ggplot2::scale_x_continuous(
      breaks = unname(ticks),
      labels = wrap_label(names(ticks), 10),
      expand = ggplot2::expansion(add = 0.15),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    labs(
      x = "Value of the marker",
      y = paste("Effect on the", kind_of(object$fit)$scale, "scale"),
      caption = paste0(
        "Pointwise ",
        100 * level,
        "% limits, which ignore that the markers were chosen.\n",
        "The dashed line is the effect in all patients."
      )
    ) +
    plot_theme("none")
}

# Panels share one kind of axis, and markers may be numbers or levels. So each
# gets its own stretch of one numeric axis, with named `ticks`.
marker_panel <- function(result, name, number, level) {
  curve <- modifier_curve(result, name, level)
  at <- curve$value
  if (anyNA(at)) {
    labels <- unique(curve$label)
    at <- match(curve$label, labels)
    ticks <- seq_along(labels)
  } else {
    values <- axis_values(result$values[[name]])
    ticks <- pretty(values[which(unclass(values) <= max(at))], 4)
    ticks <- ticks[unclass(ticks) >= min(at) & unclass(ticks) <= max(at)]
    labels <- format(ticks, trim = TRUE)
  }
  placed <- function(x) 2 * number + (unclass(x) - min(at)) / diff(range(at))
  p_value <- result$markers$p.adjusted[result$markers$marker == name]
  curve$position <- placed(at)
  curve$panel <- paste0(wrap_label(name), "\nadjusted p = ", format_p(p_value))
  list(curve = curve, ticks = stats::setNames(c(placed(ticks)), labels))
}
