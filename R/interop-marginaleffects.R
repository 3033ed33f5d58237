# A fit as the package marginaleffects sees it.

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method marginaleffects::get_coef
#' @evalNamespace also_for_tests("marginaleffects::get_coef")
get_coef.glmmix <- function(model, ...) {
  estimates <- coef(fit_of(model), full = TRUE)
  estimates[!is.na(estimates)]
}

#' @exportS3Method marginaleffects::set_coef
set_coef.glmmix <- function(model, coefs, ...) {
  model <- current(model)
  model$estimates[stats::na.omit(model$parameters$position)] <- coefs
  model
}

#' @exportS3Method marginaleffects::set_coef
set_coef.glmmix_emtest <- function(model, coefs, ...) {
  model$fit <- set_coef.glmmix(fit_of(model), coefs)
  model
}

#' @exportS3Method marginaleffects::get_vcov
#' @evalNamespace also_for_tests("marginaleffects::get_vcov")
get_vcov.glmmix <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  fit <- fit_of(model)
  for (first in utils::head(pooled_analyses("marginaleffects", "model"), 1)) {
    check_lined_up(list(first, fit))
  }
  table <- fit$parameters[!is.na(fit$parameters$position), ]
  if (is.matrix(vcov) && identical(rownames(vcov), table$name)) {
    return(vcov)
  }
  check_own_covariance(if (!isTRUE(vcov)) vcov)
  check_wald(fit)
  covariance_of(with_limits_known(fit), table)
}

#' @exportS3Method marginaleffects::get_predict
#' @evalNamespace also_for_tests("marginaleffects::get_predict")
get_predict.glmmix <- function(
  model,
  newdata = model_data(fit_of(model)),
  type = "response",
  times = NULL,
  subgroup = NULL,
  ...
) {
  fit <- fit_of(model)
  asked <- marginal_request(
    fit,
    as.data.frame(newdata),
    type %||% "response",
    times,
    subgroup
  )
  if (is_by_subgroup(asked)) {
    refuse_resampled_labels(fit)
  }
  values <- asked$values(fit)
  table <- data.frame(
    rowid = rep(newdata[["rowid"]] %||% seq_len(nrow(newdata)), NCOL(values))
  )
  if (is.matrix(values)) {
    table$group <- in_order(as.character(asked$columns))[col(values)]
  }
  table$estimate <- c(values)
  table
}

# nolint end

# marginaleffects takes only the classes that this option lists.
.onLoad <- function(libname, pkgname) {
  known <- getOption("marginaleffects_model_classes")
  options(
    marginaleffects_model_classes = union(known, c("glmmix", "glmmix_emtest"))
  )
}
