#' Marginal means and effects, with emmeans and marginaleffects
#'
#' Both packages work on a fit or a test. By default they describe the whole
#' mixture: the mean over the subgroups, weighted by their shares. To get each
#' subgroup's own values, give `mode` to emmeans or `type` to marginaleffects.
#' These take the types of [predict.glmmix()] that do not use the outcome.
#'
#' | To get | emmeans | marginaleffects |
#' |---|---|---|
#' | Means for everyone | `emmeans(fit, ~ arm)` | `avg_predictions(fit, variables = "arm")` |
#' | Means by subgroup | `emmeans(fit, ~ arm \| subgroup, mode = "subgroup")` | `avg_predictions(fit, variables = "arm", type = "subgroup")` |
#' | Effects on the scale of the link | `pairs(emmeans(fit, ~ arm \| subgroup, mode = "link"))` | `avg_comparisons(fit, variables = "arm", type = "link")` |
#' | Shares of the subgroups | `emmeans(fit, ~ subgroup, mode = "prior")` | `avg_predictions(fit, type = "prior")` |
#'
#' In emmeans, keep `subgroup` in the formula of a mode that has it. Otherwise
#' emmeans averages over the subgroups with equal weights, and not by their
#' shares. The types `"survival"` and `"rmst"` need `times`, and give the factor
#' `at_time`. The type `"probabilities"` gives the factor `category`.
#' marginaleffects calls each of these factors `group`.
#'
#' emmeans holds the variable of an offset at its mean, like any covariate. For
#' rates, give it a value such as `at = list(exposure = 1)`.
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

# The covariance of the core's parameters, if Wald tests can be made of it.
wald_covariance <- function(fit) {
  if (any(fit$ambiguous) || !all(with_limits_known(fit)$identified)) {
    abort_emtest(
      "method",
      c(
        "Some coefficients are ambiguous, or have no standard error.",
        i = "Print the fit to see which. {.fn predict} gives the intervals that
             exist."
      )
    )
  }
  fit$covariance
}

# What predict() gives at `rows`, as a function of a fit with other estimates.
marginal_request <- function(fit, rows, type, times, subgroup) {
  asked <- prediction_request(fit, type, times, subgroup)
  check_hindsight(asked$type, TRUE, NULL)
  arrays <- new_arrays(fit, rows, parts_needed[[asked$type]])
  values <- function(fit) predicted_values(fit, arrays, asked$type, asked)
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
  names(raw_covariates(fit, model_parts(fit$spec)))
}

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.glmmix <- function(object, data = NULL, mode = "response", ...) {
  fit <- fit_of(object)
  data <- data %||% model_data(fit)
  formula <- plain_formula(fit, data, mode)
  terms <- stats::delete.response(stats::terms(formula))
  recovered <- emmeans::recover_data(
    call("glmmix", formula),
    terms,
    NULL,
    data = data,
    ...
  )
  if (is.data.frame(recovered) && nrow(recovered) == nrow(fit$model)) {
    recovered[["(weights)"]] <- design_of(fit)$arrays$weights
  }
  recovered
}

#' @exportS3Method emmeans::recover_data
recover_data.glmmix_emtest <- recover_data.glmmix

