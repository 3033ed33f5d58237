# The predictions of each type, at rows that are given as arrays.

# Here "response" is always one number: a mean, or for a time its median.
predicted_values <- function(fit, arrays, type, asked = NULL) {
  # A prediction counts from time 0, whenever the patient entered.
  arrays$entry <- NULL
  switch(
    type,
    response = ,
    subgroup = predicted_centres(fit, predictive(fit, arrays), type),
    median = predictive_quantiles(predictive(fit, arrays), 0.5, asked$subgroup),
    survival = survival_at(
      predictive(fit, arrays),
      asked$times,
      asked$subgroup
    ),
    rmst = restricted_means(
      predictive(fit, arrays),
      asked$times,
      asked$subgroup
    ),
    probabilities = category_probabilities(
      predictive(fit, arrays),
      asked$subgroup
    ),
    link = link_matrix(fit, arrays) + history_shifts(fit, arrays),
    prior = subgroup_priors(fit, arrays),
    posterior = posterior_matrix(fit, arrays),
    class = max.col(posterior_matrix(fit, arrays), "first")
  )
}

predicted_centres <- function(fit, predicted, type) {
  if (kind_of(fit)$centre == "median") {
    median <- function(subgroup) predictive_quantiles(predicted, 0.5, subgroup)
    return(if (type == "subgroup") each_subgroup(fit, median) else median(NULL))
  }
  means <- kind_of(fit)$means(predicted$laws, fit$spec$response)
  means <- by_subgroup(predicted, means)
  if (type == "subgroup") means else rowSums(predicted$prior * means)
}

history_shifts <- function(fit, arrays) {
  effects <- history_effects(fit, arrays)
  if (is.null(effects)) {
    0
  } else {
    effect_shifts(effect_loadings(fit, arrays), effects)
  }
}

each_subgroup <- function(fit, column) {
  side_by_side(seq_len(fit$m), column)
}

prediction_limits <- function(fit, arrays, asked, level) {
  abort_if(
    !asked$type %in% c("response", "median", "subgroup") ||
      !kind_of(fit)$has_prediction_intervals,
    "argument",
    "A prediction interval is for a new count or measurement, with the type
     {.val response} or {.val subgroup}.",
    i = "Use {.code interval = \"confidence\"}."
  )
  arrays$entry <- NULL
  predicted <- predictive(fit, arrays, fine = TRUE)
  tails <- (1 + c(lwr = -1, upr = 1) * check_probability(level, "level")) / 2
  lapply(tails, function(tail) {
    if (asked$type != "subgroup") {
      return(predictive_quantiles(predicted, tail, asked$subgroup))
    }
    each_subgroup(fit, function(k) predictive_quantiles(predicted, tail, k))
  })
}
