# A fit as the package emmeans sees it.

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.glmmix <- function(object, data = NULL, mode = "response", ...) {
  fit <- fit_of(object)
  is_own <- is.null(data)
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
  if (
    is_own && is.data.frame(recovered) && nrow(recovered) == nrow(fit$model)
  ) {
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
  if (missing(mode) && asked$type %in% c("median", "probabilities")) {
    abort_emtest(
      "argument",
      c(
        "This family has no mean, so emmeans needs a {.arg mode}.",
        i = "Choose {.val link}, or one of the types of {.fn predict} such as
             {.val {asked$type}}."
      )
    )
  }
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
    } else if (is_time(fit$spec$family)) {
      # Contrasts on this scale are then ratios of hazards or of times.
      misc[c("tran", "inv.lbl")] <- list("log", "response")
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
      if (!match$alike) {
        abort_pooling("The imputations' subgroups hold different patients.")
      }
      fit <- relabel(fit, match$order)
    }
  }
  fit
}

# Whether the inverse link of the linear predictor is the mean.
has_mean_link <- function(family) {
  has_own_function(family) && family$link != "identity"
}
