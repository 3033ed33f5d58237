# The model frame: evaluated once, checked, and cleared of rows that say nothing.

# `extras` holds the unevaluated `subset`, `weights`, `offset` and `id`.
evaluate_frame <- function(terms, membership, data, extras) {
  whole <- formula(terms)
  if (!is.null(membership)) {
    whole[[3]] <- call("+", whole[[3]], membership[[2]])
  }
  frame_call <- rlang::call2(
    quote(stats::model.frame), whole,
    data = quote(data), !!!extras, na.action = quote(stats::na.pass)
  )
  frame <- with_context(
    "variable", "The variables of the model cannot be evaluated.",
    withCallingHandlers(eval(frame_call), error = function(error) {
      # Text inside log() or poly() fails before the usual check can name it.
      raw <- as.list(data)[intersect(all.vars(whole), names(data))]
      check_text_numbers(raw)
    })
  )
  plain_columns(frame)
}

check_data <- function(data) {
  if (is.function(data) || inherits(data, "family") || is.character(data)) {
    abort_emtest("argument", c(
      "{.arg data} must be a data frame, not {.cls {class(data)[1]}}.",
      i = "The data come second, so name a family:
           {.code emtest(y ~ x, data, family = binomial)}."
    ))
  }
  if (is.null(data) || is.list(data) || is.environment(data)) {
    return(data)
  }
  with_context("argument", "{.arg data} must be a data frame.", as.data.frame(data))
}

# Strips the classes that would break arithmetic or subsetting.
plain_columns <- function(frame) {
  for (position in seq_along(frame)) {
    column <- frame[[position]]
    if (inherits(column, "haven_labelled")) {
      labels <- attr(column, "labels")
      column[is.na(column)] <- NA
      frame[[position]] <- structure(as.vector(unclass(column)), labels = labels)
    } else if (inherits(column, "integer64")) {
      frame[[position]] <- as.double(column)
    } else if (stats::is.ts(column)) {
      frame[[position]] <- `attr<-`(unclass(column), "tsp", NULL)
    }
  }
  frame
}

# Drops incomplete rows by `na_action`, then rows of weight 0 or with no trials.
# The "na.action" attribute lists both, so that na.exclude pads for both.
drop_empty_rows <- function(frame, na_action) {
  kept <- frame
  if (anyNA(frame, recursive = TRUE)) {
    kept <- with_context("missing", "The data have missing values.", na_action(frame))
    for (name in names(kept)[vapply(kept, anyNA, TRUE)]) {
      abort_rows("missing", kept, name, is.na(kept[[name]]), "is missing", c(
        i = "Use {.code na.action = na.omit} or {.code na.exclude}."
      ))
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
    empty <- column_label(names(frame)[vapply(frame, function(x) all(is.na(x)), TRUE)])
    abort_emtest("too_few_rows", c(
      "No complete row with a positive weight is left.",
      i = if (nrow(frame) > 0 && length(empty) > 0) {
        "{.var {empty}} {?is/are} missing in every row."
      }
    ))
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
  structure(
    drop_unused_levels(kept),
    terms = attr(frame, "terms"), na.action = omitted,
    dropped = c(missing = missing, weightless = sum(weightless))
  )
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
    abort_emtest(cause, c(
      "{.var {column_label(name)}} {fault} in {name_rows(frame, flagged)}.",
      advice
    ))
  }
}

# Squares of anything larger overflow.
largest_value <- 1e100

check_finite <- function(frame) {
  for (name in setdiff(names(frame), "(id)")) {
    values <- unclass(frame[[name]])
    if (is.complex(values) || is.raw(values)) {
      abort_emtest("variable", "{.var {name}} must hold real numbers or categories.")
    }
    if (is.double(values) && max(values, -min(values), 0, na.rm = TRUE) > largest_value) {
      abort_rows("infinite", frame, name, is.infinite(values), "is infinite", c(
        i = "The logarithm of 0 is a common cause. Correct or drop those rows."
      ))
      abort_rows(
        "infinite", frame, name, abs(values) > largest_value,
        "is too large to compute with", c(i = "Rescale it.")
      )
    }
  }
}

# Refuses a column of numbers that was read as text, which would otherwise
# become a factor with a level for each value.
check_text_numbers <- function(columns) {
  for (name in names(columns)) {
    column <- columns[[name]]
    if (!is.character(column) && !is.factor(column)) next
    values <- unique(as.character(column[!is.na(column)]))
    readable <- !is.na(suppressWarnings(as.numeric(iconv(values, sub = "?"))))
    if (!looks_numeric(values, readable, is.factor(column))) next
    culprits <- if (all(readable)) values else values[!readable]
    abort_emtest("text_numbers", c(
      "{.var {name}} looks like numbers that were read as text.",
      x = if (all(readable)) {
        "Its values include {first_few(culprits, 3, quote = TRUE)}."
      } else {
        "These values are not numbers: {first_few(culprits, quote = TRUE)}."
      },
      i = "Correct such values and convert the column to numbers. If they are
           categories, wrap it in {.fn factor} in the formula."
    ))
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
