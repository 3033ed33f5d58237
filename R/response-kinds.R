# All that other code may ask of a response. Each kind has a file, and says
# there where it differs from the usual answers below.

last_kind <- new.env()

response_kind <- function(family) {
  # A fit asks hundreds of times, and nearly always of one family.
  if (identical(family, last_kind$family)) {
    return(last_kind$kind)
  }
  own <- switch(
    family_entry(family)$support,
    count = count_response_kind,
    successes = binomial_response_kind,
    time = time_response_kind,
    category = ordinal_response_kind,
    class = multinomial_response_kind,
    continuous_response_kind
  )
  last_kind$kind <- c(own(family), usual_response_kind(family))
  last_kind$family <- family
  last_kind$kind
}

# That of a fit, or of a part of a design.
kind_of <- function(model) {
  response_kind(model$spec$family)
}

# Below, `response` is what `describe` gave, and `arrays` hold the rows as
# numbers. Every kind also has a `read(frame, response)`, which gives `y`, and
# any other arrays of its own. By default `trials` are 1 and `weights` the
# call's.
usual_response_kind <- function(family) {
  nothing <- function(...) NULL
  list(
    # How it is read and checked. `fit_notes` gets the fit, its arrays, its
    # distinct subgroups, their laws and the posteriors.
    describe = function(frame) describe_numbers(frame, family),
    check = nothing,
    check_identified = nothing,
    separates = NULL,
    takes_row_effects = function(arrays) FALSE,
    fit_notes = nothing,
    informative_count = nothing,
    spread_penalty = 0,
    # Thresholds or a spline, in a fit and as the argument of a scenario.
    with_baseline = function(response, arrays) family,
    baseline_terms = function(response) character(),
    baseline_name = "baseline",
    shows_baseline = FALSE,
    core_baseline = as.double,
    read_baseline = function(baseline) list(family = family),
    write_baseline = nothing,
    # How it is predicted and drawn. The first of any `types` is the default.
    types = character(),
    centre = "mean",
    values = function(arrays, response) arrays$y / arrays$trials,
    means = function(laws, response) law_means(laws),
    variances = function(laws, response) law_variances(laws),
    locations = law_means,
    has_mean_slopes = TRUE,
    interval_link = "log",
    range = function(response) c(-Inf, Inf),
    has_prediction_intervals = TRUE,
    as_observed = as_observed_numbers,
    as_drawn = function(y, trials, bounds) {
      if (is.null(bounds)) y else as_surv(bounds)
    },
    # How it is labelled and plotted. `events` are rates between 0 and 1.
    nouns = c(plain = "regression", mixed = "mixed model"),
    link_words = paste(family$link, "link"),
    scale = family$link,
    ratios = character(),
    words = nothing,
    count_words = censored_words,
    axis_label = function(response) response$name,
    jitter = function(response) 0,
    events = nothing,
    rates = nothing,
    # How its predictions are scored in a cross-validation.
    target = refuse_horizon,
    learned = function(arrays, response) arrays$y / arrays$trials,
    recoded = function(y, from, to) y,
    metrics = function(arrays) numeric_metrics,
    # How it is rivalled. Every kind has its `rival_families(part)`.
    rival_terms = function(arrays) c("free_curves", "jumps", "dispersions"),
    rival_links = setdiff(family_entry(family)$links, family$link),
    piles = function(arrays) list(),
    may_be_code = function(arrays) FALSE,
    is_loggable = function(arrays) FALSE,
    slope_family = nothing,
    challenger_variances = TRUE,
    has_rounded_subgroup = function(arrays, laws) FALSE,
    dispersion_words = "a dispersion that changes with",
    row_effect_words = function(words) "a normal random effect for each row"
  )
}

# The arrays that a response gives. Missing values pass.
read_response <- function(frame, response, family) {
  ones <- rep(1, nrow(frame))
  weights <- frame[["(weights)"]] %||% ones
  arrays <- list(y = frame[[1]], trials = ones, weights = weights)
  own <- response_kind(family)$read(frame, response)
  arrays[names(own)] <- own
  arrays[1:3] <- lapply(arrays[1:3], function(x) as.double(unname(x)))
  arrays
}

check_response_informs <- function(arrays, response, family) {
  check_something_observed(arrays$bounds, response$name)

  values <- arrays$y / arrays$trials
  abort_if(
    any(values != 0) && max(abs(values)) < 1 / largest_value,
    "response",
    "The response {.var {response$name}} is too small to compute with.",
    i = "Rescale it."
  )
  # One proportion between 0 and 1 still has both outcomes.
  mixed <- has_trials(family) && values[1] > 0 && values[1] < 1
  abort_if(
    !mixed && min(values) == max(values),
    "response",
    "The response {.var {response$name}} is the same in all {length(values)}
     row{?s}.",
    i = "Check the data, and any {.arg subset}."
  )
}

# Whether this is the `spec` of several outcomes.
has_parts <- function(spec) {
  !is.null(spec[["forms"]])
}

# What one subgroup's model is called.
model_noun <- function(spec) {
  if (has_parts(spec)) {
    return(if (length(spec$forms) > 1) "outcome profile" else "regression")
  }
  nouns <- response_kind(spec$family)$nouns
  if (!is.null(spec$random)) {
    return(nouns[["mixed"]])
  }
  is_plain <- is.null(spec$dispersion) && !has_limits(spec$response)
  if (is_plain && has_own_function(spec$family)) "GLM" else nouns[["plain"]]
}

describe_response <- function(frame, family) {
  abort_if(
    is_censored(frame[[1]]) && is_discrete(family),
    "response",
    "The censored response {.var {names(frame)[1]}} needs a continuous
     {.arg family}.",
    i = "Leave {.arg family} out for proportional hazards, or give
         {.code gaussian} for the tobit model."
  )
  response_kind(family)$describe(frame)
}

# The law of each row in each subgroup, in the form that the core reads.
# `values` has the estimates of the `nuisance_blocks`.
new_laws <- function(family, predictor, values, arrays) {
  rows <- nrow(predictor)
  intercepts <- values[["dispersion"]]
  if (length(intercepts) == 0) {
    intercepts <- log(family$known %||% 1)
  }
  log_dispersion <- outer(
    numeric(rows),
    rep_len(intercepts, ncol(predictor)),
    "+"
  )
  if (!is.null(arrays$dispersion_columns)) {
    log_dispersion <- log_dispersion +
      arrays$dispersion_offset +
      drop(arrays$dispersion_columns %*% c(0, values$dispersion_effect))
  }
  c(
    core_family(family),
    list(
      predictor = predictor,
      log_dispersion = log_dispersion,
      shapes = as.double(values$shape),
      baseline = response_kind(family)$core_baseline(values$baseline),
      trials = rep_len(as.double(arrays$trials %||% 1), rows)
    )
  )
}

# Whether a change of the dispersion moves the mean, as it does under skew.
mean_needs_dispersion <- function(family) {
  if (!response_kind(family)$has_mean_slopes) {
    return(TRUE)
  }
  values <- list(shape = rep(0.5, length(free_shapes(family)$name)))
  slopes <- law_mean_slopes(new_laws(family, matrix(1), values, NULL))
  !is.null(family_entry(family)$dispersion_name) && slopes[[2]] != 0
}
