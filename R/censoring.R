# Censored responses. Each row has a lower and an upper bound, which are equal
# if its value was observed, and one of which is infinite beyond a limit.

is_censored <- function(y) {
  inherits(y, "Surv")
}

has_surv_response <- function(formula, data) {
  response <- formula_parts(formula)$response
  is_censored(value_or_null(
    response,
    data,
    environment(formula) %||% globalenv()
  ))
}

check_censoring_type <- function(y, name) {
  # Its methods must be there to subset the rows.
  loadNamespace("survival")
  if (attr(y, "type") == "mright") {
    abort_status(name, attr(y, "states"), "a factor as status, with the events")
  }
  lacking <- sum(!is.na(unclass(y)[, 1]) & is.na(unclass(y)[, ncol(y)]))
  if (lacking > 0.05 * nrow(y) && attr(y, "type") == "right") {
    warn_emtest(
      "missing_status",
      c(
        "{.var {name}} has a time but no status in {lacking} row{?s}.",
        i = "{.fn Surv} makes a third status code missing. If that is the cause,
             say which code is the event, as in
             {.code Surv(time, status == 2)}."
      )
    )
  }
  if (!attr(y, "type") %in% c("right", "left", "interval")) {
    abort_emtest(
      "response",
      c(
        "{.var {name}} has delayed entry, or covariates that change with time,
         which emtest cannot model.",
        i = "Measure time from each patient's entry, as in
             {.code Surv(stop - start, status)}, with one row for each. Age at
             entry can be a covariate."
      )
    )
  }
}

abort_status <- function(name, values, fault = "the status values") {
  shown <- first_few(values, quote = !is.numeric(values))
  event <- deparse1(utils::tail(values, 1), control = NULL)
  abort_emtest(
    "response",
    c(
      "{.var {name}} has {fault} {shown}.",
      i = "Say which value is the event, as in
           {.code Surv(time, status == {event})}.",
      i = if (length(values) > 1 + startsWith(fault, "the")) {
        "Competing risks cannot be modelled. The other events then count as
         censored, which gives cause-specific hazards."
      }
    )
  )
}

# Which argument of a call of Surv() is a status of two values; NULL if none is.
status_argument <- function(response) {
  if (!rlang::is_call(response, "Surv", ns = c("", "survival"))) {
    return(NULL)
  }
  matched <- match.call(survival::Surv, response)
  name <- intersect(c("time2", "event"), names(matched))
  if (length(name) == 1 && !identical(matched$type, "interval2")) {
    list(call = matched, name = name)
  }
}

status_values <- function(status, data, env) {
  type <- value_or_null(status$call$type, data, env)
  values <- if (is.null(type) || type %in% c("right", "left")) {
    value_or_null(status$call[[status$name]], data, env)
  }
  if (is.atomic(values) && !is.factor(values)) {
    sort(unique(as.vector(plain_column(values))))
  }
}

# Surv() turns a third value into NA, which would drop those patients.
check_status <- function(response, data, env) {
  status <- status_argument(response)
  values <- if (!is.null(status)) status_values(status, data, env)
  if (is.character(values) || !all(values %in% 0:1) && !all(values %in% 1:2)) {
    abort_status(deparse1(response), values)
  }
}

# Surv() tells the codes 1 and 2 from 0 and 1 by the largest that it meets. New
# rows that are all censored must not pass for events.
freeze_status <- function(response, data, env) {
  status <- status_argument(response)
  if (is.null(status) || !2 %in% status_values(status, data, env)) {
    return(response)
  }
  status$call[[status$name]] <- call("==", status$call[[status$name]], 2)
  status$call
}

# New rows must code their status as the fitted ones did.
check_new_status <- function(spec, newdata) {
  status <- status_argument(spec$formula[[2]])
  if (is.null(status)) {
    return(invisible())
  }
  frozen <- status_argument(response_expression(spec))
  codes <- 0:1 +
    !identical(frozen$call[[frozen$name]], status$call[[status$name]])
  values <- status_values(status, newdata, environment(spec$formula))
  if (
    !all(values %in% codes) ||
      is.logical(values) && length(values) > 0 && codes[1] == 1
  ) {
    abort_emtest(
      "newdata",
      "The status in {.arg newdata} must be {codes[1]} for censored and
       {codes[2]} for an event, as in the fit."
    )
  }
}

check_censored_family <- function(name, family) {
  if (is_discrete(family)) {
    abort_emtest(
      "response",
      c(
        "The censored response {.var {name}} needs a continuous {.arg family}.",
        i = "Leave {.arg family} out for proportional hazards, or give
             {.code gaussian} for the tobit model."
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
  if (family_entry(family)$support != "real") {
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
        "{.var {name}} is censored in every row, so it has no events.",
        i = "Check its status: 1 or {.code TRUE} marks an event, or an observed
             value."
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
  parts <- arrays[c("covariates", "membership", "dispersion_columns")]
  c(arrays[c("bounds", "weights")], list(columns = do.call(cbind, parts)))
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
