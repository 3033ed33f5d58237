#' Describe who is in each subgroup
#'
#' Makes the "Table 1" of the subgroups: the mean of each numeric variable, the
#' share of each category and the survival curve of each `Surv()` variable, with
#' intervals and a test of whether the subgroups differ. The variables may be in
#' the model or outside it, and may be measured later.
#'
#' Do not tabulate variables by `predict(type = "class")`. Some patients are put
#' in the wrong class, which shrinks real differences. And how well a patient is
#' classified depends on the covariates, which invents false ones: under
#' `y ~ 0 + treated`, every control lands in the largest class.
#'
#' @section The method, and what it assumes:
#' Each variable is regressed on the patients' posterior probabilities of the
#' subgroups. That is the correction of Bolck, Croon and Hagenaars (2004) with
#' proportional assignment. With a `membership` formula, the regression uses
#' only what the outcome adds to the prior probabilities, and the part that the
#' membership covariates explain is added back. Standard errors are of the
#' sandwich kind, and allow for the estimation of the mixture. The test is a
#' Wald test, with that variance or with the one that an unrelated variable
#' would have, whichever is more cautious. It merges categories of fewer than
#' five patients. A subgroup whose mean is worth fewer than five classified
#' patients gets no interval, and the variable then no test.
#'
#' It assumes that
#' * the mixture is right, with this number of subgroups. Above all, a covariate
#'   of the model that differs between the subgroups must be in `membership`
#'   too. If a likelihood ratio test at level 0.05 says that one is lacking
#'   there, and adding it would move 3% of the patients to another subgroup, a
#'   warning comes. Those covariates then get no interval or test;
#' * within a subgroup, the variable is unrelated to the part of the outcome
#'   that the model leaves unexplained. This fails for a later measurement of
#'   the same outcome or its change from baseline, and for a covariate that
#'   belongs in the model but is not there. Subgroups then seem to differ more
#'   than they do;
#' * the difference between subgroups is the same at all values of the model's
#'   covariates. A variable that varies only among the patients whose outcome
#'   tells of their subgroup, such as a side effect in the treated arm, is
#'   therefore described among those alone;
#' * within a subgroup, whether the variable is missing has nothing to do with
#'   its value or with the outcome. It may be missing more often in one subgroup
#'   than in another, since the subgroups' shares are estimated anew among the
#'   patients who have it.
#'
#' The outcome itself is averaged with the posterior probabilities as weights,
#' and gets no test, since the subgroups were made to differ in it. A variable
#' gets no test either if the data cannot tell how it relates to the subgroups.
#' That is so for the arm of a trial in which controls say nothing of their
#' subgroup. The estimates then show what the model assumes: no difference.
#'
#' @section Survival times:
#' For `Surv(time, status)`, each subgroup gets a Kaplan-Meier curve whose
#' numbers at risk and events are corrected in the same way. The table has its
#' values at `times`, and the restricted mean: the mean time without the event,
#' up to the last of `times`. The test compares those means, so it does not need
#' proportional hazards. `plot(type = "survival")` draws the curves. Where the
#' subgroups overlap, the correction can make a curve rise a little.
#'
#' Censoring may differ between the subgroups, but within each it must be
#' unrelated to the event, and to the model's outcome and covariates. In a trial
#' whose controls say nothing of their subgroup, the curves are those of the
#' treated. A curve ends when those at risk tell no more than five patients
#' whose subgroup was known. Follow-up must start after the model's outcome was
#' measured: otherwise a patient had to survive in order to be seen in a
#' subgroup.
#'
#' @section Pairs of subgroups:
#' With `type = "differences"`, the methods give each row's difference between
#' every two subgroups. Its interval combines the two subgroups' own intervals
#' with their correlation (Zou and Donner, 2008). Its test is the cautious Wald
#' test of that row alone, so it can miss what the interval shows. Holm's method
#' adjusts the p-values of a row for the number of pairs, and the intervals are
#' not adjusted. A difference that cannot be tested gets no interval.
#'
#' @param fit A fit from [glmmix()] or a test from [emtest()]. Those of
#'   [imputed] data are pooled by Rubin's rules, which needs the package mitml.
#' @param formula A one-sided formula of variables, such as `~ age + sex`.
#'   Factors, text and logical values are categories, and a `Surv()` must be
#'   right-censored. With `id`, a variable must have one value for each id, and
#'   ids are counted.
#' @param data The data frame that was fitted, with its rows in the same order.
#'   It is needed for variables that are not in the model. For imputed fits it
#'   may be the result of [mice::mice()].
#' @param ... For `plot()`, passed to `autoplot()`. Otherwise it must be empty.
#' @param level The level of the intervals.
#' @param times Up to ten times at which to describe every `Surv()` variable, in
#'   its own unit. The default is the last round time at which each subgroup has
#'   about ten patients at risk, or half of its patients. It ignores a subgroup
#'   of fewer than ten.
#' @return A list of class `glmmix_description`, which prints as a table.
#' * `estimates`: a data frame with a row for each `variable`, `category` and
#'   `subgroup`. It has the `estimate`, which is a mean or a share, with its
#'   `std.error`, `conf.low` and `conf.high`, and for a numeric variable the
#'   standard deviation `sd`. The correction can take a share below 0, and it is
#'   then cut off there. The rows of a `Surv()` variable have a `time`. Their
#'   category is `"survival"`, or `NA` for the restricted mean.
#' * `tests`: a data frame with each `variable`, the number `n` of patients who
#'   have it, and its `statistic`, `df` and `p.value`.
#' * `differences`: a data frame with the `estimate` of each `subgroup` less
#'   that of the one it is set `versus`, with its `std.error`, `conf.low`,
#'   `conf.high`, `p.value` and `p.adjusted`.
#' * `curves`: a data frame of the `survival` at each `time`, by `variable` and
#'   `subgroup`. It is `NULL` without a `Surv()` variable.
#' * `proportions`: the shares of the subgroups.
#'
#' `tidy()` gives the estimates with their variable's p-value, and `format()`
#' gives the printed table as a data frame of text, for [knitr::kable()].
#' @references Bolck A, Croon M, Hagenaars J (2004). Estimating latent structure
#'   models with categorical variables: one-step versus three-step estimators.
#'   *Political Analysis* 12, 3-27.
#'
#'   Zou GY, Donner A (2008). Construction of confidence limits about effect
#'   measures: a general approach. *Statistics in Medicine* 27, 1693-1702.
#' @examples
#' fit <- glmmix(log(FL) ~ log(CW), MASS::crabs)
#' described <- describe_subgroups(fit, ~ sp + sex + CW, MASS::crabs)
#' described
#' plot(described)
#' print(described, type = "differences")
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # Simulated patients. Those with the higher marker die sooner.
#' set.seed(1)
#' high <- runif(400) < 0.4
#' lifetime <- rexp(400, ifelse(high, 0.3, 0.1))
#' patients <- data.frame(marker = rnorm(400, 3 * high))
#' patients$death <- survival::Surv(pmin(lifetime, 8), lifetime < 8)
#' fit <- glmmix(marker ~ 1, patients)
#' later <- describe_subgroups(fit, ~death, patients, times = c(2, 5))
#' later
#' plot(later, type = "survival")
#' @export
describe_subgroups <- function(
  fit,
  formula,
  data = NULL,
  ...,
  level = 0.95,
  times = NULL
) {
  fits <- if (inherits(fit, c("glmmix_imputed", "emtest_imputed"))) {
    lapply(c("mice", "mitml"), check_installed)
    lined_up_fits(fit$analyses)
  } else if (is_mixture(fit)) {
    list(fit_of(fit, several = TRUE))
  } else {
    abort_argument("fit", "a fit from `glmmix()` or a test from `emtest()`")
  }
  check_unused(describe_subgroups, ...)
  level <- check_probability(level, "level")
  lapply(fits, check_describable)
  if (missing(formula) || !rlang::is_formula(formula, TRUE, lhs = FALSE)) {
    abort_argument("formula", "a one-sided formula such as `~ age + sex`")
  }
  cases <- Map(described_case, fits, list(formula), data_of_each(fits, data))
  # With imputations, it takes half of them to show that a covariate is lacking.
  lacking <- without_nulls(lapply(cases, `[[`, "lacking"))
  lacking <- if (2 * length(lacking) >= length(cases)) lacking[[1]]
  raise_notes(lacking$notes)
  variables <- cases[[1]]$variables
  times <- check_described_times(times, variables)
  parts <- lapply(names(variables), describe_variable, cases, level, times)
  stacked <- function(name) bind_tables(lapply(parts, `[[`, name))
  estimates <- stacked("estimates")
  tests <- stacked("test")
  notes <- description_notes(fits, estimates, tests, variables)
  biased <- vapply(
    variables,
    function(x) any(x$inputs %in% lacking$inputs),
    TRUE
  )
  withheld <- function(table) {
    is_inferred <- grepl("^(std|conf|p)[.]|^statistic$", names(table))
    table[table$variable %in% names(variables)[biased], is_inferred] <- NA
    table
  }
  description <- list(
    format_version = format_version,
    estimates = withheld(estimates),
    tests = withheld(tests),
    differences = withheld(stacked("differences")),
    curves = stacked("curves"),
    proportions = mean_of(lapply(fits, `[[`, "proportions")),
    level = level,
    notes = c(notes_with(fits[[1]]$notes, "unsupported"), lacking$notes, notes)
  )
  structure(description, class = "glmmix_description")
}