#' @exportS3Method emmeans::emm_basis
emm_basis.glmmix <- function(
  object,
  trms,
  xlev,
  grid,
  mode = "response",
  times = NULL,
  subgroup = NULL,
  ...
) {
  fit <- as_emmeans_needs(fit_of(object), mode)
  covariance <- wald_covariance(fit)
  check_own_covariance(list(...)[["vcov."]])
  asked <- marginal_request(fit, grid, mode, times, subgroup)
  values <- asked$values(fit)
  # One sigma would give prediction intervals that ignore the subgroups.
  misc <- list(sigma = NA)
  if (is.matrix(values)) {
    name <- switch(
      asked$type,
      survival = ,
      rmst = "at_time",
      probabilities = "category",
      "subgroup"
    )
    misc$ylevs <- stats::setNames(list(asked$columns), name)
  }
  if (asked$type == "link") {
    columns <- lapply(
      seq_len(fit$m),
      link_gradient,
      fit = fit,
      arrays = asked$arrays
    )
    basis <- list(
      X = cbind(do.call(rbind, columns), rep(asked$arrays$offset, fit$m)),
      bhat = c(fit$estimates, 1),
      V = rbind(cbind(covariance, 0), 0)
    )
    if (has_mean_link(fit$spec$family)) {
      misc <- emmeans::.std.link.labels(family(fit), misc)
    }
  } else {
    deviations <- numerical_deviations(fit, asked$values)
    basis <- list(
      X = diag(length(values)),
      bhat = c(values),
      V = tcrossprod(deviations)
    )
  }
  c(
    basis,
    list(
      nbasis = matrix(NA),
      dffun = function(k, dfargs) Inf,
      dfargs = list(),
      misc = misc
    )
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.glmmix_emtest <- emm_basis.glmmix

#' @exportS3Method marginaleffects::get_coef
get_coef.glmmix <- function(model, ...) {
  estimates <- coef(fit_of(model), full = TRUE)
  estimates[!is.na(estimates)]
}

#' @exportS3Method marginaleffects::get_coef
get_coef.glmmix_emtest <- get_coef.glmmix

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
get_vcov.glmmix <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  fit <- fit_of(model)
  check_imputations_lined_up(fit)
  table <- fit$parameters[!is.na(fit$parameters$position), ]
  if (is.matrix(vcov) && identical(rownames(vcov), table$name)) {
    return(vcov)
  }
  check_own_covariance(if (!isTRUE(vcov)) vcov)
  covariance <- wald_covariance(fit)[
    table$position,
    table$position,
    drop = FALSE
  ]
  structure(covariance, dimnames = list(table$name, table$name))
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.glmmix_emtest <- get_vcov.glmmix

#' @exportS3Method marginaleffects::get_predict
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

#' @exportS3Method marginaleffects::get_predict
get_predict.glmmix_emtest <- get_predict.glmmix

# nolint end

# The model in its plain variables, so that emmeans adds no offset of its own.
# It must still see the categories, the interactions, and a response such as
# log(y) if that is what is predicted.
plain_formula <- function(fit, data, mode) {
  spec <- fit$spec
  categories <- unlist(lapply(spec[model_parts(spec)], category_names))
  names <- predictor_names(fit)
  variables <- lapply(stats::setNames(nm = names), function(name) {
    coded <- name %in% categories && is.numeric(data[[name]])
    if (coded) call("factor", as.name(name)) else as.name(name)
  })
  products <- lapply(labels(spec$outcome$terms), function(label) {
    used <- part_variables(spec$outcome)[
      attr(spec$outcome$terms, "factors")[, label] > 0
    ]
    own <- variables[intersect(named_in(used, all.vars), names)]
    Reduce(function(left, right) call(":", left, right), own) %||% 1
  })
  is_response <- is.numeric(fit$model[[1]]) &&
    NCOL(fit$model[[1]]) == 1 &&
    !has_baseline(spec$family) &&
    !identical(mode, "prior")
  rlang::new_formula(
    if (is_response) spec$formula[[2]] else quote(.response),
    sum_of(c(variables, products, 1)),
    baseenv()
  )
}

# emmeans tells a model neither of an `offset` nor of joint tests, and averages
# imputations whatever their subgroups' numbers. So its calls are looked at.
as_emmeans_needs <- function(fit, mode) {
  for (frame in frames_of("emmeans")) {
    running <- function(name) is_running(name, "emmeans", frame)
    asked <- names(match.call(
      sys.function(frame),
      sys.call(frame),
      envir = sys.frame(sys.parents()[frame])
    ))
    if ((running("emmeans") || running("ref_grid")) && "offset" %in% asked) {
      abort_emtest(
        "method",
        c(
          "A mixture's offset cannot be replaced by {.arg offset}.",
          i = "Set its variable, as in {.code at = list(exposure = 1)}."
        )
      )
    }
    if (running("joint_tests") && !identical(mode, "link")) {
      abort_emtest(
        "method",
        "Joint tests of a mixture need {.code mode = \"link\"}."
      )
    }
    if (running("emm_basis.mira")) {
      first <- fit_of(sys.frame(frame)$object$analyses[[1]])
      check_same_subgroups(fit, first)
      match <- compare_subgroups(fit, first)
      if (!match$agreement >= 0.7) {
        abort_pooling("The imputations' subgroups hold different patients.")
      }
      fit <- relabel(fit, match$order)
    }
  }
  fit
}

# marginaleffects pools the fits of with() by their subgroups' numbers.
check_imputations_lined_up <- function(fit) {
  for (frame in frames_of("marginaleffects")) {
    fits <- tryCatch(sys.frame(frame)$model, error = function(error) NULL)
    if (inherits(fits, "mira")) {
      match <- compare_subgroups(fit, fit_of(fits$analyses[[1]]))
      if (is.unsorted(match$order) || !match$agreement >= 0.7) {
        abort_emtest(
          "method",
          c(
            "The subgroups do not have the same numbers in every imputation.",
            i = "Give the imputed data to {.fn glmmix}, which lines them up."
          )
        )
      }
    }
  }
}

check_own_covariance <- function(given) {
  if (!is.null(given)) {
    abort_emtest(
      "method",
      c(
        "A mixture takes no other covariance here.",
        i = "For robust tests of its coefficients, use {.fn lmtest::coeftest}."
      )
    )
  }
}

# Whether the inverse link of the linear predictor is the mean.
has_mean_link <- function(family) {
  has_own_function(family) && family$link != "identity"
}

# marginaleffects takes only the classes that this option lists.
.onLoad <- function(libname, pkgname) {
  known <- getOption("marginaleffects_model_classes")
  options(
    marginaleffects_model_classes = union(known, c("glmmix", "glmmix_emtest"))
  )
}
