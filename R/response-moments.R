# How many subgroups successes in trials can identify.

# Refuses a model with `count` parameters and `m` subgroups, or its test.
check_moments <- function(arrays, m, count, testing) {
  bound <- binomial_bound(arrays, enough = count + 1)
  if (count + testing > bound) {
    abort_emtest(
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
}

# How many parameters binomial responses can determine, counted up to `enough`.
#
# A unit with t trials at one covariate pattern reveals the first t moments of
# its success probability, and with several patterns their mixed moments. The
# bound is the number of distinct moments that some unit reveals.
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
  pattern <- row_patterns(columns(rows))
  if (is.null(arrays$clusters)) {
    return(min(enough, sum(tapply(arrays$trials, pattern, max))))
  }
  trials <- arrays$trials * ceiling(arrays$weights)
  units <- unique(lapply(split(rows, arrays$clusters), function(unit) {
    rowsum(trials[unit], pattern[unit])
  }))
  moments <- character()
  for (unit in units) {
    if (max(prod(unit + 1) - 1, length(moments)) >= enough) {
      return(enough)
    }
    powers <- Map(
      function(pattern, most) {
        c("", paste0(pattern, "^", seq_len(most), " "))
      },
      rownames(unit),
      unit
    )
    moments <- union(moments, do.call(paste0, expand.grid(unname(powers)))[-1])
  }
  min(enough, length(moments))
}
