#' @keywords internal
#' @aliases NULL emtest-package
#' @useDynLib emtest, .registration = TRUE
#' @importFrom rlang %||% .data
#' @importFrom stats coef confint family fitted formula gaussian logLik nobs
#' @importFrom stats anova drop1 makepredictcall reorder
#' @importFrom stats deviance df.residual model.frame model.matrix weights
#' @importFrom stats predict residuals sigma simulate terms update vcov
"_PACKAGE"
