# A term such as I(age - mean(age)) depends on all rows at once. New rows must
# get the fitted mean, and not their own.

# The expression with what it takes from whole columns replaced by its value.
# `source` holds the `data`, the `env`, and the names and `rows` of `columns`.
freeze_summaries <- function(expression, source) {
  opaque <- c("function", "$", "@", "::", "~")
  if (!is.call(expression) || rlang::is_call(expression, opaque)) {
    return(expression)
  }
  for (position in seq_along(expression)[-1]) {
    if (
      is.call(expression[[position]]) &&
        any(all.vars(expression[[position]]) %in% source$columns)
    ) {
      expression[[position]] <- freeze_argument(expression[[position]], source)
    }
  }
  if (rlang::is_call(expression, "cut")) {
    return(freeze_cut(expression, source))
  }
  expression
}

freeze_argument <- function(argument, source) {
  arithmetic <- rlang::is_call(argument, c("+", "-", "*", "/", "^", "("))
  value <- if (!arithmetic) value_or_null(argument, source$data, source$env)
  if (is.null(value) || !is.atomic(value)) {
    freeze_summaries(argument, source)
  } else if (NROW(value) != source$rows) {
    value
  } else {
    stats::makepredictcall(value, freeze_summaries(argument, source))
  }
}

# cut(x, 3) takes its breaks from the range of x, widened by a thousandth.
freeze_cut <- function(expression, source) {
  value_of <- function(code) value_or_null(code, source$data, source$env)
  frozen <- match.call(cut.default, expression)
  count <- value_of(frozen$breaks)
  x <- if (is_number(count)) value_of(frozen$x)
  if (!is.numeric(x)) {
    return(expression)
  }
  ends <- as.double(range(x, na.rm = TRUE))
  frozen$breaks <- seq(ends[1], ends[2], length.out = count + 1) +
    c(-1, numeric(count - 1), 1) * diff(ends) / 1000
  if (identical(value_of(frozen), value_of(expression))) frozen else expression
}

# Refuses to compute a column of the model frame for other rows, if its
# `expression` gives a few of the fitted rows other values than they had.
check_row_term <- function(fit, name, expression, new_values) {
  columns <- frame_columns(fit$model)
  used <- intersect(all.vars(expression), fit$spec$columns)
  fitted <- fit$model[[name]]
  if (
    !is.call(expression) ||
      length(used) == 0 ||
      !all(used %in% names(columns)) ||
      same_values(new_values, fitted)
  ) {
    return(invisible())
  }
  for (rows in probe_rows(columns[[used[1]]], fit$model[["(id)"]])) {
    alone <- value_or_null(
      expression,
      lapply(columns[used], column_rows, rows),
      environment(fit$spec$formula)
    )
    abort_if(
      !is.null(alone) && !same_values(alone, column_rows(fitted, rows)),
      "whole_column",
      "{.code {column_label(name)}} depends on all rows of the data at once, so
       it cannot be computed for other rows.",
      i = "Make it a column of the data, and fit again."
    )
  }
}

# The rows at each end of a column's range, with the rest of their ids.
probe_rows <- function(column, id) {
  ranked <- order(as.matrix(unclass(column))[, 1])
  count <- min(30, ceiling(length(ranked) / 4))
  ends <- list(utils::head(ranked, count), utils::tail(ranked, count))
  lapply(ends, function(rows) {
    if (is.null(id)) sort(rows) else which(id %in% id[rows])
  })
}

# Whether two columns hold the same values, whatever their classes.
same_values <- function(one, other) {
  values <- lapply(list(one, other), function(column) {
    as.vector(
      if (is_censored(column)) unclass(column) else plain_column(column)
    )
  })
  identical(values[[1]], values[[2]]) ||
    isTRUE(all.equal(values[[1]], values[[2]]))
}
