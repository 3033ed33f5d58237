#' Fitted values and residuals of a mixture
#'
#' Both refer to the mixture as a whole, and not to a row's likeliest subgroup.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param type For `residuals()`:
#' * `"response"`: the outcome, or the observed proportion, less its mean.
#' * `"pearson"`: that over the mixture's standard deviation.
#' * `"quantile"`: the normal quantile of the outcome's place in its fitted
#'   distribution (Dunn and Smyth, 1996). These are standard normal if the model
#'   is right. For a discrete response they are randomised, so set a seed.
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
residuals.glmmix <- function(
  object,
  type = c("response", "pearson", "quantile"),
  ...
) {
  object <- current(object)
  check_unused(residuals.glmmix, ...)
  type <- check_choice(type, "type", c("response", "pearson", "quantile"))
  values <- residual_values(object, design_of(object)$arrays, type)
  stats::naresid(
    object$na.action,
    stats::setNames(values, rownames(object$model))
  )
}

#' @rdname residuals.glmmix
#' @export
fitted.glmmix <- function(object, ...) {
  predict(object, ...)
}

residual_values <- function(fit, arrays, type) {
  law <- subgroup_laws(fit, arrays)
  prior <- prior_matrix(fit, arrays$membership)
  mean <- rowSums(prior * law$mean)
  residual <- arrays$y / arrays$trials - mean
  switch(
    type,
    response = residual,
    pearson = residual /
      sqrt(rowSums(
        prior * (subgroup_variances(fit, law) + (law$mean - mean)^2)
      )),
    quantile = quantile_residuals(fit$spec$family, arrays$y, prior, law)
  )
}

# Each tail is computed on its own, so that an outlier does not round to 1.
quantile_residuals <- function(family, y, prior, law) {
  discrete <- is_discrete(family)
  position <- if (discrete) stats::runif(length(y)) else 1
  tail <- function(lower) {
    at <- function(y) {
      rowSums(prior * family_entry(family)$probability(y, law, lower))
    }
    pmax(position * at(y) + (1 - position) * at(y - discrete), 1e-300)
  }
  below <- tail(TRUE)
  above <- tail(FALSE)
  sign(above - below) * stats::qnorm(pmin(below, above))
}
