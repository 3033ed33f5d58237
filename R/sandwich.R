# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' Robust and clustered standard errors
#'
#' With these methods, [sandwich::sandwich()], [sandwich::vcovCL()] and
#' [lmtest::coeftest()] work on a fit or a test.
#'
#' `estfun()` gives efficient scores: those of the coefficients, with the scores
#' of the shares and dispersions projected out. So the sandwich is the matching
#' block of the sandwich of all parameters. It leaves out coefficients that have
#' no standard error.
#'
#' There is one row for each independent unit. That is each `id`, in order of
#' first appearance, or else each row, repeated as often as its frequency weight
#' says. Give `cluster` as a vector that matches those rows, such as
#' `rep(data$site, data$weight)`; a formula works only in simple cases.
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
  names <- robust_parameters(x)$name
  vcov(x)[names, names, drop = FALSE] *
    length(score_rows(design_of(x)$arrays)$index)
}

#' @exportS3Method sandwich::estfun
estfun.glmmix_emtest <- function(x, ...) estfun.glmmix(x$fit)

#' @exportS3Method sandwich::bread
bread.glmmix_emtest <- function(x, ...) bread.glmmix(x$fit)

# sandwich's own method would mix up the labels of its refits.
#' @exportS3Method sandwich::vcovBS
vcovBS.glmmix <- function(x, ...) {
  abort_emtest(
    "method",
    c(
      "{.fn vcovBS} cannot tell the subgroups of its refits apart.",
      i = "Use {.code confint(method = \"bootstrap\")}, or {.fn vcovCL}."
    )
  )
}

#' @exportS3Method sandwich::vcovBS
vcovBS.glmmix_emtest <- vcovBS.glmmix

# nolint end

robust_parameters <- function(fit) {
  table <- reported_parameters(fit, full = FALSE)
  table[fit$identified[table$position] %in% TRUE, ]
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
