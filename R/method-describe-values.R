# Reads the variables by which the subgroups are to be described.

# For each variable, its `values` by unit, the `inputs` that it is made of, and
# whether it `is_outcome`. The values of a Surv() are its times, and it has
# `events` too.
described_variables <- function(fit, formula, data, arrays) {
  parts <- fit[["parts"]] %||% list(list(spec = fit$spec, frame = fit$model))
  rows <- if (has_parts(fit$spec)) {
    fitted_patients(
      fit,
      data,
      if (!"." %in% all.vars(formula)) all.vars(formula)
    )
  } else if (is.null(data)) {
    frame_table(fit$model)
  } else {
    without_missing_codes(fitted_rows(fit, data, advice = NULL))
  }
  # A stray variable of the workspace must not stand in for a column.
  absent <- Filter(
    function(name) length(get0(name, environment(formula))) != 1,
    setdiff(all.vars(formula), c(names(rows), if (!is.null(data)) "."))
  )
  abort_if(
    length(absent) > 0,
    "variable",
    "{.var {absent}} {?is/are} not in the data.",
    i = if (is.null(data)) "Give the fitted data frame as {.arg data}."
  )
  frame <- with_context(
    "variable",
    "{.arg formula} cannot be evaluated.",
    {
      expressions <- variables_of(stats::terms(formula, data = rows))
      lapply(expressions, check_status, rows, environment(formula))
      stats::model.frame(formula, rows, na.action = stats::na.pass)
    }
  )
  used <- rowSums(cbind(attr(terms(frame), "factors"))) > 0
  if (!any(used)) {
    abort_argument("formula", "a formula with at least one variable")
  }
  outcome <- unlist(lapply(parts, function(part) {
    own <- list(spec = part$spec, model = part$frame)
    covariates <- names(raw_covariates(own, term_sets(part$spec)))
    setdiff(all.vars(response_expression(part$spec)), covariates)
  }))
  is_copy <- function(part, column) {
    rows <- part$patients %||% TRUE
    copies_response(column_rows(column, rows), part$frame[[1]])
  }
  Map(
    function(column, name, expression) {
      values <- if (is_censored(column)) {
        unit_follow_up(column, name, arrays)
      } else {
        list(values = unit_values(column, name, arrays))
      }
      values$inputs <- all.vars(expression)
      values$is_outcome <- any(values$inputs %in% outcome) ||
        any(vapply(parts, is_copy, TRUE, column))
      values
    },
    frame[used],
    names(frame)[used],
    variables_of(terms(frame))[used]
  )
}

# A numeric vector or a factor, with a value for each unit.
unit_values <- function(column, name, arrays) {
  values <- if (NCOL(column) == 1 && is.atomic(column)) axis_values(column)
  if (is.character(values) || is.logical(values) || is.factor(values)) {
    values <- factor(values)
  }
  fault <- if (!is.numeric(values) && !is.factor(values)) {
    "is neither a number nor a category"
  } else if (any(is.infinite(values))) {
    "has infinite values"
  } else if (nlevels(values) > 30) {
    "has more than 30 categories"
  } else if (all(is.na(values))) {
    "is missing for everyone"
  }
  abort_if(
    !is.null(fault),
    "variable",
    "{.var {name}} {fault}."
  )
  units <- unit_numbers(arrays)
  known <- which(!is.na(values))
  own <- values[known[match(seq_len(max(units)), units[known])]]
  abort_if(
    any(values != own[units], na.rm = TRUE),
    "variable",
    "{.var {name}} changes within an id.",
    i = "Give each id one value, such as its first or its mean."
  )
  if (is.factor(own)) own else as.double(own)
}

unit_follow_up <- function(column, name, arrays) {
  check_censoring_type(column, name)
  abort_if(
    attr(column, "type") != "right",
    "variable",
    "{.var {name}} must be right-censored, as {.code Surv(time, status)} is.",
    i = "Delayed entry and other censoring cannot be described."
  )
  column <- unclass(column)
  column[!stats::complete.cases(column), ] <- NA
  times <- unit_values(column[, 1], name, arrays)
  abort_if(
    any(times < 0, na.rm = TRUE),
    "variable",
    "{.var {name}} has negative times."
  )
  list(values = times, events = unit_values(column[, 2], name, arrays))
}
