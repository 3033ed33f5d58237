# What cross-validation does differently for survival times.

# The risk of an event by the `horizon`. The truth gains whether it came by
# then, and one over the chance that this was not hidden by censoring.
risk_target <- function(truth, horizon) {
  abort_if(
    !is_right_censored(truth),
    "response",
    "Cross-validation needs times that are censored on the right only."
  )
  event <- has_event(truth)
  horizon <- check_positive(
    horizon %||% weighted_quantiles(truth$y[event], truth$weights[event], 0.5),
    "horizon"
  )
  if (horizon < min(truth$y[event]) || horizon >= max(truth$y)) {
    abort_argument(
      "horizon",
      "from the first event to before the end of follow-up"
    )
  }
  # At a tie the event comes first, so it is no longer at risk of censoring.
  times <- sort(unique(truth$y))
  at <- match(truth$y, times)
  totals <- rowsum(truth$weights * cbind(1, !event), at)
  later <- sum(truth$weights) - cumsum(totals[, 1])
  uncensored <- c(1, cumprod(later / (later + totals[, 2])))
  truth$by_horizon <- (event & truth$y <= horizon) + 0
  truth$censoring_weight <- ifelse(
    truth$y > horizon,
    1 / uncensored[findInterval(horizon, times) + 1],
    ifelse(event, 1 / uncensored[at], 0)
  )
  list(truth = truth, horizon = horizon)
}

survival_metrics <- function(rows) {
  concordance <- if (any(rows$event) && nrow(rows) > 1) {
    survival::concordancefit(
      survival::Surv(rows$time, rows$event),
      -rows$predicted,
      weights = rows$frequency,
      timefix = FALSE
    )$concordance
  }
  values <- c(
    concordance = unname(concordance %||% NA),
    brier = sum(rows$weight * (rows$observed - rows$predicted)^2) /
      sum(rows$frequency),
    log_loss = -stats::weighted.mean(rows$log_density, rows$frequency)
  )
  replace(values, is.nan(values), NA)
}

# For each held-out row, the Kaplan-Meier risk among the training rows of its
# leaf.
leaf_risks <- function(arrays, leaves, test_leaves, horizon) {
  risk <- function(leaf) {
    curve <- kaplan_meier(take_rows(arrays, which(leaves == leaf)))
    1 - curve$survival[findInterval(horizon, curve$time)]
  }
  vapply(unique(test_leaves), risk, 0)[match(test_leaves, unique(test_leaves))]
}
