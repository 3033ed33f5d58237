#' @keywords internal
#' @aliases NULL emtest-package
#' @importFrom statmod dinvgauss pinvgauss rinvgauss
#' @useDynLib emtest, .registration = TRUE
#' @importFrom rlang %||% .data
#' @importFrom stats coef confint family fitted formula gaussian logLik nobs
#' @importFrom stats model.frame
#' @importFrom stats predict residuals sigma simulate terms update vcov
"_PACKAGE"

# The layout of saved fits and tests. Raising it needs a migration.
format_version <- 1L
