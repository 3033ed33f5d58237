#' @importFrom ggplot2 autoplot aes ggplot labs vars
#' @export
ggplot2::autoplot

# Okabe and Ito's colours, in an order that also separates them in grey.
palette_of <- function(count) {
  safe <- c(
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#000000",
    "#56B4E9",
    "#D55E00"
  )
  if (count <= length(safe)) {
    safe[seq_len(count)]
  } else {
    grDevices::hcl.colors(count)
  }
}

# Shape and line type repeat what colour says, for printing without it.
group_scales <- function(
  levels,
  title = "Subgroup",
  colours = palette_of(length(levels))
) {
  styles <- list(
    colour = colours,
    fill = colours,
    shape = c(16, 17, 15, 18, 4, 1, 2),
    linetype = c("solid", "42", "12", "4212", "82", "22")
  )
  lapply(names(styles), function(aesthetic) {
    ggplot2::scale_discrete_manual(
      aesthetic,
      name = title,
      limits = as.character(levels),
      values = rep_len(styles[[aesthetic]], length(levels))
    )
  })
}

plot_theme <- function(legend = "bottom") {
  ggplot2::theme_bw() +
    plot_margins() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      strip.background = ggplot2::element_rect(fill = "grey94"),
      panel.spacing = ggplot2::unit(0.9, "lines"),
      legend.position = legend
    )
}

plot_margins <- function() {
  ggplot2::theme(
    plot.margin = ggplot2::margin(6, 14, 6, 6),
    legend.key.width = ggplot2::unit(2, "lines"),
    plot.caption = ggplot2::element_text(hjust = 0),
    plot.caption.position = "plot"
  )
}

# Breaks long labels into lines, inside a word if it has no spaces.
wrap_label <- function(labels, width = 24) {
  pieces <- gsub(
    paste0("(\\S{", width, "})(?=\\S)"),
    "\\1 ",
    labels,
    perl = TRUE
  )
  vapply(
    strwrap(pieces, width + 1, simplify = FALSE),
    paste,
    "",
    collapse = "\n"
  )
}

facet_by <- function(variable, ..., width = 24) {
  labeller <- ggplot2::as_labeller(function(labels) wrap_label(labels, width))
  ggplot2::facet_wrap(vars(.data[[variable]]), labeller = labeller, ...)
}

reference_line <- function(geom, ...) {
  geom(..., colour = "grey45", linetype = "22")
}

# A point and an interval for each `subgroup` in `table`, at the height `y`.
# `behind` is any layer to draw first.
interval_plot <- function(table, y, behind, size, position = "identity") {
  ggplot(table, aes(.data$estimate, .data[[y]], colour = .data$subgroup)) +
    behind +
    ggplot2::geom_linerange(
      aes(xmin = .data$conf.low, xmax = .data$conf.high),
      position = position,
      na.rm = TRUE
    ) +
    ggplot2::geom_point(
      aes(shape = .data$subgroup),
      position = position,
      size = size,
      na.rm = TRUE
    )
}

# The same in a panel for each `panel`.
interval_panels <- function(table, groups, behind = NULL) {
  interval_plot(table, "subgroup", behind, 2.5) +
    facet_by("panel", scales = "free", width = 18) +
    group_scales(groups) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    labs(y = "Subgroup") +
    plot_theme("none")
}

# The same with a row for each `panel`, in up to three columns.
interval_rows <- function(table, groups, behind = NULL) {
  count <- nlevels(table$panel)
  columns <- min(3, ceiling(count / 18))
  table$column <- (as.integer(table$panel) - 1) %/% ceiling(count / columns)
  table$panel <- factor(table$panel, rev(levels(table$panel)))
  interval_plot(table, "panel", behind, 1.5, ggplot2::position_dodge(0.7)) +
    ggplot2::facet_wrap(vars(.data$column), 1, scales = "free") +
    ggplot2::scale_y_discrete(labels = function(x) {
      wrap_label(x, 60 %/% columns)
    }) +
    group_scales(intersect(groups, table$subgroup)) +
    labs(y = NULL) +
    plot_theme() +
    ggplot2::theme(
      strip.text = ggplot2::element_blank(),
      strip.background = ggplot2::element_blank()
    )
}

draw_plot <- function(x, ...) {
  plot <- autoplot(x, ...)
  print(plot)
  invisible(plot)
}

choose_covariate <- function(covariates, covariate) {
  names <- names(single_columns(covariates))
  abort_if(
    length(names) == 0,
    "argument",
    "This plot needs a covariate, and the fit has none that suits."
  )
  if (is.null(covariate)) {
    names[1]
  } else {
    check_choice(covariate, "covariate", names)
  }
}

band_layer <- function(curves) {
  ggplot2::geom_ribbon(
    aes(ymin = .data$lwr, ymax = .data$upr, fill = .data$subgroup),
    curves[!is.na(curves$lwr), ],
    alpha = 0.2,
    colour = NA,
    show.legend = FALSE
  )
}

# Stacks `summarise()` of each of a named list, with its name in this `column`.
by_model <- function(models, summarise, column = "model") {
  bind_tables(lapply(in_order(names(models)), function(name) {
    table <- summarise(models[[name]])
    replace(table, column, list(rep(name, length(table[[1]]))))
  }))
}

single_columns <- function(covariates) {
  Filter(function(column) NCOL(column) == 1, covariates)
}

# A plot of a fit that its test does not support says so below its own caption.
with_doubt_caption <- function(plot, notes) {
  if (length(notes_with(notes, c("unsupported", "not_robust"))) == 0) {
    return(plot)
  }
  doubt <- "The test does not support this model. See supported_fit()."
  plot + labs(caption = paste(c(plot$labels$caption, doubt), collapse = "\n"))
}
