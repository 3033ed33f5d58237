# How many subgroups successes in trials can identify.

# Refuses a model with `count` parameters and `m` subgroups, or its test.
check_moments <- function(arrays, m, count, testing) {
  bound <- binomial_bound(arrays, enough = count + 1)
  abort_if(
    count + testing > bound,
    "unidentified",
    if (testing) {
      "These data cannot tell {m} subgroup{?s} from more."
    } else {
      "These data cannot identify {m} subgroup{?s}."
    },
    x = "The model has {count} parameter{?s}, and such responses at these
         covariates determine at most {bound}.",
    i = "It would take a continuous covariate, more trials in a row, or more
         rows for each {.arg id}."
  )
}

# How many parameters binomial responses can determine, counted up to `enough`.
binomial_bound <- function(arrays, enough) {
  columns <- function(rows) {
    cbind(
      arrays$covariates[rows, , drop = FALSE],
      arrays$offset[rows],
      arrays$membership[rows, , drop = FALSE]
    )
  }
  rows <- seq_along(arrays$y)
  if (max(row_patterns(columns(utils::head(rows, 10 * enough)))) >= enough) {
    return(enough)
  }
  repeats <- if (is.null(arrays$clusters)) 1 else ceiling(arrays$weights)
  core_value(core_revealed_moments(list(
    patterns = row_patterns(columns(rows)),
    units = arrays$clusters %||% rows,
    trials = arrays$trials * repeats,
    enough = enough
  )))
}
