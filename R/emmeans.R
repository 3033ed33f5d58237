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
  fit <- with_first_labels(fit_of(object))
  wald_covariance(fit)
  check_own_covariance(list(...)[["vcov."]])
  asked <- marginal_request(
    fit,
    with_fitted_classes(grid, fit),
    mode,
    times,
    subgroup
  )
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
  check_grid_callers(fit, asked$type)
  basis <- if (asked$type == "link") {
    link_basis(fit, asked$arrays)
  } else {
    value_basis(fit, asked, values)
  }
  basis$misc <- c(misc, basis$misc)
  # emmeans asks for degrees of freedom in every test, also of a stored grid.
  basis$dffun <- function(k, dfargs) dfargs$find(dfargs)
  basis$dfargs <- list(find = grid_df, type = asked$type, subgroups = fit$m)
  basis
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

# emmeans turns a date or a time into a number before it takes the mean.
with_fitted_classes <- function(grid, fit) {
  fitted <- frame_columns(fit$model)
  for (name in intersect(names(fitted), names(grid))) {
    if (length(unit_class(fitted[[name]])) > 0 && !is.object(grid[[name]])) {
      kept <- attributes(fitted[[name]])
      attributes(grid[[name]]) <- kept[names(kept) != "names"]
    }
  }
  grid
}

# emmeans averages imputations whatever their subgroups' numbers.
with_first_labels <- function(fit) {
  for_callers("emmeans", "emm_basis.mira", function(variables, name) {
    first <- fit_of(variables$object$analyses[[1]])
    check_same_subgroups(fit, first)
    match <- compare_subgroups(fit, first)
    if (!match$alike) {
      abort_pooling("The imputations' subgroups hold different patients.")
    }
    fit <<- relabel(fit, match$order)
  })
  fit
}

# ref_grid() tells a model nothing of these arguments. Older versions of emmeans
# get `counterfactuals` right, and have no such function for them.
check_grid_callers <- function(fit, type) {
  for_callers("emmeans", "ref_grid", function(variables, name) {
    if (was_given("offset", variables)) {
      abort_offset()
    }
    if (type != "link" && length(variables$nuisance) > 0) {
      abort_emtest(
        "method",
        "Factors can be a {.arg nuisance} only with {.code mode = \"link\"}."
      )
    }
  })
  for_callers("emmeans", ".cf.refgrid", function(...) {
    if (type != "link" || fit$m > 1) {
      abort_emtest(
        "method",
        c(
          "The {.arg counterfactuals} of emmeans would misread a mixture.",
          i = "Use {.fn marginaleffects::avg_predictions} with
               {.arg variables}."
        )
      )
    }
  })
}

# Counterfactuals leave no place for a hook of our own in the grid.
has_counterfactuals <- function() {
  found <- FALSE
  for_callers("emmeans", "ref_grid", function(variables, name) {
    found <<- found || was_given("counterfactuals", variables)
  })
  found
}

grid_df <- function(grid) {
  for_callers("emmeans", "joint_tests", function(variables, name) {
    several <- grid$subgroups > 1
    if (grid$type != "link" || several && "subgroup" %in% variables$facs) {
      by <- if (several) ", by = \"subgroup\"" else ""
      abort_emtest(
        "method",
        c(
          "Joint tests of a mixture need {.code mode = \"link\"{by}}.",
          i = if (several) "Only {.fn emtest} tests whether subgroups differ."
        )
      )
    }
  })
  Inf
}

# Whether the inverse link of the linear predictor is the mean.
has_mean_link <- function(family) {
  has_own_function(family) && family$link != "identity"
}
