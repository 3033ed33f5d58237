#' Print, tidy and plot a simulation study
#'
#' @param x,object The result of [emtest_study()] or [emtest_tune()].
#' @param type `"rejection"` for the rates of rejection, or `"selection"` for
#'   those of picking the true number, which need `select = TRUE`.
#' @param ... For `plot()`, passed to `autoplot()`.
#' @return `tidy()` gives the table of rates as a tibble. `autoplot()` gives a
#'   ggplot of them against `n`, or against `C` if there is only one `n`.
#' @examples
#' weak <- published_scenarios()$normal_1_weak
#' study <- emtest_study(
#'   weak, c(50, 100),
#'   datasets = 20, method = "warp", select = TRUE, seed = 1
#' )
#' tidy(study)
#' plot(study, type = "selection")
#' @export
print.emtest_study <- function(x, ...) {
  x <- current(x)
  writeLines(paste(
    "Simulation study; the truth has",
    count_of(x$true_m, "subgroup")
  ))
  print_rates("How often the test rejects m0:", x$rates)
  if (!is.null(x$selection)) {
    print_rates("How often the true number is picked:", x$selection)
  }
  cat("\n")
  about <- c(
    bootstrap = "Each bootstrap has up to
                 {count_of(x$replicates, 'replicate')}.",
    rivals = "\"rivals\" counts the bootstrap's rejections that withstand their
              rival.",
    warp = "\"warp\" estimates the bootstrap's rate from one replicate per data
            set (Giacomini, Politis and White, 2013)."
  )
  print_paragraph("The intervals cover Monte Carlo error, at 95%.")
  for (method in intersect(names(about), x$rates$method)) {
    print_paragraph(filled(about[[method]]))
  }
  if (!is.null(x[["C"]])) {
    print_paragraph("C = ", x[["C"]], " comes closest to the levels.")
  }
  invisible(x)
}

print_rates <- function(heading, table) {
  print_heading(heading)
  table$interval <- sprintf("%.3f to %.3f", table$conf.low, table$conf.high)
  table$rate <- sprintf("%.3f", table$rate)
  shown <- c(
    "n",
    "method",
    "m0",
    "C",
    "level",
    "rate",
    "interval",
    "datasets",
    if (any(table$refused > 0)) "refused"
  )
  print(table[intersect(shown, names(table))], row.names = FALSE)
}

#' @rdname print.emtest_study
#' @export
tidy.emtest_study <- function(x, type = c("rejection", "selection"), ...) {
  x <- current(x)
  if (check_choice(type, "type", c("rejection", "selection")) == "rejection") {
    return(tibble::as_tibble(x$rates))
  }
  abort_if(
    is.null(x$selection),
    "argument",
    "This study was run without {.code select = TRUE}."
  )
  tibble::as_tibble(x$selection)
}

#' @rdname print.emtest_study
#' @export
plot.emtest_study <- function(x, ...) draw_plot(x, ...)

#' @rdname print.emtest_study
#' @export
autoplot.emtest_study <- function(
  object,
  type = c("rejection", "selection"),
  ...
) {
  table <- tidy(object, type)
  rejection <- "m0" %in% names(table)
  rates <- object$rates
  several_c <- anyDuplicated(rates[c("n", "method", "m0", "level")]) > 0
  by_c <- rejection && several_c && length(unique(table$n)) == 1
  table$x <- if (by_c) table$C else table$n
  label <- sub("warp", "bootstrap (one replicate per data set)", table$method)
  table$curve <- in_order(paste0(
    label,
    ifelse(several_c & !by_c & !is.na(table$C), paste(", C =", table$C), ""),
    ifelse(!rejection & !is.na(table$level), paste(", level", table$level), "")
  ))
  table$panel <- if (rejection) {
    in_order(paste0("m0 = ", table$m0, ", level ", table$level))
  }

  dodge <- ggplot2::position_dodge(0.03 * max(diff(range(table$x)), 1))
  ggplot(table, aes(.data$x, .data$rate, colour = .data$curve)) +
    (if (length(unique(table$x)) > 1) {
      ggplot2::geom_line(aes(linetype = .data$curve), position = dodge)
    } else {
      ggplot2::scale_x_continuous(breaks = table$x[1])
    }) +
    ggplot2::geom_pointrange(
      aes(ymin = .data$conf.low, ymax = .data$conf.high, shape = .data$curve),
      position = dodge,
      size = 0.35,
      na.rm = TRUE
    ) +
    (if (rejection) {
      list(
        reference_line(ggplot2::geom_hline, aes(yintercept = .data$level)),
        facet_by("panel")
      )
    }) +
    ggplot2::expand_limits(y = 0) +
    group_scales(levels(table$curve), NULL) +
    ggplot2::guides(colour = ggplot2::guide_legend(ncol = 2)) +
    labs(
      x = if (by_c) "C" else "Rows",
      y = if (rejection) {
        "Rate of rejection"
      } else {
        "Rate of picking the true number"
      }
    ) +
    plot_theme()
}
