# A Surv() response: its types, its status, which that function reads too
# readily, and the way to arrays and back.

abort_status <- function(name, values, has_entry, fault = "the status values") {
  times <- if (has_entry) "entry, exit" else "time"
  shown <- first_few(values, quote = !is.numeric(values))
  event <- deparse1(utils::tail(values, 1), control = NULL)
  abort_emtest(
    "response",
    "{.var {name}} has {fault} {shown}.",
    i = "Say which value is the event, as in
         {.code Surv({times}, status == {event})}.",
    i = if (length(values) > 1 + startsWith(fault, "the")) {
      "Competing risks cannot be modelled. The other events then count as
       censored, which gives cause-specific hazards."
    }
  )
}

# Which argument of a call of Surv() is a status of two values; NULL if none is.
status_argument <- function(response) {
  if (!rlang::is_call(response, "Surv", ns = c("", "survival"))) {
    return(NULL)
  }
  matched <- match.call(survival::Surv, response)
  name <- utils::tail(intersect(c("time2", "event"), names(matched)), 1)
  if (length(name) == 1 && !identical(matched$type, "interval2")) {
    list(call = matched, name = name)
  }
}

status_values <- function(status, data, env) {
  type <- value_or_null(status$call$type, data, env)
  values <- if (is.null(type) || type %in% c("right", "left", "counting")) {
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
    has_entry <- all(c("time2", "event") %in% names(status$call))
    abort_status(deparse1(response), values, has_entry)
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
  abort_if(
    !all(values %in% codes) ||
      is.logical(values) && length(values) > 0 && codes[1] == 1,
    "newdata",
    "The status in {.arg newdata} must be {codes[1]} for censored and {codes[2]}
     for an event, as in the fit."
  )
}

response_expression <- function(spec) {
  attr(spec$outcome$terms, "predvars")[[2]]
}

check_censoring_type <- function(y, name) {
  # Its methods must be there to subset the rows.
  loadNamespace("survival")
  if (attr(y, "type") %in% c("mright", "mcounting")) {
    fault <- "a factor as status, with the events"
    abort_status(name, attr(y, "states"), ncol(y) == 3, fault)
  }
  columns <- unclass(y)
  lacking <- sum(!is.na(columns[, 1]) & is.na(columns[, ncol(columns)]))
  warn_if(
    lacking > 0.05 * nrow(y) && attr(y, "type") %in% c("right", "counting"),
    "missing_status",
    "{.var {name}} has a time but no status in {lacking} row{?s}.",
    i = "{.fn Surv} makes a third status code missing. If that is the cause, say
         which code is the event, as in {.code Surv(time, status == 2)}."
  )
}

# A number for each row as `y`, the `bounds` of a censored response, and the
# `entry` of each patient if any is delayed.
read_numbers <- function(frame, family) {
  y <- frame[[1]]
  if (!is_censored(y)) {
    return(list(y = y))
  }
  columns <- unclass(y)
  entry <- NULL
  if (attr(y, "type") == "counting") {
    abort_if(
      family_entry(family)$support != "time",
      "response",
      "{.var {names(frame)[1]}} has delayed entry, which needs a survival
       family.",
      i = "Leave {.arg family} out, or give one such as {.val weibull}."
    )
    entry <- if (!all(columns[, 1] %in% 0)) unname(columns[, 1]) + 0
    columns <- columns[, -1, drop = FALSE]
  }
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
  without_nulls(list(y = within_bounds(bounds), bounds = bounds, entry = entry))
}

as_surv <- function(bounds, type = "interval", entry = NULL) {
  exact <- bounds[, 1] == bounds[, 2]
  switch(
    type,
    interval = survival::Surv(bounds[, 1], bounds[, 2], type = "interval2"),
    counting = survival::Surv(
      entry %||% numeric(nrow(bounds)),
      bounds[, 1],
      exact
    ),
    survival::Surv(within_bounds(bounds), exact, type = type)
  )
}

# The response of these arrays, in the form of the `observed` one.
as_observed_numbers <- function(arrays, response, observed) {
  if (is_censored(observed)) {
    as_surv(arrays$bounds, attr(observed, "type"), arrays$entry)
  } else {
    arrays$y
  }
}

# The Kaplan-Meier estimate from the first entry, or Turnbull's for other
# censoring.
kaplan_meier <- function(arrays) {
  type <- if (is_right_censored(arrays)) "right" else "interval"
  type <- if (is.null(arrays$entry)) type else "counting"
  rows <- list(response = as_surv(response_bounds(arrays), type, arrays$entry))
  curve <- survival::survfit(
    response ~ 1,
    rows,
    weights = arrays$weights,
    se.fit = FALSE,
    timefix = is.null(arrays$entry)
  )
  start <- min(arrays$entry %||% 0)
  data.frame(time = c(start, curve$time), survival = c(1, curve$surv))
}
