# Censored responses. Each row has a lower and an upper bound, which are equal
# if its value was observed, and one of which is infinite beyond a limit.

is_censored <- function(y) {
  inherits(y, "Surv")
}

check_censoring_type <- function(y, name) {
  # Its methods must be there to subset the rows.
  loadNamespace("survival")
  if (!attr(y, "type") %in% c("right", "left", "interval")) {
    abort_emtest(
      "response",
      c(
        "{.var {name}} has delayed entry or several kinds of event, which emtest
         cannot model.",
        i = "{.fn Surv} can give right, left or interval censoring."
      )
    )
  }
}

check_censored_family <- function(name, family, family_given) {
  if (!family_given || is_discrete(family)) {
    abort_emtest(
      "response",
      c(
        "The censored response {.var {name}} needs a continuous {.arg family}.",
        i = "{.code family = gaussian} gives the tobit model."
      )
    )
  }
}

# A value that stands for each row, and its bounds.
read_censored <- function(y, family) {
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
  if (family_entry(family)$support == "positive") {
    lower[which(lower <= 0 & status == 3)] <- -Inf
  }
  bounds <- unname(cbind(lower, upper) + 0)
  list(within_bounds(bounds), bounds)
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
  if (!is.null(bounds) && !any(is.finite(rowSums(bounds)))) {
    abort_emtest(
      "response",
      c(
        "{.var {name}} is censored in every row, so nothing is observed.",
        i = "Check its status: 1 or {.code TRUE} marks an observed value."
      )
    )
  }
}

response_bounds <- function(arrays) {
  arrays$bounds %||% cbind(arrays$y, arrays$y)
}

censored_rows <- function(arrays) {
  bounds <- response_bounds(arrays)
  bounds[, 1] != bounds[, 2]
}

has_intervals <- function(arrays) {
  !is.null(arrays$bounds) &&
    any(censored_rows(arrays) & is.finite(rowSums(arrays$bounds)))
}

# A floor and a ceiling for these `rows`, drawn as for a bootstrap sample.
draw_limits <- function(arrays, rows = seq_along(arrays$y)) {
  core_value(core_limits(c(arrays[c("bounds", "weights")], list(rows = rows))))
}

# The bounds of what is seen of `y` through each row's floor and ceiling.
censor <- function(y, limits) {
  seen <- pmin(pmax(y, limits[, 1]), limits[, 2])
  cbind(replace(seen, seen > y, -Inf), replace(seen, seen < y, Inf))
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
