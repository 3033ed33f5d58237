#' Predictions from a fitted mixture
#'
#' The default predicts the response as the average of the subgroups' means,
#' weighted by their prior probabilities. It never reads the outcome, so it is
#' the prediction to use for a new patient and to validate.
#'
#' Posterior probabilities and classes use each row's outcome. They say where a
#' patient belongs with hindsight. Predicting that outcome from them gives
#' near-perfect scores even when there are no subgroups.
#'
#' With random effects, a mean is the average over all patients, and `"link"` is
#' the linear predictor of a patient whose effects are 0.
#'
#' @section Forecasts for a known patient:
#' For a fit with `id`, give the patient's earlier visits as `history` and the
#' visits to forecast as `newdata`. The patient need not have been in the fit.
#' `"prior"` is then the probability of each subgroup given the earlier visits,
#' and the means allow for that and for the patient's own random effects, which
#' [ranef()] shows. An id without earlier visits counts as a new patient. A row
#' that is in both is refused.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param newdata A data frame; by default the fitted rows. A row with a missing
#'   value gets `NA`.
#' @param type
#' * `"response"`: the mean, which for successes is a probability. For a
#'   censored response it is the mean before censoring.
#' * `"subgroup"`: each subgroup's mean.
#' * `"link"`: each subgroup's linear predictor.
#' * `"prior"`: the probability of each subgroup before the outcome is known.
#' * `"posterior"`: that probability given the outcome, and with `id` given all
#'   outcomes of the id.
#' * `"class"`: the number of the subgroup with the largest posterior.
#' @param se.fit Whether to add standard errors, by the delta method. The types
#'   `"posterior"` and `"class"` have none.
#' @param ... Must be empty.
#' @param history A data frame of earlier visits, with their outcomes and ids.
#' @param interval `"confidence"` adds a Wald interval for the predicted value.
#'   `"prediction"` adds one for a new outcome, from the quantiles of its fitted
#'   distribution. That takes the estimates as known, so it is a little too
#'   narrow in a small study.
#' @param level The level of the interval.
#' @return A vector for `"response"` and `"class"`, and otherwise a matrix of
#'   rows by subgroups. An `interval` turns a vector into a matrix with the
#'   columns `fit`, `lwr` and `upr`, and a matrix into a list of three with
#'   those names. With `se.fit`, the result is a list of `fit` and `se.fit`.
#' @examples
#' fit <- glmmix(dist ~ speed, cars, m = 2)
#' predict(fit, data.frame(speed = c(10, 20)), interval = "confidence")
#' predict(fit, data.frame(speed = c(10, 20)), type = "subgroup")
#' table(predict(fit, type = "class"))
#'
#' # A chick's last weight, forecast from its first ten days.
#' growth <- glmmix(log(weight) ~ Time, ChickWeight, id = Chick, random = ~Time)
#' chick <- subset(ChickWeight, Chick == "1")
#' predict(
#'   growth, subset(chick, Time == 21),
#'   history = subset(chick, Time <= 10), interval = "prediction"
#' )
#' @export
predict.glmmix <- function(
  object,
  newdata = NULL,
  type = c("response", "subgroup", "link", "prior", "posterior", "class"),
  se.fit = FALSE, # nolint: object_name_linter.
  ...,
  history = NULL,
  interval = c("none", "confidence", "prediction"),
  level = 0.95
) {
  object <- current(object)
  check_unused(predict.glmmix, ...)
  type <- check_choice(type, "type", names(parts_needed))
  interval <- check_choice(
    interval,
    "interval",
    c("none", "confidence", "prediction")
  )
  check_flag(se.fit, "se.fit")
  uncertain <- se.fit || interval != "none"
  if (
    "response" %in% parts_needed[[type]] && (uncertain || !is.null(history))
  ) {
    abort_emtest(
      "argument",
      if (uncertain) {
        "Predictions of type {.val {type}} have no standard errors."
      } else {
        c(
          "Type {.val {type}} uses the outcomes of {.arg newdata}, and takes no
           {.arg history}.",
          i = "For the probabilities given earlier visits, use {.val prior}."
        )
      }
    )
  }
  arrays <- prediction_arrays(object, newdata, type, history, interval)
  finish <- function(values) {
    if (is.matrix(values)) {
      dimnames(values) <- list(arrays$row_names, seq_len(object$m))
    } else {
      names(values) <- arrays$row_names
    }
    if (is.null(newdata)) stats::napredict(object$na.action, values) else values
  }
  values <- predicted_values(object, arrays, type)
  errors <- if (se.fit || interval == "confidence") {
    prediction_se(object, arrays, type)
  }
  limits <- switch(
    interval,
    confidence = wald_limits(
      values,
      errors,
      level,
      interval_link(object, type)
    ),
    prediction = prediction_limits(object, arrays, type, level)
  )
  result <- lapply(c(list(fit = values), limits), finish)
  if (is.null(limits)) {
    result <- result$fit
  } else if (!is.matrix(values)) {
    result <- do.call(cbind, result)
  }
  if (se.fit) list(fit = result, se.fit = finish(errors)) else result
}

