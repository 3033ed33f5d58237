# A described variable that is a survival time. Its estimates are not means, but
# each has pseudo-values whose corrected mean it is, with the same error.

most_described_times <- 10

check_described_times <- function(times, variables) {
  if (is.null(times)) {
    return(NULL)
  }
  times <- sort(unique(check_positive(times, "times", single = FALSE)))
  if (length(times) > most_described_times) {
    abort_argument("times", paste("at most", most_described_times, "numbers"))
  }
  abort_if(
    all(vapply(variables, function(x) is.null(x$events), TRUE)),
    "argument",
    "{.arg times} is for a {.fn Surv} variable, and {.arg formula} has none."
  )
  times
}

# As variable_columns().
survival_columns <- function(times) {
  data.frame(
    category = c(rep("survival", length(times)), NA),
    time = c(times, max(times)),
    in_test = c(logical(length(times)), TRUE),
    in_pairs = TRUE
  )
}

# The curve of each subgroup and then that of all patients, with the
# pseudo-`values` of survival_columns(). `state` is among those with a time.
corrected_curves <- function(variable, state, times = numeric()) {
  is_known <- !is.na(variable$values)
  found <- subgroup_means(cbind(variable$values), state, variable$is_outcome)
  follow_up <- list(
    times = replace(variable$values, !is_known, 0),
    events = replace(variable$events, !is_known, 0),
    frequencies = state$weights * is_known,
    at = times
  )
  weights <- cbind(found$weights, 1 / sum(follow_up$frequencies))
  lapply(seq_len(ncol(weights)), function(at) {
    core_value(core_kaplan_meier(c(follow_up, list(weights = weights[, at]))))
  })
}

# The last time at which those at risk are still worth so many patients.
curve_end <- function(curve, least = least_described) {
  is_enough <- (curve$worth >= least - 1e-6) %in% TRUE
  max(0, curve$time[cumsum(!is_enough) == 0])
}

# A small subgroup must not cut it short for the rest. So it may lose half of
# its patients, and one that is smaller still is ignored.
default_time <- function(name, cases) {
  ends <- unlist(lapply(cases, function(case) {
    variable <- case$variables[[name]]
    state <- state_among(case$membership, !is.na(variable$values))
    vapply(corrected_curves(variable, state), FUN.VALUE = 0, function(curve) {
      least <- min(curve$worth[1] / 2, 2 * least_described)
      if (isTRUE(least > least_described - 1e-6)) curve_end(curve, least) else 0
    })
  }))
  abort_if(
    all(ends == 0),
    "variable",
    "Too few patients have a time above 0 in {.var {name}}."
  )
  end <- min(ends[ends > 0])
  round_times <- pretty(c(0, end))
  max(round_times[round_times <= end])
}

# As variable_means(), with the subgroups' `curves`.
survival_means <- function(variable, state, times) {
  state <- state_among(state, !is.na(variable$values))
  curves <- corrected_curves(variable, state, times)
  m <- length(curves) - 1
  times <- survival_columns(times)$time
  is_reached <- outer(vapply(curves[-(m + 1)], curve_end, 0), times, ">=")
  values <- side_by_side(curves, `[[`, "values")
  # Those of a curve that has ended mean nothing, and need not be finite.
  values[, which(!t(is_reached))] <- 0
  values[is.na(variable$values), ] <- NA
  every <- corrected_means(values, state, variable$is_outcome)

  # Subgroup k's means of the values from curve k, and from the common curve.
  first <- matrix(seq_len(m * length(times)), m)
  found <- means_at(every, first + (seq_len(m) - 1) * length(first))
  found$unrelated <- means_at(every, first + m * length(first))$unrelated
  shares <- seq_len(length(times) - 1)
  for (k in seq_len(m)) {
    # Peto's size: the patients who would leave so many at risk if none were
    # censored.
    steps <- findInterval(times[shares], curves[[k]]$time, left.open = TRUE)
    before <- c(1, curves[[k]]$survival)[steps + 1]
    found$sizes[k, shares] <- curves[[k]]$worth[steps + 1] / pmin(before, 1)
  }
  found$sizes[!is_reached] <- 0
  found$means[!is_reached] <- NA
  c(found, list(variance = NA_real_, curves = curves[-(m + 1)]))
}

# The estimate_table() of a survival time, with its values in their ranges. With
# hardly an event, a restricted mean says nothing of its own error. It still
# lies between the time and that times the survival.
with_survival_bounds <- function(table, sizes) {
  most <- ifelse(is.na(table$category), table$time, 1)
  bounded <- c("estimate", "conf.low", "conf.high")
  table[bounded] <- lapply(table[bounded], clamp, 0, most)
  means <- which(is.na(table$category))
  last <- means - length(means)
  is_few <- which(sizes[last] * (1 - table$estimate[last]) < 2)
  means <- means[is_few]
  table$conf.low[means] <- most[means] * table$conf.low[last[is_few]]
  table$conf.high[means] <- most[means] + 0 * table$conf.high[means]
  table
}

# The curves as a table, averaged over any imputations for as long as all last.
mean_curves <- function(found) {
  stack_columns(lapply(seq_along(found[[1]]$curves), function(k) {
    curves <- lapply(found, function(one) one$curves[[k]])
    time <- sort(unique(c(0, unlist(lapply(curves, `[[`, "time")))))
    time <- time[time <= min(vapply(curves, curve_end, 0))]
    survival <- mean_of(lapply(curves, function(curve) {
      c(1, curve$survival)[findInterval(time, curve$time) + 1]
    }))
    with_labels(
      list(time = time, survival = clamp(survival, 0, 1)),
      subgroup = k
    )
  }))
}
