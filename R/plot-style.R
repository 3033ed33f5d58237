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

plot_theme <- function() {
  ggplot2::theme_bw() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      strip.background = ggplot2::element_rect(fill = "grey94"),
      panel.spacing = ggplot2::unit(0.9, "lines"),
      plot.margin = ggplot2::margin(6, 14, 6, 6),
      legend.position = "bottom",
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

draw_plot <- function(x, ...) {
  plot <- autoplot(x, ...)
  print(plot)
  invisible(plot)
}
