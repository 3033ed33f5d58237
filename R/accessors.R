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
logLik.glmmix <- function(object, ...) {
  object <- current(object)
  check_likelihood_callers(object)
  structure(
    comparable_loglik(object),
    df = length(object$estimates),
    nobs = object$units,
    class = "logLik"
  )
}

# A rival on the log scale stands for a model of the response itself.
comparable_loglik <- function(fit) {
  fit$loglik -
    if (isTRUE(fit$logged)) log_jacobian(design_of(fit)$arrays) else 0
}

#' @rdname logLik.glmmix
#' @export
nobs.glmmix <- function(object, ...) {
  current(object)$nobs
}

#' @rdname logLik.glmmix
#' @export
sigma.glmmix <- function(object, ...) {
  # Older emmeans would make prediction intervals of it, and does without.
  refuse_callers("emmeans", "ref_grid")
  object <- current(object)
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
family.glmmix <- function(object, ...) {
  family_object(current(object)$spec$family)
}

#' @rdname logLik.glmmix
#' @export
formula.glmmix <- function(x, ...) {
  formula <- current(x)$spec$formula
  if (length(frames_of("sandwich")) > 0) {
    environment(formula) <- cluster_environment(current(x))
  }
  Formula::as.Formula(formula)
}

#' @rdname logLik.glmmix
#' @export
terms.glmmix <- function(x, ...) {
  current(x)$spec$outcome$terms
}

#' @rdname logLik.glmmix
#' @export
model.frame.glmmix <- function(formula, ...) {
  refuse_linear_checks()
  refuse_fixed_coefficients(current(formula))
  current(formula)$model
}

#' @rdname logLik.glmmix
#' @export
model.matrix.glmmix <- function(object, ...) {
  check_unused(model.matrix.glmmix, ...)
  part <- current(object)$spec$outcome
  order <- order(!part$columns$varying)
  columns <- part_matrix(part, object$model)
  structure(
    columns[, order, drop = FALSE],
    assign = part$columns$term[order],
    contrasts = attr(columns, "contrasts")
  )
}

#' @rdname logLik.glmmix
#' @export
weights.glmmix <- function(object, ...) {
  if (!all(c(...) == "prior")) {
    abort_emtest("method", "A mixture has only prior weights, and no others.")
  }
  arrays <- design_of(current(object))$arrays
  stats::naresid(
    object$na.action,
    stats::setNames(arrays$weights * arrays$trials, rownames(object$model))
  )
}

#' @rdname logLik.glmmix
#' @export
df.residual.glmmix <- function(object, ...) {
  nobs(object) - length(object$estimates)
}
