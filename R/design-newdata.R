# New rows, read with the bases, levels and contrasts of a fit.

# The arrays of `newdata`. Only the `parts` asked for are read, so no other
# column can have any effect. With `allow_unseen`, a new level counts as
# missing.
new_arrays <- function(
  fit,
  newdata,
  sets,
  allow_unseen = FALSE,
  with_dispersion = mean_needs_dispersion(fit$spec$family)
) {
  spec <- fit$spec
  newdata <- as_newdata(fit, newdata)
  arrays <- list(row_names = rownames(newdata))
  frames <- list()
  read <- function(set) {
    frames[[set]] <<- new_frame(fit, spec[[set]], newdata, allow_unseen)
    kept_matrix(spec[[set]], frames[[set]])
  }
  if ("outcome" %in% sets) {
    arrays$covariates <- read("outcome")
    arrays$offset <- terms_offset(
      spec$outcome,
      frames$outcome,
      new_column(fit, "offset", newdata)
    )
    if (!is.null(spec$random)) {
      arrays$random <- read("random")
    }
  }
  if (
    !is.null(spec$dispersion) &&
      "outcome" %in% sets &&
      ("response" %in% sets || with_dispersion)
  ) {
    arrays$dispersion_columns <- read("dispersion")
    arrays$dispersion_offset <- terms_offset(spec$dispersion, frames$dispersion)
  }
  if ("membership" %in% sets) {
    arrays$membership <- read("membership")
  }
  arrays$departures <- do.call(
    cbind,
    unname(Map(departures, spec[names(frames)], frames, list(fit$model)))
  )
  if ("response" %in% sets) {
    arrays <- c(arrays, new_response(fit, newdata))
  }
  arrays
}

# The rows of new arrays at which the fitted rows determine no prediction.
is_inestimable <- function(arrays) {
  rowSums(cbind(numeric(length(arrays$row_names)), arrays$departures) != 0) > 0
}

as_newdata <- function(fit, newdata) {
  newdata <- with_context("newdata", "{.arg newdata} must be a data frame.", {
    if (is.data.frame(newdata)) {
      newdata
    } else {
      as.data.frame(newdata, optional = TRUE)
    }
  })
  fitted <- frame_columns(fit$model)
  for (name in intersect(names(fitted), names(newdata))) {
    if (!all(is.na(unclass(newdata[[name]])))) {
      newdata[[name]] <- as_fitted(newdata[[name]], fitted[[name]], name)
    }
  }
  without_missing_codes(newdata)
}

# The class, if any, that says what a column's numbers mean.
unit_class <- function(column) {
  intersect(class(column), c("Date", "POSIXct", "difftime", "units"))
}

# A new column whose numbers mean what those of the fitted one did: the same
# units, and for a factor the same codes.
as_fitted <- function(column, fitted, name) {
  kind <- unit_class(fitted)
  abort_if(
    !identical(unit_class(column), kind),
    "newdata",
    "{.var {name}} in {.arg newdata} must be a
     {.cls {c(kind, class(fitted))[1]}}, as in the fit."
  )
  if (any(kind %in% c("difftime", "units"))) {
    with_context(
      "newdata",
      "{.var {name}} in {.arg newdata} cannot be put in the units of the fit.",
      {
        if (kind == "units") {
          loadNamespace("units")
        }
        units(column) <- units(fitted)
      }
    )
  }
  if (is.factor(fitted) && (is.factor(column) || is.character(column))) {
    values <- as.character(column)
    levels <- union(levels(fitted), values[!is.na(values)])
    column <- factor(
      values,
      levels,
      exclude = NULL,
      ordered = is.ordered(fitted)
    )
  }
  column
}

# What was a column of the fit must be one of `newdata`, so that no stray
# variable of the workspace is used in its place.
absent_columns <- function(spec, expression, newdata) {
  setdiff(intersect(all.vars(expression), spec$columns), names(newdata))
}

evaluate_in <- function(
  spec,
  newdata,
  expression,
  code = eval(expression, newdata, environment(spec$formula))
) {
  absent <- absent_columns(spec, expression, newdata)
  abort_if(
    length(absent) > 0,
    "newdata",
    "{.arg newdata} has no column{?s} {.var {absent}}."
  )
  with_context("newdata", "{.arg newdata} cannot be evaluated.", code)
}

# The `offset`, `weights` or `id` of the call; NULL if the fit has none.
new_column <- function(fit, name, newdata) {
  spec <- fit$spec
  expression <- spec$extras[[name]]
  if (is.null(expression)) {
    return(NULL)
  }
  absent <- absent_columns(spec, expression, newdata)
  # A name that was no single column was a whole data frame, as in `d$id`.
  values <- if (all(absent %in% names(frame_columns(fit$model)))) {
    evaluate <- function(code) evaluate_in(spec, newdata, code)
    if (name == "id") {
      id_values(expression, spec$columns, evaluate)
    } else {
      evaluate(expression)
    }
  }
  abort_if(
    is.null(values) || NROW(values) != nrow(newdata),
    "newdata",
    "The fit's {.arg {name}} cannot be found for the rows of {.arg newdata}.",
    i = "Make it a column of the data, and fit again with the name of that
         column as {.arg {name}}."
  )
  if (name == "id") {
    return(plain_labels(values))
  }
  check_row_term(fit, paste0("(", name, ")"), expression, values)
  plain_column(values)
}

