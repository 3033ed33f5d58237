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
#' @param se.fit Whether to add standard errors, by the delta method. The last
#'   two types have none.
#' @param ... Must be empty.
#' @return A vector for `"response"` and `"class"`, and otherwise a matrix of
#'   rows by subgroups. With `se.fit`, a list of two of those: `fit` and
#'   `se.fit`.
#' @examples
#' fit <- glmmix(dist ~ speed, cars, m = 2)
#' predict(fit, data.frame(speed = c(10, 20)), se.fit = TRUE)
#' predict(fit, data.frame(speed = c(10, 20)), type = "subgroup")
#' table(predict(fit, type = "class"))
#' @export
predict.glmmix <- function(
  object,
  newdata = NULL,
  type = c("response", "subgroup", "link", "prior", "posterior", "class"),
  se.fit = FALSE, # nolint: object_name_linter.
  ...
) {
  object <- current(object)
  check_unused(predict.glmmix, ...)
  type <- check_choice(type, "type", names(parts_needed))
  if (check_flag(se.fit, "se.fit") && "response" %in% parts_needed[[type]]) {
    abort_emtest(
      "argument",
      "Predictions of type {.val {type}} have no standard errors."
    )
  }
  arrays <- if (is.null(newdata)) {
    c(design_of(object)$arrays, list(row_names = rownames(object$model)))
  } else {
    new_arrays(object, newdata, parts_needed[[type]])
  }
  finish <- function(values) {
    if (is.matrix(values)) {
      dimnames(values) <- list(arrays$row_names, seq_len(object$m))
    } else {
      names(values) <- arrays$row_names
    }
    if (is.null(newdata)) stats::napredict(object$na.action, values) else values
  }
  values <- finish(predicted_values(object, arrays, type))
  if (se.fit) {
    list(fit = values, se.fit = finish(prediction_se(object, arrays, type)))
  } else {
    values
  }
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
    response = rowSums(
      prior_matrix(fit, arrays$membership) *
        law_means(subgroup_laws(fit, arrays))
    ),
    subgroup = law_means(subgroup_laws(fit, arrays)),
    link = link_matrix(fit, arrays),
    prior = prior_matrix(fit, arrays$membership),
    posterior = posterior_matrix(fit, arrays),
    class = max.col(posterior_matrix(fit, arrays), "first")
  )
}

prediction_se <- function(fit, arrays, type) {
  by_subgroup <- function(gradient) {
    do.call(
      cbind,
      lapply(seq_len(fit$m), function(k) delta_se(fit, gradient(k)))
    )
  }
  if (type == "prior") {
    return(by_subgroup(function(k) prior_gradient(fit, arrays$membership, k)))
  }
  if (type == "link") {
    return(by_subgroup(function(k) link_gradient(fit, arrays, k)))
  }
  # A shape at the end of its range, such as no excess zeros, is as good as
  # known.
  fit$identified[block_positions(fit, "shape")] <- TRUE
  laws <- subgroup_laws(fit, arrays)
  slopes <- law_mean_slopes(laws)
  if (type == "subgroup") {
    return(by_subgroup(function(k) mean_gradient(fit, arrays, slopes, k)))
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
