# The thresholds of an ordinal family, and the spline of a proportional hazards
# one.

check_spline_options <- function(options) {
  if (
    length(options) > 1 || !all(rlang::names2(options) %in% c("df", "knots"))
  ) {
    abort_emtest(
      "family",
      "For the spline, give either {.arg df} or {.arg knots}, by name."
    )
  }
  if (!is.null(options$df)) {
    check_count(options$df, "df", most = 12)
  }
  if (!is.null(options$knots)) {
    knots <- check_positive(options$knots, "knots", single = FALSE)
    if (!length(knots) %in% 2:13 || is.unsorted(log(knots), strictly = TRUE)) {
      abort_argument("knots", "from 2 to 13 increasing times")
    }
  }
  options
}

# The family with the `categories` or `knots` that suit a response, which `read`
# holds as numbers.
with_baseline <- function(family, response, read) {
  if (is_ordinal(family)) {
    family$categories <- length(response$classes)
  } else if (!is.null(family$options$knots)) {
    family$knots <- log(as.double(family$options$knots))
  } else if (has_spline(family)) {
    family$knots <- spline_knots(read, family$options$df, response$name)
  }
  family
}

spline_knots <- function(read, df, name) {
  events <- has_event(read)
  times <- log(read$y[events])
  distinct <- length(unique(times))
  if (distinct < 2) {
    abort_emtest(
      "response",
      c(
        "All events of {.var {name}} are at one time, which cannot show a
         baseline hazard.",
        i = "Use {.code family = \"exponential\"}, or a binary outcome."
      )
    )
  }
  df <- df %||% min(5, max(1, sum(read$weights[events]) %/% 10))
  # Tied quantiles give fewer knots, since a knot on each tie would follow the
  # rounding.
  unique(weighted_quantiles(times, read$weights[events], 0:df / df))
}

baseline_terms <- function(spec) {
  if (is_ordinal(spec$family)) {
    labels <- spec$response$labels
    paste(labels[-length(labels)], labels[-1], sep = "|")[-1]
  } else {
    sprintf("slope%d", seq_along(spec$family$knots[-1]))
  }
}

# The core has the gaps between thresholds, of which the first is 0.
core_baseline <- function(family, values) {
  values <- as.double(values)
  if (is_ordinal(family)) diff(c(0, values)) else values
}

# A scenario's family and parameters from its `baseline` argument, with the
# `shift` of the linear predictor that puts the first threshold at 0.
scenario_baseline <- function(baseline, family) {
  if (!has_baseline(family)) {
    return(list(family = family))
  }
  if (is_ordinal(family)) {
    if (
      !is_number(baseline, single = FALSE) ||
        is.unsorted(baseline, strictly = TRUE)
    ) {
      abort_argument(
        "baseline",
        "the thresholds of the categories, in increasing order"
      )
    }
    family$categories <- length(baseline) + 1L
    return(list(
      family = family,
      values = baseline[-1] - baseline[1],
      shift = -baseline[1]
    ))
  }
  family$knots <- if (is.null(family$options$knots)) {
    c(-1, 1)
  } else {
    log(family$options$knots)
  }
  values <- check_positive(baseline %||% 1, "baseline", single = FALSE)
  if (!length(values) %in% c(1, length(family$knots) - 1)) {
    abort_argument(
      "baseline",
      "one slope, or one fewer than the knots of the family"
    )
  }
  list(family = family, values = rep_len(values, length(family$knots) - 1))
}
