# The model frame: evaluated once, checked, and cleared of rows that say
# nothing.

# `extras` holds the unevaluated `subset`, `weights`, `offset` and `id`. The
# column "(row)" says which row of the data each row came from.
evaluate_frame <- function(terms, membership, data, extras) {
  whole <- formula(terms)
  if (!is.null(membership)) {
    whole[[3]] <- call("+", whole[[3]], membership[[2]])
  }
  for (name in names(Filter(rlang::is_string, extras))) {
    abort_argument(name, "a column, written without quotes")
  }
  build <- function() {
    rows <- NROW(eval(whole[[2]], data, environment(whole)))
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
# columns that the model uses only inside functions. Plots need `x` itself, and
# cannot get it back from poly(x, 2).
with_inputs <- function(frame, expressions, data, env, data_rows) {
  rows <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  names <- unlist(lapply(Filter(is.language, expressions), all.vars))
  inputs <- lapply(
    stats::setNames(nm = setdiff(names, names(frame))),
    function(name) {
      column <- if (name %in% names(data)) {
        data[[name]]
      } else {
        find_binding(name, env, "any")
      }
      if (
        is.atomic(column) && NCOL(column) == 1 && length(column) == data_rows
      ) {
        plain_columns(list(column[rows]))[[1]]
      }
    }
  )
  attr(frame, "rows") <- rows
  attr(frame, "inputs") <- Filter(Negate(is.null), inputs)
  frame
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
  for (name in names(Filter(
    function(x) inherits(x, "haven_labelled_spss"),
    as.list(data)
  ))) {
    data[[name]][is.na(data[[name]])] <- NA
  }
  data
}

# Strips the classes that would break arithmetic or subsetting.
plain_columns <- function(frame) {
  for (position in seq_along(frame)) {
    column <- frame[[position]]
    if (inherits(column, "haven_labelled")) {
      labels <- attr(column, "labels")
      frame[[position]] <- structure(
        as.vector(unclass(column)),
        labels = labels
      )
    } else if (inherits(column, "integer64")) {
      frame[[position]] <- as.double(column)
    } else if (stats::is.ts(column)) {
      frame[[position]] <- structure(unclass(column), tsp = NULL)
    }
  }
  frame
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
  if (is.numeric(kept[[1]]) && NCOL(kept[[1]]) == 2) {
    weightless <- weightless | rowSums(kept[[1]] != 0) == 0
  }
  if (any(weightless)) {
    kept <- kept[!weightless, , drop = FALSE]
  }
  if (nrow(kept) == 0) {
    empty <- column_label(names(frame)[vapply(
      frame,
      function(x) all(is.na(x)),
      TRUE
    )])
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
      frame[[position]] <- droplevels(frame[[position]])
    }
  }
  frame
}

check_weights <- function(frame) {
  weights <- frame[["(weights)"]]
  if (is.null(weights)) {
    return(rep(1, nrow(frame)))
  }
  if (!is.numeric(weights) || NCOL(weights) != 1) {
    abort_argument("weights", "a numeric column")
  }
  abort_rows("weights", frame, "(weights)", weights < 0, "is negative")
  as.double(weights)
}

# The user's name for a column of the model frame.
column_label <- function(name) {
  sub("^\\((weights|offset|id)\\)$", "\\1", name)
}

# Refuses the flagged rows of a column, if there are any.
abort_rows <- function(cause, frame, name, flagged, fault, advice = NULL) {
  if (any(flagged)) {
    abort_emtest(
      cause,
      c(
        "{.var {column_label(name)}} {fault} in {name_rows(frame, flagged)}.",
        advice
      )
    )
  }
}

# A variance is the square of a ratio of two values, and must not overflow.
largest_value <- 1e50

check_finite <- function(frame) {
  for (name in setdiff(names(frame), "(id)")) {
    values <- unclass(frame[[name]])
    if (is.complex(values) || is.raw(values)) {
      abort_emtest(
        "variable",
        "{.var {name}} must hold real numbers or categories."
      )
    }
    if (
      is.double(values) &&
        max(values, -min(values, 0, na.rm = TRUE), na.rm = TRUE) > largest_value
    ) {
      abort_rows(
        "infinite",
        frame,
        name,
        is.infinite(values),
        "is infinite",
        c(
          i = "The logarithm of 0 is a common cause. Correct or drop those
               rows."
        )
      )
      abort_rows(
        "infinite",
        frame,
        name,
        abs(values) > largest_value,
        "is too large to compute with",
        c(i = "Rescale it.")
      )
    }
  }
}

# Refuses a column of numbers that was read as text, which would otherwise
# become a factor with a level for each value.
check_text_numbers <- function(columns) {
  for (name in names(columns)) {
    column <- columns[[name]]
    if (!is.character(column) && !is.factor(column)) {
      next
    }
    values <- unique(as.character(column[!is.na(column)]))
    readable <- !is.na(suppressWarnings(as.numeric(iconv(values, sub = "?"))))
    if (!looks_numeric(values, readable, is.factor(column))) {
      next
    }
    culprits <- if (all(readable)) values else values[!readable]
    abort_emtest(
      "text_numbers",
      c(
        "{.var {name}} looks like numbers that were read as text.",
        x = if (all(readable)) {
          "Its values include {first_few(culprits, 3, quote = TRUE)}."
        } else {
          "These values are not numbers: {first_few(culprits, quote = TRUE)}."
        },
        i = "Correct such values and convert the column to numbers. If they are
           categories, wrap it in {.fn factor} in the formula."
      )
    )
  }
}

looks_numeric <- function(values, readable, is_factor) {
  pattern <- "^\\s*[<>]?=?\\s*[-+]?[0-9][0-9., ]*%?\\s*$"
  numeric <- readable | grepl(pattern, values, useBytes = TRUE)
  many <- length(values) > 10
  if (sum(numeric) <= length(values) / 2) {
    return(FALSE)
  }
  # A few codes are categories; and making a factor of them was a decision.
  if (is_factor) many && !all(readable) else many || !all(readable)
}
