# The status of a Surv() response, which that function reads too readily.

abort_status <- function(name, values, fault = "the status values") {
  shown <- first_few(values, quote = !is.numeric(values))
  event <- deparse1(utils::tail(values, 1), control = NULL)
  abort_emtest(
    "response",
    "{.var {name}} has {fault} {shown}.",
    i = "Say which value is the event, as in
         {.code Surv(time, status == {event})}.",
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
