# Helpers for the tables of results.

# Stacks lists of equally named columns; NULL if there are none.
stack_columns <- function(tables) {
  tables <- unname(without_nulls(tables))
  if (length(tables) > 0) {
    stats::setNames(.mapply(c, tables, NULL), names(tables[[1]]))
  }
}

# The same as a data frame.
bind_tables <- function(tables) {
  columns <- stack_columns(tables)
  if (!is.null(columns)) list2DF(columns)
}

without_nulls <- function(items) {
  items[!vapply(items, is.null, TRUE, USE.NAMES = FALSE)]
}

in_order <- function(values) {
  factor(values, unique(values))
}

# The table with these single values as its first columns.
with_labels <- function(table, ...) {
  c(lapply(list(...), rep, length(table[[1]])), table)
}
