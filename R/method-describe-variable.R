# The estimates and the test of one described variable.

# `cases` has the variables and the membership_state() of each imputation, or of
# the one fit.
describe_variable <- function(name, cases, level) {
  variable <- cases[[1]]$variables[[name]]
  values <- variable$values
  found <- lapply(cases, function(case) {
    own <- case$variables[[name]]
    abort_if(
      !identical(levels(own$values), levels(values)),
      "variable",
      "{.var {name}} has other categories in some imputations."
    )
    variable_means(own, case$membership)
  })
  pooled <- pooled_means(found)
  weights <- cases[[1]]$membership$weights
  m <- nrow(pooled$means)
  count <- length(pooled$means)
  list(
    estimates = c(
      list(
        variable = rep(name, count),
        category = rep(levels(values) %||% NA_character_, each = m),
        subgroup = rep_len(seq_len(m), count)
      ),
      with_intervals(pooled, is.factor(values), level),
      list(sd = rep_len(sqrt(pooled$variance), count))
    ),
    test = c(
      list(variable = name, n = sum(weights[!is.na(values)])),
      difference_test(
        found,
        if (!variable$is_outcome) tested_columns(values, weights)
      )
    )
  )
}

# Its corrected_means(), and for a number its `variance` in each subgroup.
variable_means <- function(variable, state) {
  values <- variable$values
  state <- state_among(state, !is.na(values))
  columns <- if (is.factor(values)) {
    diag(nlevels(values))[values, , drop = FALSE]
  } else {
    cbind(values)
  }
  found <- corrected_means(columns, state, variable$is_outcome)
  found$variance <- NA_real_
  if (is.numeric(values)) {
    centre <- mean(values, na.rm = TRUE)
    squares <- subgroup_means((columns - centre)^2, state, variable$is_outcome)
    variance <- c(squares$means - (found$means - centre)^2)
    is_impossible <- variance < -1e-12 * centre^2 | !found$present
    found$variance <- pmax(replace(variance, is_impossible, NA), 0)
  }
  found
}

# Wilson's interval for a share and Student's for a mean, each for as many
# patients as the estimate is worth.
with_intervals <- function(found, is_share, level) {
  estimate <- found$means
  error <- sqrt(pmax(diag(found$covariance), 0))
  size <- replace(found$sizes, found$sizes < least_described, NA)
  if (is_share) {
    estimate <- proportions(pmax(estimate, 0), 1)
    # A share near 0 or 1 says too little of its own error.
    variance <- estimate * (1 - estimate)
    worth <- ifelse(variance * size > 2, variance / error^2, size)
    tail <- (1 + level) / 2
    worth <- worth * (stats::qnorm(tail) / stats::qt(tail, found$df))^2
    limits <- wilson_limits(estimate, worth, level)
  } else {
    reach <- error *
      stats::qt((1 + level) / 2, pmin(size - 1, found$df)) *
      sqrt(size / (size - 1))
    limits <- list(estimate - reach, estimate + reach)
  }
  list(
    # A mean that is worth less than one patient is mere noise.
    estimate = c(estimate + ifelse(found$present < 1 | found$sizes < 1, NA, 0)),
    std.error = error,
    conf.low = c(limits[[1]]),
    conf.high = c(limits[[2]])
  )
}

# Of a factor, the categories that enter its test. A Wald test of a handful of
# patients means nothing. Shares add up to 1, so one is always left out.
tested_columns <- function(values, weights) {
  if (!is.factor(values)) {
    return(1)
  }
  counts <- tapply(weights, values, sum, default = 0)
  common <- which(counts >= 5)
  if (sum(counts[-common]) < 5) common[-1] else common
}
