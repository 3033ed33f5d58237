#' @keywords internal
#' @aliases NULL emtest-package
#' @useDynLib emtest, .registration = TRUE
#' @importFrom rlang %||% .data
#' @importFrom stats coef confint family fitted formula gaussian logLik nobs
#' @importFrom stats anova drop1 makepredictcall reorder
#' @importFrom stats deviance df.residual model.frame model.matrix weights
#' @importFrom stats predict residuals sigma simulate terms update vcov
"_PACKAGE"

# The line of NAMESPACE that gives a test the method of a fit. Such a method
# reads its object through fit_of().
also_for_tests <- function(generic) {
  method <- paste0(sub(".*::", "", generic), ".glmmix")
  sprintf("S3method(%s,glmmix_emtest,%s)", generic, method)
}