# The data of each fit. A data frame beside imputed fits gets their imputed
# columns.
data_of_each <- function(fits, data) {
  if (is_imputed(data) && data$m == length(fits)) {
    return(mice::complete(data, "all"))
  }
  lapply(fits, function(fit) {
    if (
      length(fits) > 1 &&
        is.data.frame(data) &&
        nrow(data) == attr(fit$model, "data_rows")
    ) {
      data <- data[attr(fit$model, "rows"), , drop = FALSE]
      columns <- frame_columns(fit$model)
      for (name in intersect(names(columns), names(data))) {
        gaps <- is.na(data[[name]])
        data[[name]][gaps] <- columns[[name]][gaps]
      }
    }
    data
  })
}

described_case <- function(fit, formula, data) {
  design <- design_of(fit)
  variables <- described_variables(fit, formula, data, design_arrays(design))
  membership <- membership_state(fit, design)
  list(
    variables = lapply(variables, among_informed, membership),
    membership = membership,
    lacking = if (!has_outcomes(design)) lacking_in_membership(fit, design)
  )
}

check_describable <- function(fit) {
  void <- c("empty_subgroup", "coinciding_subgroups", "collapsed")
  abort_if(
    fit$m == 1 || any(note_causes(fit$notes) %in% void),
    "method",
    "This fit has no distinct subgroups to describe.",
    i = if (fit$m > 1) "Print it to see why, and lower {.arg m}."
  )
}
