# A description of the subgroups as a plot.

#' @rdname describe_subgroups
#' @export
plot.glmmix_description <- function(x, ...) draw_plot(x, ...)

#' @rdname describe_subgroups
#' @export
autoplot.glmmix_description <- function(
  object,
  ...,
  type = c("estimates", "survival")
) {
  object <- current(object)
  check_unused(autoplot.glmmix_description, ...)
  plot <- switch(
    check_choice(type, "type", c("estimates", "survival")),
    estimates = plot_described_estimates(object),
    survival = plot_described_curves(object)
  )
  caption <- c(
    plot$labels$caption,
    "The estimates are corrected for uncertain membership.",
    vapply(object$notes, function(note) note$text[[1]], "")
  )
  plot + labs(caption = paste(wrap_label(caption, 80), collapse = "\n"))
}

plot_described_estimates <- function(description) {
  table <- description$estimates
  subgroups <- seq_along(description$proportions)
  # Of two categories, the first says nothing that the second does not.
  rows <- stats::ave(table$subgroup, table$variable, FUN = length)
  first <- !duplicated(table[c("variable", "subgroup")]) & is.na(table$time)
  table <- table[!(first & rows == 2 * length(subgroups)), ]
  table$panel <- in_order(row_labels(table))
  table$subgroup <- factor(table$subgroup, rev(subgroups))
  interval_panels(table, subgroups) +
    ggplot2::scale_x_continuous(n.breaks = 4) +
    labs(
      x = paste0("Mean or share, with ", 100 * description$level, "% interval")
    )
}

plot_described_curves <- function(description) {
  abort_if(
    is.null(description$curves),
    "argument",
    "This plot needs a {.fn Surv} variable, and the description has none."
  )
  subgroups <- seq_along(description$proportions)
  in_panels <- function(table) {
    table$subgroup <- factor(table$subgroup, subgroups)
    table$panel <- in_order(table$variable)
    table
  }
  marks <- description$estimates
  marks <- marks[!is.na(marks$time) & !is.na(marks$category), ]
  ggplot(
    in_panels(description$curves),
    aes(.data$time, colour = .data$subgroup)
  ) +
    ggplot2::geom_step(aes(y = .data$survival, linetype = .data$subgroup)) +
    ggplot2::geom_pointrange(
      aes(
        y = .data$estimate,
        ymin = .data$conf.low,
        ymax = .data$conf.high,
        shape = .data$subgroup
      ),
      in_panels(marks),
      size = 0.3,
      na.rm = TRUE
    ) +
    facet_by("panel", scales = "free_x", width = 40) +
    group_scales(subgroups) +
    ggplot2::coord_cartesian(ylim = c(0, 1)) +
    labs(
      x = "Time",
      y = "Survival",
      caption = paste0("The bars are ", 100 * description$level, "% intervals.")
    ) +
    plot_theme()
}
