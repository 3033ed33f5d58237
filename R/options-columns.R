# Refusals of the values in a model frame.

# Refuses the flagged rows of a column, if there are any.
abort_rows <- function(cause, frame, name, flagged, fault, ...) {
  abort_if(
    any(flagged),
    cause,
    "{.var {column_label(name)}} {fault} in {name_rows(frame, flagged)}.",
    ...
  )
}

# The user's name for a column of the model frame.
column_label <- function(name) {
  sub("^\\((weights|offset|id)\\)$", "\\1", name)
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

# A variance is the square of a ratio of two values, and must not overflow.
largest_value <- 1e50

check_finite <- function(frame) {
  columns <- unclass(frame)
  for (name in names(columns)[names(columns) != "(id)"]) {
    values <- unclass(columns[[name]])
    abort_if(
      is.complex(values) || is.raw(values),
      "variable",
      "{.var {name}} must hold real numbers or categories."
    )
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
        i = "The logarithm of 0 is a common cause. Correct or drop those rows."
      )
      abort_rows(
        "infinite",
        frame,
        name,
        abs(values) > largest_value,
        "is too large to compute with",
        i = "Rescale it."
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
      "{.var {name}} looks like numbers that were read as text.",
      x = if (all(readable)) {
        "Its values include {first_few(culprits, 3, quote = TRUE)}."
      } else {
        "These values are not numbers: {first_few(culprits, quote = TRUE)}."
      },
      i = "Correct such values and convert the column to numbers. If they are
           categories, wrap it in {.fn factor} in the formula."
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
