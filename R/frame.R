# The model frame: evaluated once, checked, and cleared of rows that say
# nothing.

# `extras` holds the unevaluated `subset`, `weights`, `offset` and `id`. The
# column "(row)" says which row of the data each row came from.
evaluate_frame <- function(terms, sides, data, extras) {
  whole <- formula(terms)
  for (side in without_nulls(sides)) {
    whole[[3]] <- call("+", whole[[3]], call("(", side[[2]]))
  }
  is_quoted <- function(extra) {
    rlang::is_string(extra) || rlang::is_call(extra, "~")
  }
  for (name in names(Filter(is_quoted, extras))) {
    abort_argument(name, "a column, written without quotes or a tilde")
  }
  build <- function() {
    check_status(whole[[2]], data, environment(whole))
    response <- eval(whole[[2]], data, environment(whole))
    check_response_class(response, deparse1(whole[[2]]))
    rows <- NROW(response)
    if (is.call(extras$id)) {
      env <- environment(whole)
      evaluate <- function(code) eval(code, data, env)
      columns <- column_names(extras["id"], env, data, rows)
      id <- id_values(extras$id, columns, evaluate)
      check_id_arithmetic(extras$id, id, columns, evaluate)
      extras$id <- id
    }
    frame <- eval(rlang::call2(
      quote(stats::model.frame),
      whole,
      data = quote(data),
      !!!extras,
      row = seq_len(rows),
      na.action = quote(stats::na.pass)
    ))
    attr(frame, "data_rows") <- rows
    frame
  }
  frame <- with_context(
    "variable",
    "The variables of the model cannot be evaluated.",
    withCallingHandlers(build(), error = function(error) {
      # Text inside log() or poly() fails before the usual check can name it.
      raw <- as.list(data)[intersect(all.vars(whole), names(data))]
      check_text_numbers(raw)
    })
  )
  plain_columns(frame)
}

# Replaces the "(row)" column by two attributes: `rows`, and `inputs`, the
# columns as the model's functions got them. Plots need `x` itself, and cannot
# get it back from poly(x, 2).
with_inputs <- function(frame, expressions, data, env, data_rows) {
  rows <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  names <- union(
    setdiff(named_in(expressions, all.vars), names(frame)),
    named_in(Filter(is.call, variables), all.vars)
  )
  inputs <- lapply(stats::setNames(nm = as.character(names)), function(name) {
    column <- if (name %in% names(data)) {
      data[[name]]
    } else {
      find_binding(name, env, "any")
    }
    if (is.atomic(column) && NCOL(column) == 1 && NROW(column) == data_rows) {
      column <- column_rows(column, rows)
      if (!identical(column, frame[[name]])) column
    }
  })
  attr(frame, "rows") <- rows
  attr(frame, "inputs") <- without_nulls(inputs)
  frame
}

column_rows <- function(column, rows) {
  if (is.matrix(column)) column[rows, , drop = FALSE] else column[rows]
}

# The frame's columns and its `inputs`, as one list.
frame_columns <- function(frame) {
  columns <- as.list(frame)
  inputs <- attr(frame, "inputs")
  columns[names(inputs)] <- inputs
  columns
}

check_data <- function(data) {
  if (is.function(data) || inherits(data, "family") || is.character(data)) {
    abort_emtest(
      "argument",
      c(
        "{.arg data} must be a data frame, not {.cls {class(data)[1]}}.",
        i = "The data come second, so name a family:
             {.code emtest(y ~ x, data, family = binomial)}."
      )
    )
  }
  if (is_imputed(data)) {
    abort_argument(
      "data",
      "one data frame here, such as `mice::complete(imputed, 1)`"
    )
  }
  if (inherits(data, c("survey.design", "svyrep.design"))) {
    abort_emtest(
      "argument",
      c(
        "{.arg data} is a survey design, whose weights and clusters emtest
         cannot allow for.",
        i = "For estimates alone, fit its data frame with the sampling
             {.arg weights} divided by their mean, and take standard errors from
             {.fn sandwich::vcovCL}. There is no valid test."
      )
    )
  }
  if (is.list(data)) {
    return(without_missing_codes(data))
  }
  if (is.null(data) || is.environment(data)) {
    return(data)
  }
  with_context(
    "argument",
    "{.arg data} must be a data frame.",
    as.data.frame(data)
  )
}

