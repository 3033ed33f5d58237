#' @details
#' Start with [emtest()], which asks whether the patients fall into hidden
#' subgroups, and how many. In its formula `y ~ x | z`, the effects of `x` vary
#' between subgroups and those of `z` are shared. [supported_fit()] then gives
#' the model to report, which has the usual methods of a [glm()].
#'
#' * [describe_subgroups()] compares the subgroups in other variables.
#' * [glmmix()] fits a mixture with as many subgroups as you choose, and
#'   [glmmix_family] lists the outcomes that it takes.
#' * [cv_glmmix()] asks whether a mixture predicts better than one regression.
#' * [emtest_study()] finds the power of a planned study.
#'
#' `vignette("emtest")` is a first analysis, and `vignette("results")` explains
#' each answer and each warning.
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
also_for_tests <- function(generic, kind = NULL) {
  fit <- paste(c("glmmix", kind), collapse = "_")
  test <- if (is.null(kind)) "glmmix_emtest" else paste0("emtest_", kind)
  method <- paste0(sub(".*::", "", generic), ".", fit)
  sprintf("S3method(%s,%s,%s)", generic, test, method)
}
