# Ordered categories, which the core knows by their numbers from 1. Their
# baseline is the thresholds between them, of which the first is 0.

ordinal_response_kind <- function(family) {
  scores <- function(arrays, response) category_scores(response)[arrays$y]
  list(
    describe = describe_categories,
    read = function(frame, response) list(y = read_classes(frame, response)),
    # A category is so many steps up, out of all that there are.
    check_identified = function(arrays, ...) {
      arrays$trials[] <- family$categories - 1
      check_moments(arrays, ...)
    },
    separates = function(arrays, one_group) one_group$loglik > -1e-3,
    notes = function(part) {
      steps <- cbind(part$arrays$y - 1, family$categories - part$arrays$y)
      c(one_sided_notes(part, steps), survey_weight_notes(part))
    },
    informative_count = function(arrays) {
      counts <- rowsum(arrays$weights, arrays$y)
      c(`rarer outcome` = sum(counts) - max(counts))
    },
    spread_penalty = 0.1,
    with_baseline = function(response, arrays) {
      replace(family, "categories", length(response$classes))
    },
    baseline_terms = function(response) {
      paste(utils::head(response$labels, -1), response$labels[-1], sep = "|")[
        -1
      ]
    },
    baseline_name = "threshold",
    shows_baseline = TRUE,
    core_baseline = function(values) diff(c(0, values)),
    read_baseline = function(baseline) read_thresholds(baseline, family),
    write_baseline = function(values, shift) c(0, values) - shift,
    types = "probabilities",
    values = scores,
    means = function(laws, response) {
      expected_scores(laws, category_scores(response))
    },
    variances = function(laws, response) {
      scores <- category_scores(response) - mean(category_scores(response))
      pmax(expected_scores(laws, scores^2) - expected_scores(laws, scores)^2, 0)
    },
    has_mean_slopes = FALSE,
    interval_link = "identity",
    range = function(response) range(category_scores(response)),
    has_prediction_intervals = FALSE,
    as_observed = function(arrays, ...) as_classes(arrays$y, ...),
    as_drawn = function(y, ...) ordered(y, seq_len(family$categories)),
    nouns = c(plain = "ordinal model", mixed = "mixed model"),
    ratios = if (family$link == "logit") "odds",
    words = function(response) paste(response$labels, collapse = " < "),
    axis_label = function(response) paste("Score of", response$name),
    jitter = function(response) 0.12,
    rates = higher_categories,
    learned = scores,
    recoded = function(y, from, to) match(from$classes[y], to$classes) + 0,
    rival_families = function(part) other_families(family)
  )
}

most_categories <- 50

check_category_count <- function(classes, name) {
  abort_if(
    length(classes) > most_categories,
    "too_large",
    "{.var {name}} has {length(classes)} categories, and the limit is
     {most_categories}.",
    i = "Merge some, or use a continuous family."
  )
}

describe_categories <- function(frame) {
  y <- frame[[1]]
  name <- names(frame)[1]
  if (!is.ordered(y) && !is.numeric(y) && !is.logical(y) || NCOL(y) != 1) {
    check_text_numbers(frame[1])
    abort_emtest(
      "response",
      "The ordinal family needs an ordered factor or a score, and {.var {name}}
       has no order.",
      i = "Give its levels from lowest to highest, with
           {.code ordered(y, levels = )}. For categories without an order,
           use {.code family = \"multinomial\"}."
    )
  }
  classes <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  check_category_count(classes, name)
  list(
    name = name,
    form = "categories",
    classes = classes,
    declared = attr(frame, "response_levels"),
    labels = value_labels(y, classes) %||% paste(classes)
  )
}

# What each category counts for in a mean: its own value if all are rising
# numbers, and otherwise its place among the levels, used or not.
category_scores <- function(response) {
  levels <- response$declared %||% response$classes
  numbers <- suppressWarnings(as.double(levels))
  if (!all(is.finite(numbers)) || is.unsorted(numbers, strictly = TRUE)) {
    numbers <- seq_along(levels)
  }
  as.double(numbers[match(response$classes, levels)])
}

expected_scores <- function(laws, scores) {
  terms <- lapply(seq_along(scores), function(y) {
    scores[y] * law_probabilities(laws, y - 1, y)
  })
  Reduce(`+`, terms)
}

# A scenario's family and parameters, with the `shift` of the linear predictor
# that puts the first threshold at 0.
read_thresholds <- function(baseline, family) {
  if (!is_number(baseline, FALSE) || is.unsorted(baseline, strictly = TRUE)) {
    abort_argument(
      "baseline",
      "the thresholds of the categories, in increasing order"
    )
  }
  family$categories <- length(baseline) + 1L
  list(
    family = family,
    values = baseline[-1] - baseline[1],
    shift = -baseline[1]
  )
}

# The numbers of up to four categories that divide the rows, named for the rates
# of those at or above them.
higher_categories <- function(arrays, response) {
  cuts <- seq_along(response$labels)[-1]
  if (length(cuts) > 4) {
    fifths <- weighted_quantiles(arrays$y, arrays$weights, 1:4 / 5)
    cuts <- unique(pmax(round(fifths), 2))
  }
  names(cuts) <- paste(response$labels[cuts], "or higher")
  list(cuts = cuts, label = paste("Proportion, by", response$name))
}
