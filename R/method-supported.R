#' The model that a test's verdict supports
#'
#' `supported_fit()` is the model to report after [emtest()]. It is an ordinary
#' [glmmix()] fit, so [summary()], [predict()], [plot()] and
#' [describe_subgroups()] work on it, and its `call` fits it again.
#'
#' If the verdict is two or more subgroups, the fit has that many, in the form
#' that is best by BIC. Your formula and family stay. Beyond them it may have:
#' * unequal variances;
#' * covariates in `membership`, and their squares, where the subgroups differ
#'   in those;
#' * curves, products, a link or random effects that the rival needed, if the
#'   subgroups need them too. A square, a cubic or a logarithm stands in for a
#'   spline where it does about as well.
#'
#' Only forms that fit better than the rival by AICc are considered.
#'
#' If the verdict is one population, the fit is the rival that won, or your own
#' model if no test rejected it. A rival can have another family, and can be for
#' the logarithm of the response, so read its formula.
#'
#' Any rows that the verdict set aside are left out, through `subset`. The form
#' was chosen on these data, and the standard errors do not allow for that.
#'
#' The other methods of a test, such as [coef()], use the model as you wrote it
#' with `n_subgroups` subgroups. They warn when that is not the supported model.
#'
#' @param test The result of [emtest()]. A test that was saved before this
#'   function existed gives the best of the fits that it holds.
#' @return A fit of class `glmmix`.
#' @examples
#' set.seed(1)
#' result <- emtest(Sepal.Width ~ Sepal.Length, iris, replicates = 99)
#' fit <- supported_fit(result)
#' fit
#' table(predict(fit, type = "class"), iris$Species)
#' @export
supported_fit <- function(test) {
  abort_if(
    inherits(test, "emtest_imputed"),
    "method",
    "Each imputation has its own verdict, and its own supported model.",
    i = "See them with {.code lapply(test$analyses, supported_fit)}. To pool,
         choose one form and give it to {.fn glmmix} with the imputed data."
  )
  if (!inherits(test, "glmmix_emtest")) {
    abort_argument("test", "the result of `emtest()`")
  }
  fit <- supported_or_null(current(test))
  abort_if(
    is.null(fit),
    "no_verdict",
    "This test does not say how many subgroups withstand the rivals.",
    i = "Run {.fn emtest} without {.arg m0}, and with {.code rivals = TRUE}."
  )
  fit
}

# The fit itself, or that of a test. The user hears once if a test's verdict
# does not support it.
fit_of <- function(object, several = FALSE) {
  fit <- stored_fit(object, several)
  if (inherits(object, "glmmix_emtest")) {
    notes <- notes_with(fit$notes, "unsupported")
    if (length(notes) > 0 && is_first_use(object$tests)) raise_notes(notes)
  }
  fit
}
