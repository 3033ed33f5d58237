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
#' * `"response"`: the mean, a probability for the binomial family.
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
      prior_matrix(fit, arrays$membership) * subgroup_laws(fit, arrays)$mean
    ),
    subgroup = subgroup_laws(fit, arrays)$mean,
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
  link_se <- function() by_subgroup(function(k) link_gradient(fit, arrays, k))
  if (type == "link") {
    return(link_se())
  }
  mean <- subgroup_laws(fit, arrays)$mean
  link <- fit$spec$family$link
  slope <- mean
  if (link != "log") {
    slope[] <- stats::make.link(link)$mu.eta(
      link_matrix(fit, arrays) + 0 * mean
    )
  }
  if (type == "subgroup") {
    return(abs(slope) * link_se())
  }
  prior <- prior_matrix(fit, arrays$membership)
  gradients <- lapply(seq_len(fit$m), function(k) {
    through_mean <- prior[, k] * slope[, k] * link_gradient(fit, arrays, k)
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
