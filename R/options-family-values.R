# Checks of the values that a user gives for the parameters of a family.

check_spline_options <- function(options) {
  abort_if(
    length(options) > 1 || !all(rlang::names2(options) %in% c("df", "knots")),
    "family",
    "For the spline, give either {.arg df} or {.arg knots}, by name."
  )
  if (!is.null(options$df)) {
    check_count(options$df, "df", most = 12)
  }
  if (!is.null(options$knots)) {
    knots <- check_positive(options$knots, "knots", single = FALSE)
    if (!length(knots) %in% 2:13 || is.unsorted(log(knots), strictly = TRUE)) {
      abort_argument("knots", "from 2 to 13 increasing times")
    }
  }
  options
}

# Checks values of the `allowed` parameters of a family, each on its own scale.
check_parameter_values <- function(values, entry, allowed) {
  names <- rlang::names2(values)
  abort_if(
    !all(names %in% allowed) || anyDuplicated(names),
    "family",
    if (length(allowed) == 0) {
      "The {entry$name} family has no such parameter."
    } else {
      "For the {entry$name} family, give {.arg {allowed}} by name, and once."
    }
  )
  for (name in names) {
    values[[name]] <- switch(
      c(entry$transforms[entry$shapes == name], "log")[1],
      log = check_positive(values[[name]], name),
      logit = check_probability(values[[name]], name),
      identity = check_number(values[[name]], name)
    )
  }
  values
}
