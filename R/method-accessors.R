#' The likelihood, size and model of a fitted mixture
#'
#' The usual accessors. Each also takes the result of [emtest()], and then
#' applies to its fit.
#'
#' `logLik()` is the log-likelihood with all its constants and without any
#' penalty, so [AIC()] and [BIC()] compare with those of [glm()]. `nobs()` is
#' the sum of the frequency weights. With `id`, [BIC()] counts ids. For a rival
#' that [emtest()] fitted on the log scale, it is the log-likelihood of the
#' response before its logarithm was taken, like that of the test's other fits.
#'
#' `sigma()` is the standard deviation of the Gaussian family and the scale of
#' the Student and sinh-arcsinh families, one for each subgroup if variances are
#' unequal. For the Gamma and inverse Gaussian families it is the root of the
#' dispersion, and for counts 1. With a `dispersion` formula, it is the value
#' where that formula's columns and offset are 0.
#'
#' `weights()` gives each row's frequency times its number of trials, and
#' `df.residual()` is `nobs()` less the number of parameters. `model.matrix()`
#' has a column for each row of `coef(type = "matrix")`.
#'
#' `update()` refits, so it needs the data, and warns if they have changed.
#' Options such as `m` keep the values that they had in the fit. In `formula.`,
#' a bar addresses the two parts: `. ~ . | . + age` adds a shared term. Without
#' a bar, added terms vary, and removed terms go from both parts.
#'
#' @param object,x,formula A fit from [glmmix()] or a test from [emtest()].
#' @param formula. Changes to the formula.
#' @param evaluate `FALSE` returns the call.
#' @param ... For `update()`, arguments to change. Otherwise unused.
#' @return What the generic returns for a [glm()]. `formula()` gives a
#'   [Formula::Formula()].
#' @examples
#' fit <- glmmix(dist ~ speed, cars, m = 2)
#' logLik(fit)
#' sigma(fit)
#' BIC(fit, update(fit, m = 1))
#' @export
#' @evalNamespace also_for_tests("logLik")
logLik.glmmix <- function(object, ...) {
  object <- fit_of(object, several = TRUE)
  check_callers(object)
  warn_in_lrtest(object)
  structure(
    comparable_loglik(object),
    df = estimated_count(object),
    nobs = object$units,
    class = "logLik"
  )
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("nobs")
nobs.glmmix <- function(object, ...) {
  stored_fit(object, several = TRUE)$nobs
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("sigma")
sigma.glmmix <- function(object, ...) {
  refuse_sigma_callers()
  object <- fit_of(object)
  family <- object$spec$family
  values <- if (is_discrete(family)) {
    1
  } else {
    dispersions(object)^(0.5 / family_entry(family)$dispersion_power)
  }
  if (family$dispersion == "unequal" && !is_discrete(family)) {
    stats::setNames(values, seq_len(object$m))
  } else {
    values[1]
  }
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("family")
family.glmmix <- function(object, ...) {
  family_object(stored_fit(object)$spec$family)
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("formula")
formula.glmmix <- function(x, ...) {
  Formula::as.Formula(stored_fit(x)$spec$formula)
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("terms")
terms.glmmix <- function(x, ...) {
  stored_fit(x)$spec$outcome$terms
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("model.frame")
model.frame.glmmix <- function(formula, ...) {
  check_callers(stored_fit(formula))
  stored_fit(formula)$model
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("model.matrix")
model.matrix.glmmix <- function(object, ...) {
  check_unused(model.matrix.glmmix, ...)
  object <- stored_fit(object)
  set <- object$spec$outcome
  order <- order(!set$columns$varying)
  columns <- terms_matrix(set, object$model)
  structure(
    columns[, order, drop = FALSE],
    assign = set$columns$term[order],
    contrasts = attr(columns, "contrasts")
  )
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("weights")
weights.glmmix <- function(object, ...) {
  abort_if(
    !all(c(...) == "prior"),
    "method",
    "A mixture has only prior weights, and no others."
  )
  object <- stored_fit(object, several = TRUE)
  arrays <- main_part(design_of(object))$arrays
  stats::naresid(
    object$na.action,
    stats::setNames(arrays$weights * arrays$trials, rownames(object$model))
  )
}

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("df.residual")
df.residual.glmmix <- function(object, ...) {
  fit <- fit_of(object, several = TRUE)
  values <- sum(vapply(fit$parts, function(part) nrow(part$frame), 0))
  max(nobs(fit), values) - estimated_count(fit)
}
