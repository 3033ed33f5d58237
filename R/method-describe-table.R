# A description of the subgroups as a table.

#' @rdname describe_subgroups
#' @param x,object The result of `describe_subgroups()`.
#' @param digits The significant digits of a mean.
#' @export
format.glmmix_description <- function(x, digits = 3, ...) {
  x <- current(x)
  table <- x$estimates
  numeric <- is.na(table$category)
  size <- stats::ave(
    pmax(abs(table$estimate), table$sd, na.rm = TRUE),
    table$variable,
    FUN = function(sizes) max(sizes, 0, na.rm = TRUE)
  )
  decimals <- decimals_for(size, digits)
  decimals[!numeric] <- 0
  shown <- function(values) {
    sprintf("%.*f", decimals, values * ifelse(numeric, 1, 100))
  }
  interval <- filled(" ({shown(table$conf.low)} to {shown(table$conf.high)})")
  cells <- paste0(
    shown(table$estimate),
    ifelse(numeric | is.na(table$estimate), "", "%"),
    ifelse(is.na(table$conf.low), "", interval)
  )
  m <- length(x$proportions)
  rows <- table[table$subgroup == 1, ]
  p_values <- x$tests$p.value[match(rows$variable, x$tests$variable)]
  columns <- c(
    list(row_labels(rows)),
    unname(split(cells, table$subgroup)),
    list(ifelse(
      duplicated(rows$variable) | is.na(p_values),
      "",
      vapply(p_values, format.pval, "", digits = 2, eps = 0.001)
    ))
  )
  names(columns) <- c(
    "Variable",
    sprintf("Subgroup %d (%.0f%%)", seq_len(m), 100 * x$proportions),
    "p-value"
  )
  list2DF(columns)
}

row_labels <- function(rows) {
  paste0(
    rows$variable,
    ifelse(is.na(rows$category), "", paste0(": ", rows$category))
  )
}

#' @rdname describe_subgroups
#' @export
print.glmmix_description <- function(x, digits = 3, ...) {
  x <- current(x)
  print_paragraph(
    "Means and shares by subgroup, with ",
    100 * x$level,
    "% intervals, corrected for uncertain membership"
  )
  cat("\n")
  table <- format(x, digits)
  cells <- as.matrix(table[-1])
  rownames(cells) <- table$Variable
  print(cells, quote = FALSE, right = TRUE)
  print_notes(x$notes)
  invisible(x)
}

#' @rdname describe_subgroups
#' @export
tidy.glmmix_description <- function(x, ...) {
  x <- current(x)
  table <- tibble::as_tibble(x$estimates)
  table$p.value <- x$tests$p.value[match(table$variable, x$tests$variable)]
  table
}
