# A test answers the methods of a fit with its own fit.

#' @export
coef.glmmix_emtest <- function(object, ...) coef(fit_of(object), ...)

#' @export
vcov.glmmix_emtest <- function(object, ...) vcov(fit_of(object), ...)

#' @export
confint.glmmix_emtest <- function(object, ...) confint(fit_of(object), ...)

#' @export
predict.glmmix_emtest <- function(object, ...) predict(fit_of(object), ...)

#' @export
fitted.glmmix_emtest <- function(object, ...) fitted(fit_of(object), ...)

#' @export
residuals.glmmix_emtest <- function(object, ...) residuals(fit_of(object), ...)

#' @export
simulate.glmmix_emtest <- function(object, ...) simulate(fit_of(object), ...)

#' @export
logLik.glmmix_emtest <- function(object, ...) logLik(fit_of(object), ...)

#' @export
nobs.glmmix_emtest <- function(object, ...) nobs(fit_of(object), ...)

#' @export
sigma.glmmix_emtest <- function(object, ...) sigma(fit_of(object), ...)

#' @export
family.glmmix_emtest <- function(object, ...) family(fit_of(object), ...)

#' @export
formula.glmmix_emtest <- function(x, ...) formula(fit_of(x), ...)

#' @export
terms.glmmix_emtest <- function(x, ...) terms(fit_of(x), ...)

#' @export
model.frame.glmmix_emtest <- function(formula, ...) model.frame(fit_of(formula))

#' @export
model.matrix.glmmix_emtest <- function(object, ...) {
  model.matrix(fit_of(object), ...)
}

#' @export
weights.glmmix_emtest <- function(object, ...) weights(fit_of(object), ...)

#' @export
df.residual.glmmix_emtest <- function(object, ...) df.residual(fit_of(object))

#' @export
coef.summary.glmmix_emtest <- function(object, ...) object$fit$coefficients
