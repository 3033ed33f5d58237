# A fit as the packages insight and parameters see it. marginaleffects reads a
# model through insight too.

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method insight::find_formula
#' @evalNamespace also_for_tests("insight::find_formula")
find_formula.glmmix <- function(x, ...) {
  spec <- fit_of(x)$spec
  sets <- c(
    conditional = "outcome",
    extra = "membership",
    dispersion = "dispersion"
  )
  if (!has_membership(spec)) {
    sets <- sets[-2]
  }
  formulas <- lapply(sets[sets %in% names(spec)], function(set) {
    formula(spec[[set]]$terms)
  })
  structure(formulas, class = c("insight_formula", "list"))
}

#' @exportS3Method insight::model_info
#' @evalNamespace also_for_tests("insight::model_info")
model_info.glmmix <- function(x, ...) {
  refuse_count_checks()
  stored_fit(x)
  NextMethod()
}

#' @exportS3Method insight::get_data
#' @evalNamespace also_for_tests("insight::get_data")
get_data.glmmix <- function(x, ...) {
  # marginaleffects would hide a refusal here, and shows that of its next step.
  is_refused <- has_parts(stored_fit(x, several = TRUE)$spec)
  if (is_refused && is_called_by("marginaleffects")) {
    return(data.frame(rowid = 1L))
  }
  fit <- fit_of(x)
  data <- model_data(fit)
  # marginaleffects breaks on a response of several columns, such as a Surv().
  if (is_called_by("marginaleffects") && NCOL(fit$model[[1]]) > 1) {
    data[[fit$spec$response$name]] <- NULL
  }
  data
}

#' @exportS3Method insight::find_parameters
#' @evalNamespace also_for_tests("insight::find_parameters")
find_parameters.glmmix <- function(x, flatten = FALSE, ...) {
  names <- names(coef(x))
  if (flatten) names else list(conditional = names)
}

#' @exportS3Method insight::get_parameters
#' @evalNamespace also_for_tests("insight::get_parameters")
get_parameters.glmmix <- function(x, ...) {
  if (is_called_by("marginaleffects", "get_hypotheses")) {
    refuse_resampled_labels(fit_of(x))
  }
  coefficient_columns(x, Estimate = "estimate")
}

#' @exportS3Method insight::get_statistic
#' @evalNamespace also_for_tests("insight::get_statistic")
get_statistic.glmmix <- function(x, ...) {
  structure(
    coefficient_columns(x, Statistic = "statistic"),
    statistic = "z-statistic"
  )
}

#' @exportS3Method insight::get_varcov
#' @evalNamespace also_for_tests("insight::get_varcov")
get_varcov.glmmix <- function(x, vcov = NULL, ...) {
  check_own_covariance(vcov)
  testable_covariance(x, covariance_of(fit_of(x)))
}

#' @exportS3Method insight::get_df
#' @evalNamespace also_for_tests("insight::get_df")
get_df.glmmix <- function(x, type = "residual", ...) {
  switch(type, model = attr(logLik(x), "df"), residual = df.residual(x), Inf)
}

#' @exportS3Method insight::get_deviance
#' @evalNamespace also_for_tests("insight::get_deviance")
get_deviance.glmmix <- function(x, ...) deviance(x)

#' @exportS3Method insight::get_predicted
#' @evalNamespace also_for_tests("insight::get_predicted")
get_predicted.glmmix <- function(x, ...) {
  abort_emtest(
    "method",
    "{.fn get_predicted} would take the mixture for one GLM.",
    i = "Use {.fn predict}, or the package {.pkg marginaleffects}."
  )
}

#' @exportS3Method parameters::standard_error
#' @evalNamespace also_for_tests("parameters::standard_error")
standard_error.glmmix <- function(model, vcov = NULL, ...) {
  check_own_covariance(vcov)
  coefficient_columns(model, SE = "std.error")
}

#' @exportS3Method parameters::p_value
#' @evalNamespace also_for_tests("parameters::p_value")
p_value.glmmix <- function(model, vcov = NULL, ...) {
  check_own_covariance(vcov)
  coefficient_columns(model, p = "p.value")
}

#' @exportS3Method parameters::ci
#' @evalNamespace also_for_tests("parameters::ci")
ci.glmmix <- function(x, ci = 0.95, vcov = NULL, ...) {
  check_own_covariance(vcov)
  limits <- unname(confint(x, level = ci))
  data.frame(
    Parameter = names(coef(x)),
    CI = ci,
    CI_low = limits[, 1],
    CI_high = limits[, 2]
  )
}

#' @exportS3Method parameters::model_parameters
#' @evalNamespace also_for_tests("parameters::model_parameters")
model_parameters.glmmix <- function(
  model,
  ci = 0.95,
  exponentiate = FALSE,
  digits = 2,
  verbose = TRUE,
  ...
) {
  check_unused(model_parameters.glmmix, ...)
  table <- cbind(
    coefficient_columns(model, Coefficient = "estimate", SE = "std.error"),
    ci.glmmix(model, ci)[-1],
    coefficient_columns(model, z = "statistic", p = "p.value")[-1]
  )
  if (check_flag(exponentiate, "exponentiate")) {
    scaled <- c("Coefficient", "CI_low", "CI_high")
    table[scaled] <- exp(table[scaled])
    table$SE <- table$SE * table$Coefficient
  }
  structure(
    table,
    class = c("parameters_model", "data.frame"),
    model_class = "glmmix",
    ci = ci,
    digits = digits,
    ci_digits = digits,
    p_digits = 3,
    exponentiate = exponentiate,
    coefficient_name = if (exponentiate) "exp(Coefficient)" else "Coefficient"
  )
}

# nolint end

coefficient_columns <- function(fit, ...) {
  table <- coefficient_table(fit_of(fit))
  table$std.error[is_ambiguous(fit_of(fit), table)] <- NA
  stats::setNames(
    list2DF(unclass(table)[c("name", ...)]),
    c("Parameter", names(c(...)))
  )
}
