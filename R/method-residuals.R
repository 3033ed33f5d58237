#' Fitted values and residuals of a mixture
#'
#' Both refer to the mixture as a whole, and not to a row's likeliest subgroup.
#' They average over any random effects, so the residuals of one id are
#' correlated.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param type For `residuals()`:
#' * `"response"`: the outcome, or the observed proportion, less its mean. A
#'   survival time is taken less its median, and a category counts as its
#'   score (see [predict.glmmix()]).
#' * `"pearson"`: that over the mixture's standard deviation.
#' * `"quantile"`: the normal quantile of the outcome's place in its fitted
#'   distribution (Dunn and Smyth, 1996). These are standard normal if the model
#'   is right. For a discrete or censored response they are randomised, so set
#'   a seed.
#'
#' The first two are `NA` for a censored row. Pearson residuals are also `NA` if
#' the variance is infinite, as for Student errors with 2 degrees of freedom.
#' @param ... For `fitted()`, passed to [predict.glmmix()].
#' @return A vector with an entry for each row, padded with `NA` under
#'   `na.action = na.exclude`.
#' @references Dunn PK, Smyth GK (1996). Randomized quantile residuals. *Journal
#'   of Computational and Graphical Statistics* 5, 236-244.
#' @examples
#' fit <- glmmix(dist ~ speed, cars, m = 2)
#' head(fitted(fit))
#' shapiro.test(residuals(fit, type = "quantile"))
#' @export
#' @evalNamespace also_for_tests("residuals")
residuals.glmmix <- function(
  object,
  type = c("response", "pearson", "quantile"),
  ...
) {
  object <- fit_of(object)
  check_unused(residuals.glmmix, ...)
  type <- check_choice(type, "type", c("response", "pearson", "quantile"))
  values <- residual_values(object, fit_arrays(object), type)
  stats::naresid(
    object$na.action,
    stats::setNames(values, rownames(object$model))
  )
}

#' @rdname residuals.glmmix
#' @export
#' @evalNamespace also_for_tests("fitted")
fitted.glmmix <- function(object, ...) {
  predict(object, ...)
}

residual_values <- function(fit, arrays, type) {
  predicted <- predictive(fit, arrays, fine = type == "quantile")
  laws <- predicted$laws
  prior <- law_chances(predicted)
  if (type == "quantile") {
    return(quantile_residuals(fit$spec$family, arrays, prior, laws))
  }
  kind <- kind_of(fit)
  response <- fit$spec$response
  if (kind$centre == "median") {
    return(median_residuals(predicted, arrays, type))
  }
  means <- kind$means(laws, response)
  mean <- rowSums(prior * means)
  residual <- kind$values(arrays, response) - mean
  residual[censored_rows(arrays)] <- NA
  if (type == "response") {
    return(residual)
  }
  variance <- rowSums(
    prior * (kind$variances(laws, response) + (means - mean)^2)
  )
  # A mean beyond all data has a variance that exists, but overflows.
  variance[!is.finite(variance) & abs(mean) > largest_value] <-
    .Machine$double.xmax
  replace(residual / sqrt(variance), !is.finite(variance) | variance == 0, NA)
}

# A count or a censored value has a range of places in its distribution, and
# takes a random one. Each tail is computed on its own, so that an outlier does
# not round to 1.
quantile_residuals <- function(family, arrays, prior, laws) {
  bounds <- response_bounds(arrays)
  bounds[, 1] <- bounds[, 1] - is_discrete(family)
  is_range <- any(bounds[, 1] != bounds[, 2])
  position <- if (is_range) stats::runif(nrow(bounds)) else 1
  tail <- function(probability) {
    at <- function(side) rowSums(prior * probability(bounds[, side]))
    pmax(position * at(2) + (1 - position) * if (is_range) at(1) else 0, 1e-300)
  }
  below <- tail(function(y) law_probabilities(laws, -Inf, y))
  above <- tail(function(y) law_probabilities(laws, y, Inf))
  sign(above - below) * stats::qnorm(pmin(below, above))
}

median_residuals <- function(predicted, arrays, type) {
  abort_if(
    type == "pearson",
    "argument",
    "Survival times have no Pearson residuals here.",
    i = "Use {.code type = \"quantile\"}."
  )
  replace(
    arrays$y - predictive_quantiles(predicted, 0.5),
    censored_rows(arrays),
    NA
  )
}
