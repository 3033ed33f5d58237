#' Terms for a curved effect
#'
#' These add a curve to a covariate that is in the model already. The rivals of
#' [emtest()] use them, and so can any formula.
#'
#' `bend()` is a natural cubic spline without its straight part, so that
#' `y ~ x | bend(x)` gives each subgroup its own slope and all of them one
#' curve.
#'
#' `normal_scores()` maps the quantiles of `x` onto those of the standard normal
#' distribution. For a log-normal marker that is its logarithm, but it needs no
#' positive values and does not depend on units.
#'
#' [predict()] reuses the knots of the fitted data.
#'
#' @param x A numeric covariate.
#' @param df The degrees of freedom of the whole curve. The straight part has
#'   one of them, so `bend()` gives `df - 1` columns.
#' @param free_ends A natural spline straightens towards its ends. `TRUE` spends
#'   two degrees of freedom to let it go on curving, as an exponential does, by
#'   putting the outer knots beyond the data. With `df = 3` that is a cubic.
#' @param knots By default these are quantiles of `x`. For `bend()` they are
#'   `df + 1` evenly spaced ones, from the least value to the greatest. For
#'   `normal_scores()` they are the 13 values whose scores are -3, -2.5, ..., 3,
#'   and the scores are joined by straight lines.
#' @return A matrix or a vector with a row for each value of `x`.
#' @examples
#' glmmix(Ozone ~ Temp | bend(Temp) + normal_scores(Wind), airquality, m = 1)
#' @export
bend <- function(x, df = 2, free_ends = FALSE, knots = NULL) {
  x <- curve_values(x)
  check_flag(free_ends, "free_ends")
  df <- check_count(df, "df", least = 2 + free_ends, most = 50)
  knots <- knots %||% bend_knots(x, df, free_ends = free_ends)
  check_knots(knots, length(knots) > 2 && !anyDuplicated(knots))
  ends <- c(1, length(knots))
  basis <- splines::ns(x, knots = knots[-ends], Boundary.knots = knots[ends])
  columns <- seq_len(ncol(basis) - 1)
  structure(
    matrix(
      basis[, columns],
      length(x),
      length(columns),
      dimnames = list(NULL, columns)
    ),
    knots = knots,
    class = c("emtest_curve", "matrix")
  )
}

#' @rdname bend
#' @export
normal_scores <- function(x, knots = NULL) {
  x <- curve_values(x)
  knots <- knots %||% score_knots(x)
  check_knots(
    knots,
    length(knots) == length(knot_scores) && knots[1] < max(knots)
  )
  at <- unique(knots)
  scores <- as.vector(tapply(knot_scores, match(knots, at), mean))
  piece <- findInterval(x, at, all.inside = TRUE)
  structure(
    scores[piece] + (x - at[piece]) * (diff(scores) / diff(at))[piece],
    knots = knots,
    class = c("emtest_curve", "numeric")
  )
}

#' @export
makepredictcall.emtest_curve <- function(var, call) {
  if (rlang::is_call(call, c("bend", "normal_scores"))) {
    call$knots <- attr(var, "knots")
  }
  call
}

curve_values <- function(x) {
  if (is.factor(x) || !is.numeric(unclass(x)) || NCOL(x) != 1) {
    abort_argument("x", "one numeric column")
  }
  as.double(unclass(plain_column(x)))
}

check_knots <- function(knots, enough) {
  abort_if(
    !is_number(knots, single = FALSE) || is.unsorted(knots) || !enough,
    "argument",
    "A curve needs increasing {.arg knots}, and an {.arg x} with enough
     different values."
  )
}

knot_scores <- seq(-3, 3, by = 0.5)

score_knots <- function(x, weights = 1) {
  weighted_quantiles(x, weights, stats::pnorm(knot_scores))
}

bend_knots <- function(x, df, weights = 1, free_ends = FALSE) {
  if (free_ends) {
    knots <- bend_knots(x, df - 2, weights)
    width <- diff(range(knots))
    return(c(knots[1] - width, knots, max(knots) + width))
  }
  knots <- weighted_quantiles(x, weights, 0:df / df)
  if (anyDuplicated(knots)) {
    weighted_quantiles(unique(x), 1, 0:df / df)
  } else {
    knots
  }
}
