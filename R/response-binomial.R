# Successes in trials: two classes, two columns of counts, or proportions.

binomial_response_kind <- function(family) {
  is_single <- function(arrays) all(arrays$trials == 1)
  outcomes <- function(arrays) cbind(arrays$y, arrays$trials - arrays$y)
  list(
    describe = describe_successes,
    read = read_successes,
    check = function(arrays, response) {
      if (is_single(arrays)) check_no_overdispersion(family, response)
    },
    check_identified = check_moments,
    separates = separates_successes,
    takes_row_effects = Negate(is_single),
    notes = function(part) {
      c(one_sided_notes(part, outcomes(part$arrays)), survey_weight_notes(part))
    },
    informative_count = function(arrays) {
      c(`rarer outcome` = min(arrays$weights %*% outcomes(arrays)))
    },
    spread_penalty = 0.1,
    interval_link = "logit",
    has_prediction_intervals = FALSE,
    as_observed = function(arrays, response, observed) {
      switch(
        response$form,
        classes = as_classes(arrays$y + 1, response, observed),
        counts = `colnames<-`(outcomes(arrays), colnames(observed)),
        proportions = arrays$y / arrays$trials
      )
    },
    as_drawn = function(y, trials, bounds) {
      if (is.null(trials)) y else cbind(successes = y, failures = trials - y)
    },
    words = function(response) {
      switch(
        response$form,
        classes = paste(
          "the event is",
          encodeString(response$event, quote = "\"")
        ),
        proportions = "the weights are numbers of trials"
      )
    },
    axis_label = function(response) {
      switch(
        response$form,
        classes = paste(
          "Probability that",
          response$name,
          "is",
          response$event
        ),
        counts = "Proportion of successes",
        response$name
      )
    },
    jitter = function(response) 0.025 * (response$form == "classes"),
    events = function(arrays) arrays$y / arrays$trials,
    rates = function(arrays, response) {
      if (is_single(arrays)) {
        list(cuts = c(Event = 1), label = "Proportion of events")
      }
    },
    learned = function(arrays, response) {
      if (is_single(arrays)) factor(arrays$y, 0:1) else arrays$y / arrays$trials
    },
    metrics = function(arrays) {
      if (is_single(arrays)) binary_metrics else numeric_metrics
    },
    rival_families = function(part) {
      if (!is_single(part$arrays)) {
        c(other_families(family), row_effect_family("binomial", part$arrays))
      }
    },
    rival_terms = function(arrays) {
      c(
        if (!is_single(arrays) || !is.null(arrays$clusters)) "free_curves",
        if (!is_single(arrays)) c("jumps", "dispersions")
      )
    }
  )
}

describe_successes <- function(frame) {
  y <- frame[[1]]
  name <- names(frame)[1]
  abort_if(
    NCOL(y) > 2 || NCOL(y) == 2 && !is.numeric(y),
    "response",
    "{.var {name}} must have two numeric columns, successes and failures."
  )
  if (NCOL(y) == 2 || is.numeric(y) && any(y > 0 & y < 1)) {
    list(name = name, form = c("proportions", "counts")[NCOL(y)])
  } else {
    c(name = name, describe_classes(y, name))
  }
}

# The two values of a binary response, the event second as in glm().
describe_classes <- function(y, name) {
  values <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  labels <- value_labels(y, values)
  coded <- is.numeric(y) && is.null(labels)
  spellings <- if (is.character(values)) {
    unique(tolower(trimws(iconv(values, sub = "?"))))
  } else {
    values
  }
  abort_if(
    length(values) > 2 ||
      length(spellings) < length(values) ||
      coded && !all(values %in% 0:1),
    "response",
    "The binary response {.var {name}} has the values
     {first_few(values, quote = !is.numeric(y))}.",
    i = "Recode it as 0 and 1, or as a factor with two levels. For counts of
         events, use {.code cbind(successes, failures)}. For more categories,
         use {.code family = \"multinomial\"}."
  )
  event <- (labels %||% as.character(values))[2]
  list(form = "classes", classes = values, event = event)
}

read_successes <- function(frame, response) {
  y <- frame[[1]]
  if (response$form == "classes") {
    return(list(y = read_classes(frame, response) - 1))
  }
  if (response$form == "counts") {
    counts <- read_counts(frame, y)
    return(list(y = counts[, 1], trials = rowSums(counts)))
  }
  advice <- "Give proportions their numbers of trials in {.arg weights}, or use
             {.code cbind(successes, failures)}."
  refuse_responses(frame, y > 1, "is above 1", i = advice)
  counts <- read_counts(
    frame,
    cbind(y, rep(1, length(y))) * (frame[["(weights)"]] %||% 1),
    i = advice,
    fault = "is not a whole number of successes in whole trials",
    tolerance = 1e-3
  )
  list(y = counts[, 1], trials = counts[, 2], weights = rep(1, length(y)))
}

check_no_overdispersion <- function(family, response) {
  abort_if(
    !is.null(family_entry(family)$dispersion_name),
    "unidentified",
    "{.var {response$name}} has one trial in each row, which cannot show the
     overdispersion of the {family$family} family.",
    i = "Use {.code family = binomial}."
  )
}

# A linear predictor with the right sign in every row proves separation.
separates_successes <- function(arrays, one_group) {
  if (one_group$loglik < -1 || any(arrays$y > 0 & arrays$y < arrays$trials)) {
    return(FALSE)
  }
  predictor <- arrays$covariates %*%
    one_group$parameters[seq_len(ncol(arrays$covariates))]
  all(ifelse(arrays$y > 0, predictor > 0, predictor < 0))
}

is_binary <- function(part) {
  has_trials(part$spec$family) && all(part$arrays$trials == 1)
}

# One binary outcome for each patient.
is_plain_binary <- function(part) {
  is_binary(part) && is.null(part$arrays$clusters)
}
