# From held-out predictions to metrics.

# A row that any method cannot predict is left out for all, to keep the pairs.
# `held_out` has a position in `frame` for each time that a case was held out.
paired_predictions <- function(predictions, frame, held_out) {
  key <- paste(predictions$repetition, predictions$row)
  predictions <- predictions[!key %in% key[is.na(predictions$predicted)], ]
  if (NROW(predictions) == 0) {
    abort_emtest(
      "fold",
      c(
        "No held-out row can be predicted.",
        i = "A covariate must have the same levels in every fold. That rules out
             the id, the fold itself, and {.code cut(x, 3)} in the formula."
      )
    )
  }
  predicted <- predictions$row[predictions$method == "glm"]
  lost <- tabulate(match(predicted, attr(frame, "rows")), nrow(frame)) <
    tabulate(held_out, nrow(frame))
  if (any(lost)) {
    warn_emtest(
      "unpredicted_rows",
      c(
        "Left out of the metrics: {name_rows(frame, lost)}.",
        i = "Their training fold lacked one of their levels, or gave them no
             valid mean."
      )
    )
  }
  `rownames<-`(predictions, NULL)
}

new_cv <- function(predictions, binary, horizon) {
  metrics <- if (binary) binary_metrics else numeric_metrics
  if (!is.null(horizon)) {
    metrics <- survival_metrics
  }
  methods <- in_order(predictions$method)
  cells <- split(
    predictions,
    list(methods, predictions$fold, predictions$repetition),
    drop = TRUE
  )
  folds <- bind_tables(lapply(cells, function(cell) {
    values <- metrics(cell)
    labels <- lapply(
      cell[1, c("repetition", "fold", "m", "method")],
      rep,
      length(values)
    )
    c(labels, list(metric = names(values), value = unname(values)))
  }))
  if (
    stats::median(vapply(cells, nrow, 0L)) < 5 ||
      anyNA(folds$value[folds$metric %in% c("auc", "concordance")])
  ) {
    warn_emtest(
      "folds",
      c(
        "The folds hold too few rows, or too few of one outcome, for metrics
         that are found fold by fold.",
        i = "Use fewer {.arg folds} and more {.arg repeats}, or pool the
             {.field predictions} of the result."
      )
    )
  }
  result <- list(
    format_version = format_version,
    metrics = summarise_folds(folds),
    folds = folds,
    predictions = predictions[c(
      "repetition",
      "fold",
      "method",
      "row",
      "observed",
      "predicted",
      "weight"
    )],
    binary = binary,
    horizon = horizon
  )
  structure(result, class = "glmmix_cv")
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

numeric_metrics <- function(rows) {
  average <- function(values) stats::weighted.mean(values, rows$weight)
  error <- rows$observed - rows$predicted
  c(
    rmse = sqrt(average(error^2)),
    mae = average(abs(error)),
    log_loss = -average(rows$log_density)
  )
}

# The rates of false and true positives, as the threshold falls.
roc_curve <- function(rows) {
  rank <- match(rows$predicted, sort(unique(rows$predicted), decreasing = TRUE))
  counts <- rowsum(rows$weight * cbind(1 - rows$observed, rows$observed), rank)
  rate <- function(count) unname(c(0, cumsum(count)) / sum(count))
  list(false = rate(counts[, 1]), true = rate(counts[, 2]))
}

with_differences <- function(folds) {
  key <- paste(folds$repetition, folds$fold, folds$metric)
  baseline <- folds$method == "glm"
  folds$difference <- folds$value -
    folds$value[baseline][match(key, key[baseline])]
  folds
}

summarise_folds <- function(folds) {
  folds <- with_differences(folds)
  count <- max(folds$fold)
  cells <- split(folds, list(in_order(folds$method), in_order(folds$metric)))
  bind_tables(lapply(cells, function(cell) {
    cell <- cell[!is.na(cell$value), ]
    differences <- cell$difference[!is.na(cell$difference)]
    if (nrow(cell) > 0) {
      list(
        method = cell$method[1],
        metric = cell$metric[1],
        mean = mean(cell$value),
        sd = stats::sd(cell$value),
        difference = if (length(differences) > 0) {
          mean(differences)
        } else {
          NA_real_
        },
        difference.se = stats::sd(differences) *
          sqrt(1 / length(differences) + 1 / (count - 1))
      )
    }
  }))
}
