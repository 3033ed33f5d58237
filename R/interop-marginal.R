#' Marginal means and effects, with emmeans and marginaleffects
#'
#' Both packages work on a fit or a test. By default they describe the whole
#' mixture: the mean over the subgroups, weighted by their shares. To get each
#' subgroup's own values, give `mode` to emmeans or `type` to marginaleffects.
#' These take the types of [predict.glmmix()] that do not use the outcome.
#'
#' ```r
#' # Means for everyone
#' emmeans(fit, ~ arm)
#' avg_predictions(fit, variables = "arm")
#'
#' # Means by subgroup
#' emmeans(fit, ~ arm | subgroup, mode = "subgroup")
#' avg_predictions(fit, variables = "arm", type = "subgroup")
#'
#' # Effects on the scale of the link
#' pairs(emmeans(fit, ~ arm | subgroup, mode = "link"))
#' avg_comparisons(fit, variables = "arm", type = "link")
#'
#' # Shares of the subgroups
#' emmeans(fit, ~ subgroup, mode = "prior")
#' avg_predictions(fit, type = "prior")
#' ```
#'
#' In emmeans, keep `subgroup` in the formula of a mode that has it. Otherwise
#' emmeans averages over the subgroups with equal weights, and not by their
#' shares. Survival and ordinal families have no mean, so they need a `mode`.
#' The types `"survival"` and `"rmst"` need `times`, and give the factor
#' `at_time`. The type `"probabilities"` gives the factor `category`.
#' marginaleffects calls each of these factors `group`.
#'
#' emmeans holds the variable of an offset at its mean, like any covariate. For
#' rates, give `offset = 0` to `emmeans()`. To compare rates on their own scale,
#' set the variable instead, as in `at = list(exposure = 1)`.
#'
#' An empty cell of two factors has no estimate. The limits of a probability are
#' cut off at 0 and 1. `joint_tests()` needs `mode = "link"`, and with several
#' subgroups `by = "subgroup"`: whether subgroups differ at all is for
#' [emtest()] to say. For averages over the patients, use marginaleffects and
#' not the `counterfactuals` of emmeans. Its `inferences()` can resample the
#' whole mixture, but not a subgroup's own values, since a refit may number the
#' subgroups differently.
#'
#' Standard errors come from the delta method on `vcov(fit, full = TRUE)`, and
#' tests are z tests. A fit that is ambiguous, or has a coefficient without a
#' standard error, is refused.
#'
#' @examplesIf requireNamespace("emmeans")
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson)
#' emmeans::emmeans(fit, ~tension)
#' emmeans::emmeans(fit, ~ wool | subgroup, mode = "link", type = "response")
#' @name marginal
NULL

check_wald <- function(fit) {
  abort_if(
    any(fit$ambiguous) || !all(with_limits_known(fit)$identified),
    "method",
    "Some coefficients are ambiguous, or have no standard error.",
    i = "Print the fit to see which. {.fn predict} gives the intervals that
         exist."
  )
}

# What predict() gives at `rows`, as a function of a fit with other estimates.
marginal_request <- function(fit, rows, type, times, subgroup) {
  asked <- prediction_request(fit, type, times, subgroup)
  check_hindsight(asked$type, TRUE, NULL)
  arrays <- new_arrays(fit, rows, inputs_needed[[asked$type]])
  values <- function(fit) {
    predicted_values(fit, arrays, asked$type, asked) +
      ifelse(is_inestimable(arrays), NA, 0)
  }
  c(asked, list(arrays = arrays, values = values))
}

# The covariates in the form that the user's data had them, and the response.
model_data <- function(fit) {
  columns <- frame_columns(fit$model)
  names <- intersect(
    union(fit$spec$columns, predictor_names(fit)),
    names(columns)
  )
  structure(
    columns[names],
    class = "data.frame",
    row.names = rownames(fit$model)
  )
}

predictor_names <- function(fit) {
  names(raw_covariates(fit, term_sets(fit$spec)))
}

check_own_covariance <- function(given) {
  abort_if(
    !is.null(given),
    "method",
    "A mixture takes no other covariance here.",
    i = "For robust tests of its coefficients, use {.fn lmtest::coeftest}."
  )
}

refuse_resampled_labels <- function(fit) {
  if (fit$m > 1 && is_resampled()) refuse_resampling("inferences")
}
