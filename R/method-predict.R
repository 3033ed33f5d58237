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
#' [ranef()] shows. An id without earlier visits counts as a new patient, and a
#' message says so. A row that is in both is refused.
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
#' * `"class"`: the number of the subgroup with the largest posterior. To
#'   compare the subgroups, use [describe_subgroups()] and not this.
#'
#' For a survival family, the first two give the median time and not the mean.
#' For the ordinal family, `"response"` is `"probabilities"`, and `"subgroup"`
#' gives the mean score. A category's score is its value if all are numbers, and
#' otherwise its place among the factor's levels. They also have these types:
#' * `"survival"`: the probability of no event up to each of `times`.
#' * `"rmst"`: the restricted mean survival time up to each of `times`. With
#'   `Inf` it is the mean, which rests on extrapolation and can be infinite.
#' * `"median"`: the median time. Beyond the last follow-up it is an
#'   extrapolation.
#' * `"probabilities"`: the probability of each category.
#' @param times Times in the units of the response.
#' @param subgroup The number of a subgroup, to get one of the last four types
#'   for it and not for the whole mixture.
#' @param se.fit Whether to add standard errors, by the delta method. The types
#'   `"posterior"` and `"class"` have none.
#' @param ... Must be empty.
#' @param history A data frame of earlier visits, with their outcomes and ids.
#' @param interval `"confidence"` adds a Wald interval for the predicted value.
#'   In an ambiguous fit, a subgroup's own values have none. `"prediction"` adds
#'   one for a new outcome, from the quantiles of its fitted distribution. That
#'   takes the estimates as known, so it is a little too narrow in a small
#'   study.
#' @param level The level of the interval.
#' @return A vector, or a matrix of rows by subgroups, times or categories. An
#' `interval` turns a vector into a matrix with the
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
#'
#' veterans <- glmmix(
#'   survival::Surv(time, status) ~ karno | trt, survival::veteran, "weibull"
#' )
#' patient <- data.frame(karno = 60, trt = 1)
#' predict(veterans, patient, "survival", times = c(90, 365))
#' predict(veterans, patient, "median", subgroup = 2, interval = "confidence")
#' @export
#' @evalNamespace also_for_tests("predict")
predict.glmmix <- function(
  object,
  newdata = NULL,
  type = c("response", "subgroup", "link", "prior", "posterior", "class"),
  se.fit = FALSE, # nolint: object_name_linter.
  ...,
  history = NULL,
  interval = c("none", "confidence", "prediction"),
  level = 0.95,
  times = NULL,
  subgroup = NULL
) {
  object <- fit_of(object)
  check_unused(predict.glmmix, ...)
  asked <- prediction_request(object, type, times, subgroup)
  type <- asked$type
  interval <- check_choice(
    interval,
    "interval",
    c("none", "confidence", "prediction")
  )
  check_flag(se.fit, "se.fit")
  check_hindsight(type, se.fit || interval != "none", history)
  arrays <- prediction_arrays(object, newdata, type, history, interval)
  finish <- function(values) {
    if (is.matrix(values)) {
      dimnames(values) <- list(arrays$row_names, asked$columns)
    } else {
      names(values) <- arrays$row_names
    }
    if (is.null(newdata)) stats::napredict(object$na.action, values) else values
  }
  values <- predicted_values(object, arrays, type, asked)
  if (type == "class") {
    warn_of_uninformed_classes(object, arrays)
  }
  errors <- if (se.fit || interval == "confidence") {
    prediction_se(object, arrays, type, asked)
  }
  limits <- switch(
    interval,
    confidence = confidence_limits(object, values, errors, asked, level),
    prediction = prediction_limits(object, arrays, asked, level)
  )
  result <- lapply(c(list(fit = values), limits), finish)
  if (is.null(limits)) {
    result <- result$fit
  } else if (!is.matrix(values)) {
    result <- do.call(cbind, result)
  }
  if (se.fit) list(fit = result, se.fit = finish(errors)) else result
}

