# A description of the subgroups as a table.

#' @rdname describe_subgroups
#' @param x,object The result of `describe_subgroups()`.
#' @param digits The significant digits of a mean.
#' @param type Whether to give the `"estimates"` of each subgroup, or the
#'   `"differences"` between them. A plot shows the estimates, or the
#'   `"survival"` curves.
#' @export
format.glmmix_description <- function(
  x,
  digits = 3,
  ...,
  type = c("estimates", "differences")
) {
  x <- current(x)
  table <- described_table(x, type)
  cells <- estimate_cells(table, x$estimates, digits)
  if (!is.null(table$versus)) {
    return(list2DF(list(
      Variable = row_labels(table),
      Subgroups = paste(table$subgroup, "-", table$versus),
      Difference = cells,
      `Adjusted p-value` = p_cells(table$p.adjusted)
    )))
  }
  m <- length(x$proportions)
  rows <- table[table$subgroup == 1, ]
  p_values <- x$tests$p.value[match(rows$variable, x$tests$variable)]
  # That of a survival time stands beside the restricted mean, which it tests.
  is_shown <- ifelse(
    is.na(rows$time),
    !duplicated(rows$variable),
    is.na(rows$category)
  )
  columns <- c(
    list(row_labels(rows)),
    unname(split(cells, table$subgroup)),
    list(p_cells(replace(p_values, !is_shown, NA)))
  )
  names(columns) <- c(
    "Variable",
    sprintf("Subgroup %d (%.0f%%)", seq_len(m), 100 * x$proportions),
    "p-value"
  )
  list2DF(columns)
}

described_table <- function(x, type) {
  table <- x[[check_choice(type, "type", c("estimates", "differences"))]]
  abort_if(
    is.null(table),
    "format",
    "This description was saved by a release that gave no differences.",
    i = "Call {.fn describe_subgroups} again."
  )
  table
}

# The rows of `table`, with as many decimals as suit the variable's `estimates`.
estimate_cells <- function(table, estimates, digits) {
  is_mean <- is.na(estimates$category)
  size <- stats::ave(
    pmax(abs(estimates$estimate), estimates$sd, na.rm = TRUE) * is_mean,
    estimates$variable,
    FUN = function(sizes) max(sizes, 0, na.rm = TRUE)
  )[match(table$variable, estimates$variable)]
  numeric <- is.na(table$category)
  decimals <- ifelse(numeric, decimals_for(size, digits), 0)
  shown <- function(values) {
    # Adding 0 turns the -0 of a slight negative difference into 0.
    values <- round(values * ifelse(numeric, 1, 100), decimals) + 0
    sprintf("%.*f", as.integer(decimals), values)
  }
  interval <- filled(" ({shown(table$conf.low)} to {shown(table$conf.high)})")
  paste0(
    shown(table$estimate),
    ifelse(numeric | is.na(table$estimate), "", "%"),
    ifelse(is.na(table$conf.low), "", interval)
  )
}

p_cells <- function(p_values) {
  cells <- vapply(p_values, format.pval, "", digits = 2, eps = 0.001)
  replace(cells, is.na(p_values), "")
}

row_labels <- function(rows) {
  measure <- ifelse(is.na(rows$category), "restricted mean to", "survival at")
  detail <- ifelse(
    is.na(rows$time),
    rows$category,
    paste(measure, plain_numbers(rows$time))
  )
  paste0(rows$variable, ifelse(is.na(detail), "", paste0(": ", detail)))
}

#' @rdname describe_subgroups
#' @export
print.glmmix_description <- function(
  x,
  digits = 3,
  ...,
  type = c("estimates", "differences")
) {
  x <- current(x)
  table <- format(x, digits, type = type)
  print_paragraph(
    if (is.null(table$Difference)) {
      "Means and shares by subgroup"
    } else {
      "Differences between subgroups"
    },
    ", with ",
    100 * x$level,
    "% intervals, corrected for uncertain membership"
  )
  cat("\n")
  cells <- as.matrix(table[-1])
  rownames(cells) <- table$Variable
  print(cells, quote = FALSE, right = TRUE)
  print_notes(x$notes)
  invisible(x)
}

#' @rdname describe_subgroups
#' @export
tidy.glmmix_description <- function(
  x,
  ...,
  type = c("estimates", "differences")
) {
  x <- current(x)
  table <- tibble::as_tibble(described_table(x, type))
  if ("p.value" %in% names(table)) {
    return(table)
  }
  p_values <- x$tests$p.value[match(table$variable, x$tests$variable)]
  tibble::add_column(table, p.value = p_values, .before = "time")
}
