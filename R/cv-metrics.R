# From held-out predictions to metrics.

# A row that any method cannot predict is left out for all, to keep the pairs.
# `held_out` has a position in `frame` for each time that a case was held out.
paired_predictions <- function(predictions, frame, held_out) {
  key <- paste(predictions$repetition, predictions$row)
  predictions <- predictions[!key %in% key[is.na(predictions$predicted)], ]
  abort_if(
    NROW(predictions) == 0,
    "fold",
    "No held-out row can be predicted.",
    i = "A covariate must have the same levels in every fold. That rules out the
         id, the fold itself, and {.code cut(x, 3)} in the formula."
  )
  predicted <- predictions$row[predictions$method == "glm"]
  lost <- tabulate(match(predicted, attr(frame, "rows")), nrow(frame)) <
    tabulate(held_out, nrow(frame))
  warn_if(
    any(lost),
    "unpredicted_rows",
    "Left out of the metrics: {name_rows(frame, lost)}.",
    i = "Their training fold lacked one of their levels, or gave them no valid
         mean."
  )
  `rownames<-`(predictions, NULL)
}

new_cv <- function(predictions, part, horizon) {
  metrics <- kind_of(part)$metrics(part$arrays)
  methods <- in_order(predictions$method)
  cells <- split(
    predictions,
    list(methods, predictions$fold, predictions$repetition),
    drop = TRUE
  )
  folds <- bind_tables(lapply(cells, function(cell) {
    values <- metrics(cell)
    data.frame(
      cell[1, c("repetition", "fold", "m", "method")],
      metric = names(values),
      value = values,
      row.names = NULL
    )
  }))
  warn_if(
    stats::median(vapply(cells, nrow, 0L)) < 5 ||
      anyNA(folds$value[folds$metric %in% c("auc", "concordance")]),
    "folds",
    "The folds hold too few rows, or too few of one outcome, for metrics that
     are found fold by fold.",
    i = "Use fewer {.arg folds} and more {.arg repeats}, or pool the
         {.field predictions} of the result."
  )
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
    binary = is_binary(part),
    horizon = horizon
  )
  structure(result, class = "glmmix_cv")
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
