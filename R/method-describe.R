#' Describe who is in each subgroup
#'
#' Makes the "Table 1" of the subgroups: the mean of each numeric variable and
#' the share of each category, with intervals and a test of whether the
#' subgroups differ. The variables may be in the model or outside it, and may be
#' measured later.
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
#' @param fit A fit from [glmmix()] or a test from [emtest()]. Those of
#'   [imputed] data are pooled by Rubin's rules, which needs the package mitml.
#' @param formula A one-sided formula of variables, such as `~ age + sex`.
#'   Factors, text and logical values are categories. With `id`, a variable must
#'   have one value for each id, and ids are counted.
#' @param data The data frame that was fitted, with its rows in the same order.
#'   It is needed for variables that are not in the model. For imputed fits it
#'   may be the result of [mice::mice()].
#' @param ... For `plot()`, passed to `autoplot()`. Otherwise it must be empty.
#' @param level The level of the intervals.
#' @return A list of class `glmmix_description`, which prints as a table.
#' * `estimates`: a data frame with a row for each `variable`, `category` and
#'   `subgroup`. It has the `estimate`, which is a mean or a share, with its
#'   `std.error`, `conf.low` and `conf.high`, and for a numeric variable the
#'   standard deviation `sd`. The correction can take a share below 0, and it is
#'   then cut off there.
#' * `tests`: a data frame with each `variable`, the number `n` of patients who
#'   have it, and its `statistic`, `df` and `p.value`.
#' * `proportions`: the shares of the subgroups.
#'
#' `tidy()` gives the estimates with their variable's p-value, and `format()`
#' gives the printed table as a data frame of text, for [knitr::kable()].
#' @references Bolck A, Croon M, Hagenaars J (2004). Estimating latent structure
#'   models with categorical variables: one-step versus three-step estimators.
#'   *Political Analysis* 12, 3-27.
#' @examples
#' fit <- glmmix(log(FL) ~ log(CW), MASS::crabs)
#' described <- describe_subgroups(fit, ~ sp + sex + CW, MASS::crabs)
#' described
#' plot(described)
#' @export
describe_subgroups <- function(fit, formula, data = NULL, ..., level = 0.95) {
  fits <- if (inherits(fit, c("glmmix_imputed", "emtest_imputed"))) {
    lapply(c("mice", "mitml"), check_installed)
    lined_up_fits(fit$analyses)
  } else if (is_mixture(fit)) {
    list(fit_of(fit))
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
  parts <- lapply(names(variables), describe_variable, cases, level)
  estimates <- bind_tables(lapply(parts, `[[`, "estimates"))
  tests <- bind_tables(lapply(parts, `[[`, "test"))
  notes <- description_notes(fits, estimates, tests, variables)
  biased <- vapply(
    variables,
    function(x) any(x$inputs %in% lacking$inputs),
    TRUE
  )
  withheld <- c("std.error", "conf.low", "conf.high")
  estimates[estimates$variable %in% tests$variable[biased], withheld] <- NA
  tests[biased, c("statistic", "p.value")] <- NA
  description <- list(
    format_version = format_version,
    estimates = estimates,
    tests = tests,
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
  variables <- described_variables(fit, formula, data, only_part(design)$arrays)
  membership <- membership_state(fit, design)
  list(
    variables = lapply(variables, among_informed, membership),
    membership = membership,
    lacking = lacking_in_membership(fit, design)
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

# For each variable, its `values` by unit, the `inputs` that it is made of, and
# whether it `is_outcome`.
described_variables <- function(fit, formula, data, arrays) {
  rows <- if (is.null(data)) {
    frame_table(fit$model)
  } else {
    without_missing_codes(fitted_rows(fit, data, advice = NULL))
  }
  # A stray variable of the workspace must not stand in for a column.
  absent <- Filter(
    function(name) length(get0(name, environment(formula))) != 1,
    setdiff(all.vars(formula), c(names(rows), if (!is.null(data)) "."))
  )
  abort_if(
    length(absent) > 0,
    "variable",
    "{.var {absent}} {?is/are} not in the data.",
    i = if (is.null(data)) "Give the fitted data frame as {.arg data}."
  )
  frame <- with_context(
    "variable",
    "{.arg formula} cannot be evaluated.",
    stats::model.frame(formula, rows, na.action = stats::na.pass)
  )
  used <- rowSums(cbind(attr(terms(frame), "factors"))) > 0
  if (!any(used)) {
    abort_argument("formula", "a formula with at least one variable")
  }
  outcome <- all.vars(response_expression(fit$spec))
  outcome <- setdiff(outcome, names(raw_covariates(fit, term_sets(fit$spec))))
  Map(
    function(column, name, expression) {
      list(
        values = unit_values(column, name, arrays),
        inputs = all.vars(expression),
        is_outcome = any(all.vars(expression) %in% outcome) ||
          copies_response(column, fit$model[[1]])
      )
    },
    frame[used],
    names(frame)[used],
    variables_of(terms(frame))[used]
  )
}

# A numeric vector or a factor, with a value for each unit.
unit_values <- function(column, name, arrays) {
  values <- if (NCOL(column) == 1 && is.atomic(column)) axis_values(column)
  if (is.character(values) || is.logical(values) || is.factor(values)) {
    values <- factor(values)
  }
  fault <- if (!is.numeric(values) && !is.factor(values)) {
    "is neither a number nor a category"
  } else if (any(is.infinite(values))) {
    "has infinite values"
  } else if (nlevels(values) > 30) {
    "has more than 30 categories"
  } else if (all(is.na(values))) {
    "is missing for everyone"
  }
  abort_if(
    !is.null(fault),
    "variable",
    "{.var {name}} {fault}."
  )
  units <- unit_numbers(arrays)
  known <- which(!is.na(values))
  own <- values[known[match(seq_len(max(units)), units[known])]]
  abort_if(
    any(values != own[units], na.rm = TRUE),
    "variable",
    "{.var {name}} changes within an id.",
    i = "Give each id one value, such as its first or its mean."
  )
  if (is.factor(own)) own else as.double(own)
}