# The `type` with its `times` and `subgroup`, and the names of a matrix's
# `columns`.
prediction_request <- function(fit, type, times, subgroup) {
  family <- fit$spec$family
  own <- kind_of(fit)$types
  special <- c("survival", "rmst", "median", "probabilities")
  type <- check_choice(
    type,
    "type",
    setdiff(names(inputs_needed), special),
    special
  )
  if (type == "response") {
    type <- c(own, type)[1]
  }
  timed <- type %in% c("survival", "rmst")
  fault <- if (type %in% setdiff(special, own)) {
    "The {family$family} family has no predictions of type {.val {type}}."
  } else if (timed == is.null(times)) {
    "The types {.val survival} and {.val rmst} need {.arg times}, and no other
     takes them."
  } else if (!is.null(subgroup) && !type %in% special) {
    c(
      "Type {.val {type}} takes no {.arg subgroup}.",
      i = "Type {.val subgroup} gives a column for each."
    )
  }
  abort_if(
    !is.null(fault),
    "argument",
    fault
  )
  list(
    type = type,
    times = if (timed) check_times(times),
    subgroup = if (!is.null(subgroup)) {
      check_count(subgroup, "subgroup", most = fit$m)
    },
    columns = if (type == "probabilities") {
      fit$spec$response$labels
    } else {
      times %||% seq_len(fit$m)
    }
  )
}

check_times <- function(times) {
  if (!is.numeric(times) || !length(times) || !isTRUE(all(times >= 0))) {
    abort_argument("times", "numbers of 0 or more")
  }
  as.double(times)
}

# The types that read each row's outcome take none of the other options.
check_hindsight <- function(type, uncertain, history) {
  if (!"response" %in% inputs_needed[[type]]) {
    return(invisible())
  }
  abort_if(
    uncertain,
    "argument",
    "Predictions of type {.val {type}} have no standard errors."
  )
  abort_if(
    !is.null(history),
    "argument",
    "Type {.val {type}} uses the outcomes of {.arg newdata}, and takes no
     {.arg history}.",
    i = "For the probabilities given earlier visits, use {.val prior}."
  )
}

# A row whose outcome is as likely in every subgroup goes to the largest, so the
# class becomes a function of the covariates.
warn_of_uninformed_classes <- function(fit, arrays) {
  prior <- prior_matrix(fit, arrays)
  uninformed <- is_uninformed(posterior_matrix(fit, arrays), prior, 0.005)
  share <- stats::weighted.mean(uninformed, arrays$weights, na.rm = TRUE)
  warn_if(
    isTRUE(share > 0.2) && sum(uninformed, na.rm = TRUE) >= 5,
    "uninformed_classes",
    "In {round(100 * share)}% of the rows the outcome says nothing of the
     subgroup, so their class is only the likeliest beforehand.",
    i = "A table by class would mislead. Use {.fn describe_subgroups}."
  )
}

is_uninformed <- function(posterior, prior, within) {
  row_max(abs(posterior - prior)) < within & row_max(prior) < 0.95
}

prediction_arrays <- function(fit, newdata, type, history, interval) {
  if (is.null(newdata)) {
    if (!is.null(history)) {
      abort_argument("newdata", "the visits to forecast from `history`")
    }
    return(c(fit_arrays(fit), list(row_names = rownames(fit$model))))
  }
  arrays <- new_arrays(
    fit,
    newdata,
    inputs_needed[[type]],
    with_dispersion = interval == "prediction" ||
      mean_needs_dispersion(fit$spec$family)
  )
  warn_if(
    any(is_inestimable(arrays)),
    "inestimable",
    "The fitted data say nothing of
     {name_rows(as_newdata(fit, newdata), is_inestimable(arrays))} of
     {.arg newdata}, as happens in an empty cell.",
    i = "The prediction takes the effects of the dropped columns as 0. Do not
         rely on it."
  )
  if (is.null(history)) arrays else with_history(arrays, fit, newdata, history)
}

is_by_subgroup <- function(asked) {
  asked$type %in% c("subgroup", "link", "prior") || !is.null(asked$subgroup)
}

confidence_limits <- function(fit, values, errors, asked, level) {
  # The mixture as a whole is about the same in the fits that the data cannot
  # choose between.
  if (is_by_subgroup(asked) && any(fit$ambiguous)) {
    errors[] <- NA
  }
  limits <- wald_limits(values, errors, level, interval_link(fit, asked$type))
  if (asked$type == "rmst") {
    limits$upr <- pmin(limits$upr, asked$times[col(values)])
  } else if (asked$type == "subgroup") {
    ends <- kind_of(fit)$range(fit$spec$response)
    limits <- lapply(limits, clamp, ends[1], ends[2])
  }
  limits
}

# The scale on which a confidence interval is symmetric.
interval_link <- function(fit, type) {
  switch(
    type,
    link = "identity",
    survival = "arcsine",
    prior = ,
    probabilities = "logit",
    kind_of(fit)$interval_link
  )
}
