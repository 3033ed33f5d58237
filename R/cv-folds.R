# The cases of a cross-validation, and their folds.

most_cases <- 1e6

# `position` is each case's row of the model frame, `data` its variables as the
# user had them, so that a fold builds its own bases, and `truth` its outcome.
cv_cases <- function(part, folds, horizon) {
  data <- splittable_data(part)
  truth <- read_response(part$frame, part$spec$response, part$spec$family)
  position <- seq_along(truth$y)
  if (length(folds) == 1 && counts_cases(part$arrays)) {
    # Holding out a whole cell of a table would bias every method against it.
    position <- rep(position, truth$weights)
    truth <- rows_repeated(truth)
    data <- data[position, names(data) != "(weights)"]
  }
  c(
    list(position = position, data = data),
    kind_of(part)$target(truth, horizon)
  )
}

splittable_data <- function(part) {
  columns <- frame_columns(part$frame)
  used <- all.vars(attr(part$frame, "terms"))
  whole <- setdiff(intersect(used, part$spec$columns), names(columns))
  abort_if(
    length(whole) > 0,
    "formula",
    "{.var {whole}} cannot be split into folds.",
    i = "Put each variable in a column of {.arg data}, and write {.code y ~ x},
         not {.code d$y ~ d$x}."
  )
  frame_table(part$frame)
}

# Whether the weights are counts of cases that can go to different folds.
counts_cases <- function(arrays) {
  weights <- arrays$weights
  counts <- is.null(arrays$clusters) &&
    any(weights > 1) &&
    all(weights == round(weights))
  if (counts && sum(weights) > most_cases) {
    warn_emtest(
      "folds",
      "The weights add up to more than {format_count(most_cases)}, so each row
       stays whole in one fold.",
      i = "If the rows are cells of a table, every method will look too poor."
    )
    return(FALSE)
  }
  counts
}

# The fold of each case, for each repetition.
fold_labels <- function(folds, repeats, part, truth) {
  units <- part$arrays$clusters %||% seq_along(truth$y)
  if (length(folds) == 1) {
    count <- check_count(folds, "folds", least = 2, most = max(units))
    return(replicate(repeats, deal_folds(count, units, truth), FALSE))
  }
  if (length(folds) != attr(part$frame, "data_rows")) {
    abort_argument("folds", "a number, or a label for each row of the data")
  }
  labels <- label_numbers(folds[attr(part$frame, "rows")])
  if (
    anyNA(labels) ||
      max(labels) < 2 ||
      any(labels != labels[match(units, units)])
  ) {
    abort_argument(
      "folds",
      "at least two labels, none missing, and one for all rows of an id"
    )
  }
  warn_if(
    repeats > 1,
    "folds",
    "{.arg repeats} is ignored, as the folds are given."
  )
  list(labels)
}

# Units with like outcomes are dealt out to the folds, a hand at a time.
deal_folds <- function(count, units, truth) {
  outcome <- rowsum(truth$y, units) / rowsum(truth$trials, units)
  if (!is.null(truth$by_horizon)) {
    outcome <- rank(outcome) +
      length(outcome) * rowsum(has_event(truth) + 0, units)
  }
  dealt <- replicate(ceiling(max(units) / count), sample.int(count))
  dealt[rank(outcome, ties.method = "random")][units]
}
