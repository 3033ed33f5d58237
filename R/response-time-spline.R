# The knots and slopes of a spline for the baseline hazard.

given_knots <- function(family) {
  if (!is.null(family$options$knots)) log(as.double(family$options$knots))
}

spline_knots <- function(arrays, df, name) {
  events <- has_event(arrays)
  times <- log(arrays$y[events])
  distinct <- length(unique(times))
  abort_if(
    distinct < 2,
    "response",
    "All events of {.var {name}} are at one time, which cannot show a baseline
     hazard.",
    i = "Use {.code family = \"exponential\"}, or a binary outcome."
  )
  df <- df %||% min(5, max(1, sum(arrays$weights[events]) %/% 10))
  # Tied quantiles give fewer knots, since a knot on each tie would follow the
  # rounding.
  unique(weighted_quantiles(times, arrays$weights[events], 0:df / df))
}

# The spline can follow any mixture of shifts of itself.
check_apart_from_baseline <- function(arrays) {
  columns <- cbind(arrays$covariates, arrays$membership, arrays$offset)
  abort_if(
    !anyDuplicated(arrays$clusters) && max(row_patterns(columns)) == 1,
    "unidentified",
    "Without covariates, subgroups cannot be told from the shape of the baseline
     hazard.",
    i = "Add covariates, or assume a shape with a family such as
         {.val weibull}."
  )
}

# A scenario's family and parameters.
read_slopes <- function(baseline, family) {
  family$knots <- given_knots(family) %||% c(-1, 1)
  values <- check_positive(baseline %||% 1, "baseline", single = FALSE)
  if (!length(values) %in% c(1, length(family$knots) - 1)) {
    abort_argument(
      "baseline",
      "one slope, or one fewer than the knots of the family"
    )
  }
  list(family = family, values = rep_len(values, length(family$knots) - 1))
}
