#' Methods for a fit of several outcomes
#'
#' A fit of several [outcomes()], or of a multinomial one, answers the usual
#' methods. Those that concern one outcome take its name as `outcome`. Without
#' that they give a list by outcome, unless the model has only one. A test from
#' [emtest()] passes them on to its `fit`.
#'
#' [coef()], [vcov()] and [tidy()] give the parameters of all outcomes, or of
#' the one that is named. These work as they do for one outcome: [confint()],
#' [logLik()], [AIC()], [BIC()], [nobs()], [update()], [reorder()] by numbers or
#' by a coefficient, [glance()], [anova()] between nested fits, and
#' [describe_subgroups()]. A coefficient's name starts with that of its outcome,
#' as in `bili:year[2]`. [nobs()] counts patients, and [df.residual()] starts
#' from the number of values.
#'
#' [emtest_study()] takes such a fit as a pilot study, and [glmmix_scenario()]
#' describes one from assumed values. [predict.glmmix_outcomes()] and
#' [plot.glmmix_outcomes()] have pages of their own. Wald tests of coefficients
#' work, as by `lmtest::coeftest()` and `car::linearHypothesis()`. [drop1()],
#' [cv_glmmix()] and whatever needs the terms of one regression, such as
#' emmeans, `car::Anova()` and sandwich, are refused.
#'
#' @param object,x,formula A fit or a test.
#' @param outcome The name of one outcome.
#' @param type For `tidy()`, `"coefficients"` or `"profile"`. The profile has
#'   each subgroup's mean of an outcome, its probability of each category, or
#'   its survival at the median follow-up. With covariates those are averaged
#'   over the rows of the data. For `residuals()`, as in [residuals.glmmix()]. A
#'   multinomial outcome, or an ordinal one without covariates, has only
#'   `"response"`, with a column for each category.
#' @param conf.int,conf.level Whether to add intervals, and their level.
#' @param nsim,seed As in [stats::simulate()].
#' @param data,newdata The fitted data, or new patients.
#' @param digits The significant digits to print.
#' @param sigma Unused.
#' @param ... Passed on to the method for one outcome.
#' @return `summary()` gives a list with the tables `profile`, `coefficients`,
#'   `subgroups`, `others` and `membership`, and the `criteria`. `others` has
#'   the standard deviations, shapes, correlations, loadings and links.
#'
#'   `augment()` gives a row for each patient, with the likeliest `.class` and
#'   the posterior probabilities. Without `id`, those are added to the `data`.
#'
#'   `simulate()` gives a list of `nsim` sets of outcomes, drawn at the fitted
#'   rows. Each is a data frame, or with `id` a list by outcome.
#' @examples
#' fit <- glmmix(outcomes(eruptions, waiting) ~ 1, faithful)
#' summary(fit)
#' tidy(fit, type = "profile", conf.int = TRUE)
#' head(augment(fit, faithful))
#' head(residuals(fit, "quantile", outcome = "waiting"))
#' @name outcome-methods
NULL

# `answer(name)` for the `outcome` that was asked for, or else for each of
# `among`.
per_outcome <- function(fit, outcome, answer, among = names(fit$parts)) {
  if (is.null(outcome) && length(fit$parts) > 1) {
    return(lapply(stats::setNames(nm = among), answer))
  }
  answer(check_outcome(fit, outcome %||% names(fit$parts)))
}

check_outcome <- function(fit, outcome) {
  if (!rlang::is_string(outcome)) {
    abort_argument("outcome", "the name of one outcome")
  }
  check_outcome_names(outcome, names(fit$parts), "outcome")
  outcome
}

is_of_outcome <- function(fit, names, outcome) {
  is.null(outcome) |
    names %in% if (!is.null(outcome)) check_outcome(fit, outcome)
}