# SPSS files mark codes such as -99 as missing, which arithmetic would forget.
without_missing_codes <- function(data) {
  is_spss <- vapply(data, inherits, TRUE, "haven_labelled_spss")
  for (name in names(data)[is_spss]) {
    data[[name]][is.na(data[[name]])] <- NA
  }
  data
}

plain_columns <- function(frame) {
  for (position in which(vapply(frame, is.object, TRUE))) {
    frame[[position]] <- if (identical(names(frame)[position], "(id)")) {
      plain_labels(frame[[position]])
    } else {
      plain_column(frame[[position]])
    }
  }
  frame
}

# Strips the classes that would break arithmetic or subsetting.
plain_column <- function(column) {
  if (inherits(column, "haven_labelled")) {
    structure(as.vector(unclass(column)), labels = attr(column, "labels"))
  } else if (inherits(column, "integer64")) {
    from_integer64(column, as.double)
  } else if (stats::is.ts(column)) {
    structure(unclass(column), tsp = NULL)
  } else {
    column
  }
}

# The same for values that only name things. A double would merge large ones.
plain_labels <- function(column) {
  if (inherits(column, "integer64")) {
    from_integer64(column, as.character)
  } else {
    plain_column(column)
  }
}

# Without the methods of bit64, R would read the bits as tiny doubles.
from_integer64 <- function(column, convert) {
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort_emtest(
      "package",
      "A column of class {.cls integer64} needs the package {.pkg bit64}."
    )
  }
  convert(column)
}

# Numbers the distinct labels in their sorted order. factor() would merge
# doubles that agree in 15 digits.
label_numbers <- function(labels) {
  labels <- plain_labels(labels)
  match(labels, sort(unique(labels)))
}

# Drops incomplete rows by `na_action`, then rows of weight 0 or with no trials.
# The "na.action" attribute lists both, so that na.exclude pads for both.
drop_empty_rows <- function(frame, na_action) {
  kept <- frame
  if (anyNA(frame, recursive = TRUE)) {
    kept <- with_context(
      "missing",
      "The data have missing values.",
      na_action(frame)
    )
    for (name in names(kept)[vapply(kept, anyNA, TRUE)]) {
      abort_rows(
        "missing",
        kept,
        name,
        is.na(kept[[name]]),
        "is missing",
        c(
          i = "Use {.code na.action = na.omit} or {.code na.exclude}."
        )
      )
    }
  }
  missing <- nrow(frame) - nrow(kept)

  weightless <- check_weights(kept) == 0
  if (
    is.numeric(kept[[1]]) && NCOL(kept[[1]]) == 2 && !is_censored(kept[[1]])
  ) {
    weightless <- weightless | rowSums(kept[[1]] != 0) == 0
  }
  if (any(weightless)) {
    kept <- kept[!weightless, , drop = FALSE]
  }
  if (nrow(kept) == 0) {
    all_missing <- vapply(frame, function(x) all(is.na(x)), TRUE)
    empty <- column_label(names(frame)[all_missing])
    abort_emtest(
      "too_few_rows",
      c(
        "No complete row with a positive weight is left.",
        i = if (nrow(frame) > 0 && length(empty) > 0) {
          "{.var {empty}} {?is/are} missing in every row."
        }
      )
    )
  }

  omitted <- NULL
  if (nrow(kept) < nrow(frame)) {
    positions <- which(!attr(frame, "row.names") %in% attr(kept, "row.names"))
    excluding <- identical(na_action, stats::na.exclude)
    omitted <- structure(
      positions,
      names = rownames(frame)[positions],
      class = if (excluding) "exclude" else "omit"
    )
    attr(kept[[1]], "labels") <- attr(frame[[1]], "labels")
  }
  kept <- drop_unused_levels(kept)
  attr(kept, "na.action") <- omitted # nolint: object_name_linter.
  attr(kept, "dropped") <- c(missing = missing, weightless = sum(weightless))
  kept
}

drop_unused_levels <- function(frame) {
  for (position in which(vapply(frame, is.factor, TRUE))) {
    if (any(tabulate(frame[[position]], nlevels(frame[[position]])) == 0)) {
      declared <- levels(frame[[position]])
      frame[[position]] <- droplevels(frame[[position]])
      if (position == 1) {
        attr(frame, "response_levels") <- declared
      }
    }
  }
  frame
}
