# The model frame: evaluated once, checked, and cleared of rows that say
# nothing.

# Gives a context to any error in the user's `code`, which uses the `variables`.
evaluating <- function(variables, data, code) {
  with_context(
    "variable",
    "The variables of the model cannot be evaluated.",
    withCallingHandlers(code, error = function(error) {
      # Text inside log() or poly() fails before the usual check can name it.
      check_text_numbers(as.list(data)[intersect(
        all.vars(variables),
        names(data)
      )])
    })
  )
}

evaluate_response <- function(formula, data) {
  response <- formula_parts(formula)$response
  env <- environment(formula) %||% globalenv()
  evaluating(response, data, {
    check_status(response, data, env)
    y <- eval(response, data, env)
    check_response_class(y, deparse1(response))
    y
  })
}

# The column "(row)" says which row of the data each row came from.
evaluate_frame <- function(terms, response, data, extras) {
  is_quoted <- function(extra) {
    rlang::is_string(extra) || rlang::is_call(extra, "~")
  }
  for (name in names(Filter(is_quoted, extras))) {
    abort_argument(name, "a column, written without quotes or a tilde")
  }
  evaluate <- function(code) eval(code, data, environment(terms))
  rows <- NROW(response)
  evaluating(terms, data, {
    if (is.call(extras$id)) {
      columns <- column_names(extras["id"], environment(terms), data, rows)
      id <- id_values(extras$id, columns, evaluate)
      check_id_arithmetic(extras$id, id, columns, evaluate)
      extras$id <- id
    }
    variables <- variables_of(terms)
    values <- c(list(response), lapply(variables[-1], evaluate))
    extras$row <- seq_len(rows)
    frame_of(terms, values, variables, data, extras)
  })
}

# The model frame in which the variables have these `values`. For new rows they
# are computed by the `expressions`, with any bases that the values have.
frame_of <- function(terms, values, expressions, data = NULL, extras = NULL) {
  attr(terms, "predvars") <- values
  frame <- eval(rlang::call2(
    quote(stats::model.frame),
    quote(terms),
    data = quote(data),
    !!!extras,
    na.action = quote(stats::na.pass)
  ))
  predvars <- Map(stats::makepredictcall, values, expressions)
  attr(attr(frame, "terms"), "predvars") <- as.call(c(quote(list), predvars))
  plain_columns(frame)
}

# Replaces the "(row)" column by attributes: `rows`, the number of `data_rows`,
# and `inputs`, the columns as the model's functions got them. Plots and rivals
# need `x` itself, and cannot get it back from poly(x, 2).
with_inputs <- function(frame, expressions, data, env, data_rows) {
  rows <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  variables <- variables_of(attr(frame, "terms"))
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
  attr(frame, "data_rows") <- data_rows
  attr(frame, "inputs") <- without_nulls(inputs)
  frame
}

# The frame's columns and its `inputs`, as one list.
frame_columns <- function(frame) {
  columns <- as.list(frame)
  inputs <- attr(frame, "inputs")
  columns[names(inputs)] <- inputs
  columns
}

# The same as a table.
frame_table <- function(frame) {
  tibble::new_tibble(frame_columns(frame), nrow = nrow(frame))
}

check_data <- function(data) {
  abort_if(
    is.function(data) || inherits(data, "family") || is.character(data),
    "argument",
    "{.arg data} must be a data frame, not {.cls {class(data)[1]}}.",
    i = "The data come second, so name a family:
         {.code emtest(y ~ x, data, family = binomial)}."
  )
  if (is_imputed(data)) {
    abort_argument(
      "data",
      "one data frame here, such as `mice::complete(imputed, 1)`"
    )
  }
  abort_if(
    inherits(data, c("survey.design", "svyrep.design")),
    "argument",
    "{.arg data} is a survey design, whose weights and clusters emtest cannot
     allow for.",
    i = "For estimates alone, fit its data frame with the sampling
         {.arg weights} divided by their mean, and take standard errors from
         {.fn sandwich::vcovCL}. There is no valid test."
  )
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
        i = "Use {.code na.action = na.omit} or {.code na.exclude}."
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
      "No complete row with a positive weight is left.",
      i = if (nrow(frame) > 0 && length(empty) > 0) {
        "{.var {empty}} {?is/are} missing in every row."
      }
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

is_imputed <- function(data) {
  inherits(data, "mids")
}
