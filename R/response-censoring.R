# Censored responses. Each row has a lower and an upper bound, which are equal
# if its value was observed, and one of which is infinite beyond a limit.

is_censored <- function(y) {
  inherits(y, "Surv")
}

check_censoring_type <- function(y, name) {
  # Its methods must be there to subset the rows.
  loadNamespace("survival")
  if (attr(y, "type") == "mright") {
    abort_status(name, attr(y, "states"), "a factor as status, with the events")
  }
  lacking <- sum(!is.na(unclass(y)[, 1]) & is.na(unclass(y)[, ncol(y)]))
  warn_if(
    lacking > 0.05 * nrow(y) && attr(y, "type") == "right",
    "missing_status",
    "{.var {name}} has a time but no status in {lacking} row{?s}.",
    i = "{.fn Surv} makes a third status code missing. If that is the cause, say
         which code is the event, as in {.code Surv(time, status == 2)}."
  )
  abort_if(
    !attr(y, "type") %in% c("right", "left", "interval"),
    "response",
    "{.var {name}} has delayed entry, or covariates that change with time, which
     emtest cannot model.",
    i = "Measure time from each patient's entry, as in
         {.code Surv(stop - start, status)}, with one row for each. Age at entry
         can be a covariate."
  )
}

# A number for each row as `y`, and the `bounds` of a censored response.
read_numbers <- function(frame, family) {
  y <- frame[[1]]
  if (!is_censored(y)) {
    return(list(y = y))
  }
  columns <- unclass(y)
  # Surv() codes intervals as 0 for above, 1 for observed, 2 for below and 3 for
  # between.
  status <- columns[, ncol(columns)]
  if (attr(y, "type") == "left") {
    status <- 2 - status
  }
  lower <- ifelse(status == 2, -Inf, columns[, 1])
  upper <- ifelse(
    status == 0,
    Inf,
    ifelse(status == 3, columns[, 2], columns[, 1])
  )
  if (family_entry(family)$support != "real") {
    lower[which(lower <= 0 & status == 3)] <- -Inf
  }
  bounds <- unname(cbind(lower, upper) + 0)
  list(y = within_bounds(bounds), bounds = bounds)
}

# The limit of a censored row, or else the middle of its bounds.
within_bounds <- function(bounds) {
  ifelse(
    bounds[, 1] == -Inf,
    bounds[, 2],
    ifelse(bounds[, 2] == Inf, bounds[, 1], rowMeans(bounds))
  )
}

check_something_observed <- function(bounds, name) {
  abort_if(
    !is.null(bounds) && !any(is.finite(rowSums(bounds))),
    "response",
    "{.var {name}} is censored in every row, so it has no events.",
    i = "Check its status: 1 or {.code TRUE} marks an event, or an observed
         value."
  )
}

response_bounds <- function(arrays) {
  arrays$bounds %||% cbind(arrays$y, arrays$y)
}

censored_rows <- function(arrays) {
  bounds <- response_bounds(arrays)
  bounds[, 1] != bounds[, 2]
}

# Whether each row's event happened, at a known time or not.
has_event <- function(arrays) {
  response_bounds(arrays)[, 2] < Inf
}

is_right_censored <- function(arrays) {
  !any(censored_rows(arrays) & has_event(arrays))
}

has_intervals <- function(arrays) {
  !is.null(arrays$bounds) &&
    any(censored_rows(arrays) & is.finite(rowSums(arrays$bounds)))
}

# What the limits are estimated from: the responses, and the `columns` that they
# may depend on.
limit_data <- function(arrays) {
  sets <- arrays[c("covariates", "membership", "dispersion_columns")]
  c(arrays[c("bounds", "weights")], list(columns = do.call(cbind, sets)))
}

# A floor and a ceiling for these `rows` of limit_data(), drawn as for a
# bootstrap sample. A scenario saved without columns has one law for all rows.
draw_limits <- function(data, rows = seq_along(data$weights)) {
  data$columns <- data$columns %||% matrix(0, length(data$weights))
  core_value(core_limits(c(data, list(rows = rows))))
}

# The bounds of what is seen of `y` through each row's floor and ceiling.
censor <- function(y, limits) {
  seen <- pmin(pmax(y, limits[, 1]), limits[, 2])
  cbind(replace(seen, seen > y, -Inf), replace(seen, seen < y, Inf))
}

# The Kaplan-Meier estimate from time 0, or Turnbull's for other censoring.
kaplan_meier <- function(arrays) {
  type <- if (is_right_censored(arrays)) "right" else "interval"
  rows <- list(response = as_surv(response_bounds(arrays), type))
  curve <- survival::survfit(
    response ~ 1,
    rows,
    weights = arrays$weights,
    se.fit = FALSE
  )
  data.frame(time = c(0, curve$time), survival = c(1, curve$surv))
}

as_surv <- function(bounds, type = "interval") {
  if (type == "interval") {
    survival::Surv(bounds[, 1], bounds[, 2], type = "interval2")
  } else {
    survival::Surv(
      within_bounds(bounds),
      bounds[, 1] == bounds[, 2],
      type = type
    )
  }
}

has_limits <- function(response) {
  response$form == "censored"
}

censored_words <- function(arrays) {
  if (!is.null(arrays$bounds)) {
    paste(format_count(sum(censored_rows(arrays))), "censored")
  }
}

# The response of these arrays, in the form of the `observed` one.
as_observed_numbers <- function(arrays, response, observed) {
  if (is_censored(observed)) {
    as_surv(arrays$bounds, attr(observed, "type"))
  } else {
    arrays$y
  }
}

# The `censoring` of a scenario that resamples these rows, and has their numbers
# in the column `.row`.
limit_sampler <- function(arrays) {
  arrays <- limit_data(arrays)
  function(data) draw_limits(arrays, data$.row)
}
