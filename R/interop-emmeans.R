# A fit as the package emmeans sees it.

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
#' @evalNamespace also_for_tests("emmeans::recover_data")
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
    recovered[["(weights)"]] <- fit_arrays(fit)$weights
  }
  recovered
}

#' @exportS3Method emmeans::emm_basis
#' @evalNamespace also_for_tests("emmeans::emm_basis")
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
  check_wald(fit)
  check_own_covariance(list(...)[["vcov."]])
  asked <- marginal_request(
    fit,
    with_fitted_classes(grid, fit),
    mode,
    times,
    subgroup
  )
  abort_if(
    missing(mode) && asked$type %in% c("median", "probabilities"),
    "argument",
    "This family has no mean, so emmeans needs a {.arg mode}.",
    i = "Choose {.val link}, or one of the types of {.fn predict} such as
         {.val {asked$type}}."
  )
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
  request <- emmeans_request()
  check_grid_request(request, fit, asked$type)
  basis <- if (asked$type == "link") {
    link_basis(fit, asked$arrays, request$counterfactuals)
  } else {
    value_basis(fit, asked, values)
  }
  basis$misc <- c(misc, basis$misc)
  # emmeans asks for degrees of freedom in every test, also of a stored grid.
  basis$dffun <- function(k, dfargs) dfargs$find(dfargs)
  basis$dfargs <- list(
    find = grid_df,
    type = asked$type,
    subgroups = fit$m,
    has_fixed = !is.null(fit$no_effect)
  )
  basis
}

# nolint end

# The model in its plain variables, so that emmeans adds no offset of its own.
# It must still see the categories, the interactions, and a response such as
# log(y) if that is what is predicted.
plain_formula <- function(fit, data, mode) {
  spec <- fit$spec
  categories <- unlist(lapply(spec[term_sets(spec)], category_names))
  names <- predictor_names(fit)
  variables <- lapply(stats::setNames(nm = names), function(name) {
    coded <- name %in% categories && is.numeric(data[[name]])
    if (coded) call("factor", as.name(name)) else as.name(name)
  })
  products <- lapply(labels(spec$outcome$terms), function(label) {
    used <- terms_variables(spec$outcome)[
      attr(spec$outcome$terms, "factors")[, label] > 0
    ]
    own <- variables[intersect(named_in(used, all.vars), names)]
    interaction_of(own)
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

check_grid_request <- function(request, fit, type) {
  if (request$offset) {
    abort_offset()
  }
  abort_if(
    request$nuisance && type != "link",
    "method",
    "Factors can be a {.arg nuisance} only with {.code mode = \"link\"}."
  )
  abort_if(
    request$misreads && (type != "link" || fit$m > 1),
    "method",
    "The {.arg counterfactuals} of emmeans would misread a mixture.",
    i = "Use {.fn marginaleffects::avg_predictions} with {.arg variables}."
  )
}

grid_df <- function(grid) {
  request <- emmeans_request()
  several <- grid$subgroups > 1
  across <- several && "subgroup" %in% request$joint_factors
  abort_if(
    request$is_joint && isTRUE(grid$has_fixed),
    "method",
    "An effect that {.arg no_effect} fixes at 0 cannot enter a joint test.",
    i = "Use {.fn drop1}, or {.fn anova} with the free fit."
  )
  if (request$is_joint && (grid$type != "link" || across)) {
    by <- if (several) ", by = \"subgroup\"" else ""
    abort_emtest(
      "method",
      "Joint tests of a mixture need {.code mode = \"link\"{by}}.",
      i = if (several) "Only {.fn emtest} tests whether subgroups differ."
    )
  }
  Inf
}

# emmeans averages imputations whatever their subgroups' numbers.
with_first_labels <- function(fit) {
  first <- pooled_analyses("emmeans", "object")[[1]]
  if (is.null(first)) {
    return(fit)
  }
  check_same_subgroups(fit, first)
  match <- compare_subgroups(fit, fit_of(first))
  if (!match$alike) {
    abort_pooling("The imputations' subgroups hold different patients.")
  }
  relabel(fit, match$order)
}