# Which of these parameters belong to the `outcome`, or all if it is NULL.
of_outcome <- function(object, names, outcome) {
  fit <- stored_fit(object, several = TRUE)
  table <- fit$parameters
  is_of_outcome(fit, table$outcome[match(names, table$name)], outcome)
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("coef", "outcomes")
coef.glmmix_outcomes <- function(object, ..., outcome = NULL) {
  values <- coef.glmmix(object, ...)
  if (!is.matrix(values)) {
    return(values[of_outcome(object, names(values), outcome)])
  }
  shared <- of_outcome(object, rownames(values), outcome)
  varying <- of_outcome(object, paste0(rownames(values), "[1]"), outcome)
  values[shared | varying, , drop = FALSE]
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("vcov", "outcomes")
vcov.glmmix_outcomes <- function(object, ..., outcome = NULL) {
  covariance <- vcov.glmmix(object, ...)
  kept <- of_outcome(object, rownames(covariance), outcome)
  covariance[kept, kept, drop = FALSE]
}

ask_each_outcome <- function(object, outcome, generic) {
  fit <- stored_fit(object, several = TRUE)
  per_outcome(fit, outcome, function(name) generic(as_bare_outcome(fit, name)))
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("family", "outcomes")
family.glmmix_outcomes <- function(object, outcome = NULL, ...) {
  ask_each_outcome(object, outcome, family)
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("formula", "outcomes")
formula.glmmix_outcomes <- function(x, outcome = NULL, ...) {
  ask_each_outcome(x, outcome, formula)
}

# Other packages take the terms and the frame for those of the whole model.
needed_outcome <- function(object, outcome) {
  fit <- stored_fit(object, several = !is.null(outcome))
  as_bare_outcome(fit, check_outcome(fit, outcome))
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("terms", "outcomes")
terms.glmmix_outcomes <- function(x, outcome = NULL, ...) {
  terms(needed_outcome(x, outcome))
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("model.frame", "outcomes")
model.frame.glmmix_outcomes <- function(formula, outcome = NULL, ...) {
  model.frame(needed_outcome(formula, outcome))
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("model.matrix", "outcomes")
model.matrix.glmmix_outcomes <- function(object, outcome = NULL, ...) {
  model.matrix(needed_outcome(object, outcome), ...)
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("sigma", "outcomes")
sigma.glmmix_outcomes <- function(object, outcome = NULL, ...) {
  fit <- without_traits(fit_of(object, several = TRUE))
  per_outcome(
    fit,
    outcome,
    function(name) {
      if (is_viewless(fit, name)) 1 else sigma(outcome_view(fit, name))
    },
    outcomes_where(fit, function(spec) !is_discrete(spec$family))
  )
}

# A trait on the random effects would be part of them.
effects_by_outcome <- function(fit, outcome, answer) {
  among <- outcomes_where(fit, function(spec) !is.null(spec$random))
  abort_if(
    length(among) == 0 || !all(outcome %in% among) || has_traits(fit),
    "method",
    if (has_traits(fit)) {
      "The random effects of a fit with traits are not available."
    } else {
      "This {if (is.null(outcome)) 'fit' else 'outcome'} has no random effects."
    }
  )
  per_outcome(fit, outcome, answer, among)
}

# nolint start: object_name_linter. The generic fixes the name.

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("VarCorr", "outcomes")
VarCorr.glmmix_outcomes <- function(x, sigma = 1, outcome = NULL, ...) {
  fit <- fit_of(x, several = TRUE)
  effects_by_outcome(fit, outcome, function(name) {
    VarCorr(outcome_view(fit, name), ...)
  })
}

# nolint end

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("ranef", "outcomes")
ranef.glmmix_outcomes <- function(object, outcome = NULL, ...) {
  fit <- fit_of(object, several = TRUE)
  check_unused(ranef.glmmix_outcomes, ...)
  posterior <- posterior_matrix(fit, fit_arrays(fit))
  effects_by_outcome(fit, outcome, function(name) {
    view <- outcome_view(fit, name)
    patients <- unique(fit$parts[[name]]$patients)
    weighted <- function(k) ranef(view, subgroup = k) * posterior[patients, k]
    Reduce(`+`, lapply(seq_len(fit$m), weighted))
  })
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("residuals", "outcomes")
residuals.glmmix_outcomes <- function(
  object,
  type = "response",
  outcome = NULL,
  ...
) {
  fit <- fit_of(object, several = TRUE)
  check_unused(residuals.glmmix_outcomes, ...)
  per_outcome(fit, outcome, function(name) {
    if (!is_viewless(fit, name)) {
      return(residuals(outcome_view(fit, name), type))
    }
    check_choice(type, "type", "response")
    part <- fit$parts[[name]]
    fitted <- predict(fit, outcome = name)
    y <- stats::naresid(attr(part$frame, "na.action"), part_arrays(part)$y)
    if (is.matrix(fitted)) (col(fitted) == y + 1) - fitted else y - fitted
  })
}

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("simulate", "outcomes")
simulate.glmmix_outcomes <- function(object, nsim = 1, seed = NULL, ...) {
  fit <- fit_of(object, several = TRUE)
  check_unused(simulate.glmmix_outcomes, ...)
  nsim <- check_count(nsim, "nsim")
  design <- design_of(fit)
  lapply(design$parts, check_no_intervals)
  arrays <- design_arrays(design)
  has_id <- !is.null(fit$spec[["id"]])
  patients <- stats::naresid(
    fit$na.action,
    stats::setNames(seq_along(arrays$y), rownames(fit$model))
  )
  as_observed <- function(part, drawn) {
    rows <- if (has_id) order(drawn$row) else match(patients, drawn$patient)
    own <- take_rows(with_drawn_rows(part, drawn)$arrays, rows)
    kind_of(part)$as_observed(own, part$spec$response, part$frame[[1]])
  }
  state <- local_seed(seed)
  draws <- lapply(seq_len(nsim), function(draw) {
    drawn <- drawn_patients(fit, arrays, FALSE)$outcomes
    values <- Map(as_observed, design$parts, drawn)
    if (has_id) values else patient_table(values, names(patients))
  })
  structure(draws, names = paste0("sim_", seq_len(nsim)), seed = state)
}

# nolint start: object_name_linter. The generic fixes these names.

#' @rdname outcome-methods
#' @export
tidy.glmmix_outcomes <- function(
  x,
  conf.int = FALSE,
  conf.level = 0.95,
  ...,
  type = c("coefficients", "profile"),
  outcome = NULL
) {
  x <- current(x)
  if (check_choice(type, "type", c("coefficients", "profile")) == "profile") {
    table <- tibble::as_tibble(profile_table(x, conf.level))
    is_limit <- startsWith(names(table), "conf.")
    table <- table[check_flag(conf.int, "conf.int") | !is_limit]
  } else {
    table <- tidy.glmmix(x, conf.int, conf.level, ...)
    rows <- match(table$parameter, x$parameters$name)
    table$term <- x$parameters$label[rows]
    table <- tibble::tibble(outcome = x$parameters$outcome[rows], table)
  }
  table[is_of_outcome(x, table$outcome, outcome), ]
}

# nolint end

#' @rdname outcome-methods
#' @export
#' @evalNamespace also_for_tests("augment", "outcomes")
augment.glmmix_outcomes <- function(x, data = NULL, newdata = NULL, ...) {
  fit <- fit_of(x, several = TRUE)
  check_unused(augment.glmmix_outcomes, ...)
  id <- fit$spec[["id"]]
  if (is.null(newdata)) {
    arrays <- fit_arrays(fit)
    labels <- rownames(fit$model)
    rows <- if (is.null(id)) fitted_patients(fit, data)
  } else {
    read <- new_patients(fit, newdata)
    arrays <- new_patient_arrays(fit, read)
    labels <- read$labels
    rows <- if (is.null(id)) read$frames[[1]]
  }
  posterior <- seen_posteriors(fit, arrays)
  table <- tibble::new_tibble(
    if (is.null(id)) c(as.list(rows)) else list(.id = labels),
    nrow = length(labels)
  )
  table$.class <- factor(max.col(posterior, "first"), seq_len(fit$m))
  table[paste0(".posterior_", seq_len(fit$m))] <- as.data.frame(posterior)
  table
}