prediction_arrays <- function(fit, newdata, type, history, interval) {
  if (is.null(newdata)) {
    if (!is.null(history)) {
      abort_argument("newdata", "the visits to forecast from `history`")
    }
    return(c(design_of(fit)$arrays, list(row_names = rownames(fit$model))))
  }
  arrays <- new_arrays(
    fit,
    newdata,
    parts_needed[[type]],
    with_dispersion = interval == "prediction" ||
      mean_needs_dispersion(fit$spec$family)
  )
  if (is.null(history)) arrays else with_history(arrays, fit, newdata, history)
}

# The scale on which a confidence interval is symmetric.
interval_link <- function(fit, type) {
  family <- fit$spec$family
  if (type == "link") {
    "identity"
  } else if (type == "prior" || has_trials(family)) {
    "logit"
  } else if (family_entry(family)$support == "real") {
    "identity"
  } else {
    "log"
  }
}

prediction_limits <- function(fit, arrays, type, level) {
  if (!type %in% c("response", "subgroup") || has_trials(fit$spec$family)) {
    abort_emtest(
      "argument",
      c(
        "A prediction interval is for a new count or measurement, with the type
         {.val response} or {.val subgroup}.",
        i = "Use {.code interval = \"confidence\"}."
      )
    )
  }
  predicted <- predictive(fit, arrays, fine = TRUE)
  tails <- (1 + c(lwr = -1, upr = 1) * check_probability(level, "level")) / 2
  lapply(tails, function(tail) {
    if (type == "response") {
      return(predictive_quantiles(predicted, tail))
    }
    each_subgroup(fit, function(k) predictive_quantiles(predicted, tail, k))
  })
}

each_subgroup <- function(fit, column) {
  do.call(cbind, lapply(seq_len(fit$m), column))
}

parts_needed <- list(
  response = c("outcome", "membership"),
  subgroup = "outcome",
  link = "outcome",
  prior = "membership",
  posterior = c("outcome", "membership", "response"),
  class = c("outcome", "membership", "response")
)

predicted_values <- function(fit, arrays, type) {
  switch(
    type,
    response = ,
    subgroup = predicted_means(predictive(fit, arrays), type),
    link = link_matrix(fit, arrays) + history_shifts(fit, arrays),
    prior = subgroup_priors(fit, arrays),
    posterior = posterior_matrix(fit, arrays),
    class = max.col(posterior_matrix(fit, arrays), "first")
  )
}

predicted_means <- function(predicted, type) {
  means <- by_subgroup(predicted, law_means(predicted$laws))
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

prediction_se <- function(fit, arrays, type) {
  if (!is.null(fit$spec$random) || !is.null(arrays$history)) {
    return(numerical_se(fit, function(fit) predicted_values(fit, arrays, type)))
  }
  fit <- with_limits_known(fit)
  each_se <- function(gradient) {
    each_subgroup(fit, function(k) delta_se(fit, gradient(k)))
  }
  if (type == "prior") {
    return(each_se(function(k) prior_gradient(fit, arrays$membership, k)))
  }
  if (type == "link") {
    return(each_se(function(k) link_gradient(fit, arrays, k)))
  }
  laws <- subgroup_laws(fit, arrays)
  slopes <- law_mean_slopes(laws)
  if (type == "subgroup") {
    return(each_se(function(k) mean_gradient(fit, arrays, slopes, k)))
  }
  mean <- law_means(laws)
  prior <- prior_matrix(fit, arrays$membership)
  gradients <- lapply(seq_len(fit$m), function(k) {
    through_mean <- prior[, k] * mean_gradient(fit, arrays, slopes, k)
    through_mean + mean[, k] * prior_gradient(fit, arrays$membership, k)
  })
  delta_se(fit, Reduce(`+`, gradients))
}

# Gradients in the core's parameters, one row for each row of data.
link_gradient <- function(fit, arrays, subgroup) {
  own <- matrix(block_positions(fit, "varying"), ncol = fit$m)[, subgroup]
  gradient <- matrix(0, nrow(arrays$covariates), length(fit$estimates))
  gradient[, c(own, block_positions(fit, "shared"))] <- arrays$covariates
  gradient
}

mean_gradient <- function(fit, arrays, slopes, subgroup) {
  family <- fit$spec$family
  entry <- family_entry(family)
  slopes <- lapply(slopes, function(slope) slope[, subgroup])
  names(slopes) <- c("predictor", entry$dispersion_name, entry$shapes)
  gradient <- slopes$predictor * link_gradient(fit, arrays, subgroup)
  gradient[, block_positions(fit, "shape")] <- as.double(unlist(slopes[
    free_shapes(family)$name
  ]))
  if (family$dispersion != "fixed") {
    own <- rep_len(block_positions(fit, "dispersion"), fit$m)[subgroup]
    gradient[, own] <- slopes[[2]]
  }
  if (!is.null(arrays$dispersion_columns)) {
    gradient[, block_positions(fit, "dispersion_effect")] <-
      slopes[[2]] * arrays$dispersion_columns[, -1, drop = FALSE]
  }
  gradient
}

prior_gradient <- function(fit, membership, subgroup) {
  prior <- prior_matrix(fit, membership)
  positions <- matrix(block_positions(fit, "membership"), ncol(membership))
  gradient <- matrix(0, nrow(membership), length(fit$estimates))
  for (other in seq_len(fit$m)[-1]) {
    gradient[, positions[, other - 1]] <-
      prior[, subgroup] * ((subgroup == other) - prior[, other]) * membership
  }
  gradient
}
