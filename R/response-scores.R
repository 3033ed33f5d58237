# The metrics of a cross-validation. `rows` has what was `observed` and
# `predicted`, with its `weight` and `log_density`.

# A target is what a cross-validation predicts. It has the `truth`, as response
# arrays, and any `horizon`.
refuse_horizon <- function(truth, horizon) {
  if (!is.null(horizon)) {
    abort_argument(
      "horizon",
      "left out, unless the family is one of survival times"
    )
  }
  list(truth = truth)
}

numeric_metrics <- function(rows) {
  average <- function(values) stats::weighted.mean(values, rows$weight)
  error <- rows$observed - rows$predicted
  c(
    rmse = sqrt(average(error^2)),
    mae = average(abs(error)),
    log_loss = -average(rows$log_density)
  )
}

binary_metrics <- function(rows) {
  average <- function(values) stats::weighted.mean(values, rows$weight)
  event <- rows$observed == 1
  called <- rows$predicted > 0.5
  likelihood <- ifelse(event, rows$predicted, 1 - rows$predicted)
  curve <- roc_curve(rows)
  values <- c(
    accuracy = average(called == event),
    precision = average(called & event) / average(called),
    recall = average(called & event) / average(event),
    f1 = 2 * average(called & event) / average(called + event),
    auc = sum(diff(curve$false) * (curve$true[-1] - diff(curve$true) / 2)),
    brier = average((rows$predicted - event)^2),
    # The floor keeps one certain mistake from making the loss infinite.
    log_loss = -average(log(pmax(likelihood, 1e-15)))
  )
  replace(values, is.nan(values), NA)
}

# The rates of false and true positives, as the threshold falls.
roc_curve <- function(rows) {
  rank <- match(rows$predicted, sort(unique(rows$predicted), decreasing = TRUE))
  counts <- rowsum(rows$weight * cbind(1 - rows$observed, rows$observed), rank)
  rate <- function(count) unname(c(0, cumsum(count)) / sum(count))
  list(false = rate(counts[, 1]), true = rate(counts[, 2]))
}
