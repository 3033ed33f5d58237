# What a design can support: its size and identifiability.

most_parameters <- 1000

check_parameter_count <- function(count) {
  if (count > most_parameters) {
    abort_emtest(
      "too_large",
      c(
        "The model has {format_count(count)} parameters or more, and the limit
         is {format_count(most_parameters)}.",
        i = "Drop terms, merge levels, or move terms behind the bar."
      )
    )
  }
}

# Runs before the model matrix is built, which could exhaust the memory.
check_level_count <- function(levels) {
  for (name in names(levels)[lengths(levels) > most_parameters]) {
    abort_emtest(
      "too_large",
      c(
        "{.var {name}} has {format_count(length(levels[[name]]))} levels, and
         the limit is {format_count(most_parameters)} parameters.",
        i = "If it names patients or centres, give it as {.arg id}."
      )
    )
  }
}

parameter_count <- function(design, m) {
  arrays <- design$arrays
  ncol(arrays$covariates) +
    (m - 1) * (arrays$varying + ncol(arrays$membership)) +
    max(ncol(arrays$dispersion_columns), 1) -
    1 +
    choose(max(ncol(arrays$random), 0) + 1, 2) +
    length(baseline_terms(design$spec)) +
    length(free_shapes(design$spec$family)$name) +
    switch(design$spec$family$dispersion, fixed = 0, shared = 1, unequal = m)
}

# Refuses a fit with `m` subgroups, or with `testing` the test of that number.
check_capacity <- function(design, m, testing = FALSE) {
  fitted <- if (testing) 2 * m else m
  count <- parameter_count(design, fitted)
  check_parameter_count(count)
  subject <- function() {
    if (testing) {
      paste("Testing", count_of(m, "subgroup"), "against", fitted)
    } else {
      paste("A fit with", count_of(m, "subgroup"))
    }
  }
  if (has_classes(design$spec$family)) {
    check_identified(design, m, testing)
  }
  if (fitted > 1 && has_spline(design$spec$family)) {
    check_apart_from_baseline(design$arrays)
  }
  rows <- sum(design$arrays$weights * design$arrays$trials)
  if (rows < count) {
    abort_emtest(
      "too_few_rows",
      c(
        "{subject()} takes {count} parameters, and the data have only
         {format_count(rows)} rows.",
        i = "Use fewer terms or fewer subgroups."
      )
    )
  }
  units <- unit_count(design$arrays)
  if (units < m + testing) {
    abort_emtest(
      "too_few_rows",
      paste(
        "{subject()} needs at least {m + testing} independent rows or ids,",
        "and the data have {format_count(units)}."
      )
    )
  }
}

check_identified <- function(design, m, testing) {
  count <- parameter_count(design, m)
  bound <- binomial_bound(as_successes(design), enough = count + 1)
  if (count + testing <= bound) {
    return(invisible())
  }
  abort_emtest(
    "unidentified",
    c(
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
  )
}

# The spline can follow any mixture of shifts of itself.
check_apart_from_baseline <- function(arrays) {
  columns <- cbind(arrays$covariates, arrays$membership, arrays$offset)
  if (!anyDuplicated(arrays$clusters) && max(row_patterns(columns)) == 1) {
    abort_emtest(
      "unidentified",
      c(
        "Without covariates, subgroups cannot be told from the shape of the
         baseline hazard.",
        i = "Add covariates, or assume a shape with a family such as
             {.val weibull}."
      )
    )
  }
}

# The arrays with an ordinal response as so many steps up, out of all that there
# are.
as_successes <- function(design) {
  arrays <- design$arrays
  if (is_ordinal(design$spec$family)) {
    arrays$y <- arrays$y - 1
    arrays$trials[] <- design$spec$family$categories - 1
  }
  arrays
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

# Numbers the distinct rows of a matrix, up to rounding error.
row_patterns <- function(columns) {
  pattern <- rep(1L, nrow(columns))
  for (column in seq_len(ncol(columns))) {
    values <- unname(columns[, column])
    span <- max(values) - min(values)
    if (span == 0) {
      next
    }
    values <- round((values - min(values)) / span, 10)
    pattern <- pattern + nrow(columns) * as.double(match(values, values))
    pattern <- match(pattern, unique(pattern))
    if (max(pattern) == nrow(columns)) {
      break
    }
  }
  pattern
}
