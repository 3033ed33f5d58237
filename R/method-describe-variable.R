# The estimates and the test of one described variable.

# `cases` has the variables and the membership_state() of each imputation, or of
# the one fit.
describe_variable <- function(name, cases, level, times) {
  variable <- cases[[1]]$variables[[name]]
  values <- variable$values
  is_time <- !is.null(variable$events)
  if (is_time) {
    times <- times %||% default_time(name, cases)
  }
  found <- lapply(cases, function(case) {
    own <- case$variables[[name]]
    abort_if(
      !identical(levels(own$values), levels(values)),
      "variable",
      "{.var {name}} has other categories in some imputations."
    )
    if (is_time) {
      survival_means(own, case$membership, times)
    } else {
      variable_means(own, case$membership)
    }
  })
  pooled <- pooled_means(lapply(found, `[[<-`, "curves", NULL))
  weights <- cases[[1]]$membership$weights
  columns <- if (is_time) {
    survival_columns(times)
  } else {
    variable_columns(values, weights)
  }
  columns[c("in_test", "in_pairs")] <- lapply(
    columns[c("in_test", "in_pairs")],
    `&`,
    !variable$is_outcome
  )
  estimates <- estimate_table(name, pooled, columns, is.factor(values), level)
  if (is_time) {
    estimates <- with_survival_bounds(estimates, pooled$sizes)
  }
  list(
    estimates = estimates,
    test = c(
      list(variable = name, n = sum(weights[!is.na(values)])),
      difference_test(lapply(found, some_means, which(columns$in_test)))
    ),
    differences = pairwise_differences(estimates, found, pooled, columns),
    curves = if (is_time) with_labels(mean_curves(found), variable = name)
  )
}

# For each column of a variable's means, its `category` and `time`, and whether
# it is `in_test` of all subgroups and `in_pairs` that are tested. A Wald test
# of a handful of patients means nothing.
variable_columns <- function(values, weights) {
  columns <- data.frame(
    category = levels(values) %||% NA_character_,
    time = NA_real_,
    in_test = TRUE,
    in_pairs = TRUE
  )
  if (is.factor(values)) {
    counts <- as.vector(tapply(weights, values, sum, default = 0))
    is_common <- counts >= least_described
    columns$in_pairs <- is_common & sum(counts) - counts >= least_described
    # Shares add up to 1, so the rare ones are left out, or else the first.
    has_rest <- sum(counts[!is_common]) >= least_described
    columns$in_test <- is_common & (has_rest | cumsum(is_common) > 1)
  }
  columns
}

estimate_table <- function(name, found, columns, adds_to_one, level) {
  if (adds_to_one) {
    found$means <- proportions(pmax(found$means, 0), 1)
  }
  m <- nrow(found$means)
  stack_columns(lapply(seq_len(nrow(columns)), function(at) {
    column <- columns[at, ]
    is_share <- !is.na(column$category)
    limits <- with_intervals(some_means(found, at), is_share, level)
    with_labels(
      c(
        list(subgroup = seq_len(m)),
        limits,
        list(sd = rep_len(sqrt(found$variance), m), time = rep(column$time, m))
      ),
      variable = name,
      category = column$category
    )
  }))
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
    estimate <- clamp(estimate, 0, 1)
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
    std.error = c(error + 0 * estimate),
    conf.low = c(limits[[1]]),
    conf.high = c(limits[[2]])
  )
}
