# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' Robust and clustered standard errors
#'
#' With these methods, [sandwich::sandwich()], [sandwich::vcovCL()] and
#' [lmtest::coeftest()] work on a fit or a test. So does [sandwich::vcovHC()]
#' with the types `"HC0"` and `"HC1"`.
#'
#' `estfun()` gives efficient scores: those of the coefficients, with the scores
#' of the shares and dispersions projected out. So the sandwich is the matching
#' block of the sandwich of all parameters. It leaves out coefficients that have
#' no standard error.
#'
#' There is one row for each independent unit. That is each `id`, in order of
#' first appearance, or else each row, repeated as often as its frequency weight
#' says. A `cluster` given as a formula, such as `~site`, is lined up with
#' those rows for you. A vector must match them, as `rep(data$site,
#' data$weight)` does.
#' Fractional weights multiply their rows instead, as survey weights should.
#'
#' @param x A fit from [glmmix()] or a test from [emtest()].
#' @param ... Unused.
#' @return `estfun()` gives a matrix of units by coefficients, and `bread()` the
#'   covariance of those coefficients times the number of units.
#' @examplesIf requireNamespace("sandwich") && requireNamespace("lmtest")
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson)
#' lmtest::coeftest(fit, vcov = sandwich::sandwich)
#' @exportS3Method sandwich::estfun
#' @evalNamespace also_for_tests("sandwich::estfun")
estfun.glmmix <- function(x, ...) {
  x <- fit_of(x)
  replace_cluster_formulas(function(formula) cluster_frame(x, formula))
  design <- design_of(x)
  table <- robust_parameters(x)
  scores <- call_core(core_scores, design, x$control, core_point(x))
  columns <- x$covariance[, table$position, drop = FALSE]
  efficient <- scores %*%
    columns %*%
    scaled_inverse(columns[table$position, , drop = FALSE])
  colnames(efficient) <- table$name
  rows <- score_rows(design$whole$arrays)
  rows$factor * efficient[rows$index, , drop = FALSE]
}

#' @rdname estfun.glmmix
#' @exportS3Method sandwich::bread
#' @evalNamespace also_for_tests("sandwich::bread")
bread.glmmix <- function(x, ...) {
  x <- fit_of(x)
  covariance_of(x, robust_parameters(x)) *
    length(score_rows(fit_arrays(x))$index)
}

#' @exportS3Method sandwich::vcovBS
#' @evalNamespace also_for_tests("sandwich::vcovBS")
vcovBS.glmmix <- function(x, ...) refuse_resampling("vcovBS")

# sandwich's own method divides the scores by the model matrix, as for one GLM.
#' @exportS3Method sandwich::vcovHC
#' @evalNamespace also_for_tests("sandwich::vcovHC")
vcovHC.glmmix <- function(x, type = "HC3", ...) {
  check_unused(vcovHC.glmmix, ...)
  abort_if(
    !rlang::is_string(type, c("HC", "HC0", "HC1")),
    "method",
    "A mixture has no hat values, which {.fn vcovHC} needs by default.",
    i = "Use {.code type = \"HC0\"} or {.code \"HC1\"}, or {.fn sandwich}."
  )
  sandwich::sandwich(x, adjust = type == "HC1")
}

# nolint end

# The variables of a formula of clusters, with a row for each row of estfun().
cluster_frame <- function(fit, formula) {
  names <- all.vars(formula)
  columns <- frame_columns(fit$model)
  for (name in setdiff(names, names(columns))) {
    columns[[name]] <- cluster_column(fit, name, environment(formula))
  }
  columns <- lapply(columns[names], label_numbers)
  arrays <- fit_arrays(fit)
  rows <- seq_along(arrays$y)
  if (!is.null(arrays$clusters)) {
    first <- match(arrays$clusters, arrays$clusters)
    crossing <- Filter(function(x) !identical(x, x[first]), columns)
    abort_if(
      length(crossing) > 0,
      "argument",
      "The cluster {.var {names(crossing)}} changes within an id."
    )
    rows <- unique(first)
  }
  columns <- lapply(columns, `[`, rows[score_rows(arrays)$index])
  stats::model.frame(formula, columns, na.action = stats::na.pass)
}

# A column that the fit did not keep, from data that still match the fit.
cluster_column <- function(fit, name, env) {
  column <- if (is.null(fit$call$data)) {
    values <- find_binding(name, env, "any")
    if (NROW(values) == attr(fit$model, "data_rows")) {
      values[attr(fit$model, "rows")]
    }
  } else {
    data <- value_or_null(fit$call$data, NULL, env) %||% list()
    unless_unfit(fitted_rows(fit, data)[[name]])
  }
  column %||%
    abort_emtest(
      "argument",
      "{.var {name}} is not in the data of the fit, or those data are gone or
       have changed.",
      i = "Give {.arg cluster} as a vector, and not as a formula."
    )
}

robust_parameters <- function(fit) {
  table <- reported_parameters(fit)
  table[fit$identified[table$position] %in% TRUE & !is_fixed(fit, table), ]
}

# Which of the core's units each row of estfun() is, and its multiplier.
score_rows <- function(arrays) {
  weights <- if (is.null(arrays$clusters)) {
    arrays$weights
  } else {
    rep(1, max(arrays$clusters))
  }
  if (all(weights == round(weights))) {
    list(index = rep(seq_along(weights), weights), factor = 1)
  } else {
    list(index = seq_along(weights), factor = weights)
  }
}