new_frame <- function(fit, set, newdata, allow_unseen) {
  terms <- stats::delete.response(set$terms)
  frame <- plain_columns(evaluate_in(
    fit$spec,
    newdata,
    attr(terms, "predvars"),
    stats::model.frame(terms, newdata, na.action = stats::na.pass)
  ))
  classes <- attr(set$terms, "dataClasses")
  one_column <- c("numeric", "nmatrix.1")
  for (name in names(frame)) {
    expression <- attr(terms, "predvars")[[match(name, names(frame)) + 1]]
    check_row_term(fit, name, expression, frame[[name]])
    if (name %in% names(set$levels)) {
      frame[[name]] <- with_fitted_levels(
        frame[[name]],
        name,
        set$levels[[name]],
        allow_unseen
      )
    } else if (classes[[name]] != "logical" && all(is.na(frame[[name]]))) {
      storage.mode(frame[[name]]) <- "double"
    } else if (
      !all(c(classes[[name]], stats::.MFclass(frame[[name]])) %in% one_column)
    ) {
      with_context(
        "newdata",
        "A column of {.arg newdata} has changed its type.",
        stats::.checkMFClasses(classes[name], frame[name])
      )
    }
  }
  check_finite(frame)
  frame
}

with_fitted_levels <- function(values, name, levels, allow_unseen) {
  values <- as.character(values)
  unseen <- setdiff(values, c(levels, NA))
  abort_if(
    length(unseen) > 0 && !allow_unseen,
    "newdata",
    "{.var {name}} in {.arg newdata} has levels that the fit has not seen:
     {first_few(unseen, quote = TRUE)}.",
    i = "The fit knows {first_few(levels, 10, quote = TRUE)}."
  )
  factor(values, levels, exclude = if (anyNA(levels)) NULL else NA)
}

has_response <- function(fit, newdata) {
  spec <- fit$spec
  length(absent_columns(spec, response_expression(spec), newdata)) == 0
}

new_response <- function(fit, newdata) {
  spec <- fit$spec
  abort_if(
    !has_response(fit, newdata),
    "newdata",
    "Posterior probabilities need the response {.var {spec$response$name}},
     which {.arg newdata} lacks.",
    i = "Before the outcome is known, use {.code type = \"prior\"}."
  )
  check_new_status(spec, newdata)
  frame <- data.frame(row.names = rownames(newdata))
  frame[[spec$response$name]] <-
    evaluate_in(spec, newdata, response_expression(spec))
  frame <- plain_columns(frame)
  y <- frame[[1]]
  check_row_term(fit, spec$response$name, response_expression(spec), y)
  abort_if(
    is.null(spec$response$classes) &&
      !has_form(y, fit$model[[1]]),
    "newdata",
    "The response {.var {spec$response$name}} has changed its type."
  )
  id <- new_column(fit, "id", newdata)
  if (has_trials_as_weights(spec$response) || !is.null(id)) {
    frame[["(weights)"]] <- new_column(fit, "weights", newdata)
  }
  check_finite(frame)
  # Rows without an id have nothing in common.
  clusters <- if (!is.null(id)) {
    replace(match(id, id), is.na(id), which(is.na(id)))
  }
  c(
    read_response(frame, spec$response, spec$family),
    list(clusters = if (!is.null(id)) match(clusters, unique(clusters)))
  )
}

# The rows of `data` that the fit used.
fitted_rows <- function(
  fit,
  data,
  advice = "Give other rows as {.arg newdata}."
) {
  if (is.null(data)) {
    return(fit$model)
  }
  if (is.data.frame(data) && nrow(data) == attr(fit$model, "data_rows")) {
    data <- data[attr(fit$model, "rows"), , drop = FALSE]
  }
  fitted <- frame_columns(fit$model)
  same <- function(name) same_values(fitted[[name]], data[[name]])
  valid <- is.data.frame(data) &&
    nrow(data) == nrow(fit$model) &&
    all(vapply(intersect(names(fitted), names(data)), same, TRUE))
  abort_if(
    !valid,
    "argument",
    "{.arg data} must be the data frame that was fitted, in the same order.",
    i = advice
  )
  data
}

inputs_needed <- list(
  response = c("outcome", "membership"),
  subgroup = "outcome",
  link = "outcome",
  prior = "membership",
  posterior = c("outcome", "membership", "response"),
  class = c("outcome", "membership", "response"),
  survival = c("outcome", "membership"),
  rmst = c("outcome", "membership"),
  median = c("outcome", "membership"),
  probabilities = c("outcome", "membership")
)
