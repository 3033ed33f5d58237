# Censored responses. Each row has a lower and an upper bound, which are equal
# if its value was observed, and one of which is infinite beyond a limit.

is_censored <- function(y) {
  inherits(y, "Surv")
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
  seen <- clamp(y, limits[, 1], limits[, 2])
  cbind(replace(seen, seen > y, -Inf), replace(seen, seen < y, Inf))
}

has_limits <- function(response) {
  response$form == "censored"
}

censored_words <- function(arrays) {
  if (!is.null(arrays$bounds)) {
    paste(format_count(sum(censored_rows(arrays))), "censored")
  }
}

# The `censoring` of a scenario that resamples these rows, and has their numbers
# in the column `.row`.
limit_sampler <- function(arrays) {
  arrays <- limit_data(arrays)
  function(data) draw_limits(arrays, data$.row)
}
