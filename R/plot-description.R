# A description of the subgroups as a plot.

#' @rdname describe_subgroups
#' @export
plot.glmmix_description <- function(x, ...) draw_plot(x, ...)

#' @rdname describe_subgroups
#' @export
autoplot.glmmix_description <- function(object, ...) {
  object <- current(object)
  check_unused(autoplot.glmmix_description, ...)
  table <- object$estimates
  subgroups <- seq_along(object$proportions)
  # Of two categories, the first says nothing that the second does not.
  rows <- stats::ave(table$subgroup, table$variable, FUN = length)
  first <- !duplicated(table[c("variable", "subgroup")])
  table <- table[!(first & rows == 2 * length(subgroups)), ]
  table$panel <- in_order(row_labels(table))
  table$subgroup <- factor(table$subgroup, rev(subgroups))
  caption <- c(
    "The estimates are corrected for uncertain membership.",
    vapply(object$notes, function(note) note$text[[1]], "")
  )
  interval_panels(table, subgroups) +
    ggplot2::scale_x_continuous(n.breaks = 4) +
    labs(
      x = paste0("Mean or share, with ", 100 * object$level, "% interval"),
      caption = paste(wrap_label(caption, 80), collapse = "\n")
    )
}
