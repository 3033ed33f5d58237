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
estfun.glmmix <- function(x, ...) {
  x <- current(x)
  design <- design_of(x)
  table <- robust_parameters(x)
  scores <- call_core(core_scores, design, x$control, core_point(x))
  columns <- x$covariance[, table$position, drop = FALSE]
  efficient <- scores %*%
    columns %*%
    scaled_inverse(columns[table$position, , drop = FALSE])
  colnames(efficient) <- table$name
  rows <- score_rows(design$arrays)
  rows$factor * efficient[rows$index, , drop = FALSE]
}

#' @rdname estfun.glmmix
#' @exportS3Method sandwich::bread
bread.glmmix <- function(x, ...) {
  x <- current(x)
  names <- robust_parameters(x)$name
  vcov(x)[names, names, drop = FALSE] *
    length(score_rows(design_of(x)$arrays)$index)
}

#' @exportS3Method sandwich::estfun
estfun.glmmix_emtest <- function(x, ...) estfun.glmmix(fit_of(x))

#' @exportS3Method sandwich::bread
bread.glmmix_emtest <- function(x, ...) bread.glmmix(fit_of(x))

#' @exportS3Method sandwich::vcovBS
vcovBS.glmmix <- function(x, ...) refuse_resampling("vcovBS")

#' @exportS3Method sandwich::vcovBS
vcovBS.glmmix_emtest <- vcovBS.glmmix

# sandwich's own method divides the scores by the model matrix, as for one GLM.
#' @exportS3Method sandwich::vcovHC
vcovHC.glmmix <- function(x, type = "HC3", ...) {
  check_unused(vcovHC.glmmix, ...)
  if (!rlang::is_string(type, c("HC", "HC0", "HC1"))) {
    abort_emtest(
      "method",
      c(
        "A mixture has no hat values, which {.fn vcovHC} needs by default.",
        i = "Use {.code type = \"HC0\"} or {.code \"HC1\"}, or {.fn sandwich}."
      )
    )
  }
  sandwich::sandwich(x, adjust = type == "HC1")
}

#' @exportS3Method sandwich::vcovHC
vcovHC.glmmix_emtest <- vcovHC.glmmix

# nolint end

# sandwich reads `cluster = ~site` by calling model.frame() in the environment
# of the fit's formula, and expects a row for each row of estfun(). It has no
# method to say otherwise, so this environment has a model.frame() of its own.
cluster_environment <- function(fit) {
  callers <- sys.parents()[min(frames_of("sandwich"), frames_of("lmtest"))]
  env <- new.env(parent = sys.frame(callers))
  for (name in all.vars(fit$call$data)) {
    if (is.null(find_binding(name, env, "any"))) env[[name]] <- list()
  }
  env$model.frame <- function(formula, data, ...) {
    cluster_frame(fit, all.vars(formula[[3]][[3]]), data, parent.env(env))
  }
  env
}

cluster_frame <- function(fit, names, data, env) {
  columns <- frame_columns(fit$model)
  for (name in setdiff(names, names(columns))) {
    columns[[name]] <- cluster_column(fit, name, data, env)
  }
  columns <- lapply(columns[names], label_numbers)
  arrays <- design_of(fit)$arrays
  rows <- seq_along(arrays$y)
  if (!is.null(arrays$clusters)) {
    first <- match(arrays$clusters, arrays$clusters)
    crossing <- Filter(function(x) !identical(x, x[first]), columns)
    if (length(crossing) > 0) {
      abort_emtest(
        "argument",
        "The cluster {.var {names(crossing)}} changes within an id."
      )
    }
    rows <- unique(first)
  }
  list2DF(lapply(columns, `[`, rows[score_rows(arrays)$index]))
}

# A column that the fit did not keep, from data that still match the fit.
cluster_column <- function(fit, name, data, env) {
  column <- if (is.null(fit$call$data)) {
    values <- find_binding(name, env, "any")
    if (NROW(values) == attr(fit$model, "data_rows")) {
      values[attr(fit$model, "rows")]
    }
  } else {
    unless_unfit(fitted_rows(fit, data)[[name]])
  }
  column %||%
    abort_emtest(
      "argument",
      c(
        "{.var {name}} is not in the data of the fit, or those data are gone or
         have changed.",
        i = "Give {.arg cluster} as a vector, and not as a formula."
      )
    )
}

robust_parameters <- function(fit) {
  table <- reported_parameters(fit, full = FALSE)
  table[has_standard_error(fit)[table$position] %in% TRUE, ]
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
