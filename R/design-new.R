# From the arguments of a call to a checked design. Nothing later evaluates the
# user's formula or data.

# `arguments` is a list of `data` and any of the `design_arguments`. `extras`
# has the unevaluated `subset`, `weights`, `offset` and `id`. One outcome among
# several also brings the value of its `response`, the columns that are
# `reserved` for the others, and whether its categories are graded.
new_design <- function(arguments, extras = list()) {
  data <- check_data(arguments$data)
  # It sets the default family. Otherwise a fault of the formula comes first.
  delayedAssign(
    "response",
    arguments$response %||% evaluate_response(arguments$formula, data)
  )
  family <- resolve_family(
    arguments$family %||% default_family(is_censored(response)),
    arguments$sigma,
    arguments$variance %||% "equal"
  )
  others <- c(extras[names(extras) != "subset"], arguments[side_formulas])
  reserved <- c(named_in(others, all.vars), arguments$reserved)
  model <- read_model(arguments, family, data, reserved)
  env <- environment(model$terms)
  frame <- evaluate_frame(model$whole, response, data, extras)
  rows <- NROW(response)
  na_action <- with_context(
    "argument",
    "{.arg na.action} must be a function.",
    match.fun(arguments$na.action %||% getOption("na.action", "na.omit"))
  )
  frame <- drop_empty_rows(frame, na_action)
  check_finite(frame)
  check_contrasts(arguments$contrasts, frame)

  extras$subset <- NULL
  expressions <- c(list(model$formula), unname(model$sides), extras)
  frame <- with_inputs(frame, expressions, data, env, rows)
  columns <- column_names(expressions, env, data, rows)
  source <- list(data = data, env = env, columns = columns, rows = rows)
  terms <- attr(frame, "terms")
  predvars <- attr(terms, "predvars")
  predvars[-1] <- lapply(predvars[-1], freeze_summaries, source)
  predvars[[2]] <- freeze_status(predvars[[2]], data, env)
  small <- small_environment(expressions, env, columns)
  attr(frame, "terms") <- structure(
    terms,
    predvars = predvars,
    .Environment = small
  )
  environment(model$formula) <- small
  attr(frame, "is_graded") <- arguments$is_graded

  spec <- describe_model(model, frame, family, arguments$contrasts)
  spec$columns <- columns
  spec$extras <- lapply(without_nulls(extras), function(extra) {
    # A vector spliced into the call belongs to the fitted rows alone.
    if (is.language(extra)) freeze_summaries(extra, source) else numeric()
  })
  raise_notes(grouping_notes(spec$outcome, model$varies, nrow(frame)))
  design_from_frame(spec, frame, model$varies)
}

describe_model <- function(model, frame, family, contrasts) {
  sets <- c(list(outcome = model$terms), model$sides)
  sets$membership <- sets$membership %||% stats::terms(~1)
  response <- describe_response(frame, family)
  c(
    list(formula = model$formula, family = family, response = response),
    lapply(without_nulls(sets), describe_terms, frame, contrasts)
  )
}

check_contrasts <- function(contrasts, frame) {
  if (
    !is.null(contrasts) &&
      !(is.list(contrasts) && all(rlang::names2(contrasts) %in% names(frame)))
  ) {
    abort_argument("contrasts", "a list named by covariates of the model")
  }
}

design_from_frame <- function(spec, frame, varies) {
  response <- read_response(frame, spec$response, spec$family)
  check_response_informs(response, spec$response, spec$family)
  spec$family <- response_kind(spec$family)$with_baseline(
    spec$response,
    response
  )
  for (set in spec[term_sets(spec)]) {
    check_level_count(set$levels)
  }

  matrices <- list()
  for (set in term_sets(spec)) {
    columns <- terms_matrix(spec[[set]], frame)
    assign <- attr(columns, "assign")
    varying <- if (set == "outcome") varies[assign + 1] else assign >= 0
    spec[[set]]$contrasts <- portable_contrasts(
      attr(columns, "contrasts"),
      spec[[set]]$levels
    )
    spec[[set]]$columns <- describe_columns(columns, varying, response$weights)
    matrices[[set]] <- columns
  }
  if (has_baseline(spec$family) && !is.null(spec$dispersion)) {
    # No intercept is estimated that could absorb the origin of a column.
    columns <- kept_matrix(spec$dispersion, frame, matrices$dispersion)
    spec$dispersion$centre <- c(
      0,
      drop(proportions(response$weights) %*% columns)[-1]
    )
  }
  outcome <- spec$outcome$columns
  abort_if(
    !any(outcome$varying & !outcome$aliased),
    "formula",
    "Nothing is left to vary between subgroups.",
    x = "{.var {outcome$name[outcome$varying]}} {?is/are} constant."
  )
  arrays <- c(covariate_arrays(spec, frame, matrices), response)
  check_clusters(arrays, frame, spec)
  response_kind(spec$family)$check(arrays, spec$response)
  check_random_effects(arrays, spec)
  as_design(list(spec = spec, frame = frame, arrays = arrays))
}

check_clusters <- function(arrays, frame, spec) {
  if (is.null(arrays$clusters)) {
    return(invisible())
  }
  abort_rows(
    "variable",
    frame,
    "(id)",
    frame[["(id)"]] %in% "",
    "is blank",
    i = "Give those rows their ids, or set them to {.code NA}."
  )
  first_row <- match(arrays$clusters, arrays$clusters)
  for (name in spec$membership$covariates) {
    values <- as.matrix(unclass(frame[[name]]))
    first <- values[first_row, , drop = FALSE]
    # Bases such as poly() give equal values slightly different columns.
    changed <- if (is.double(values)) {
      abs(values - first) > 1e-8 * diff(range(values))
    } else {
      values != first
    }
    ids <- unique(frame[["(id)"]][rowSums(changed) > 0])
    abort_if(
      length(ids) > 0,
      "membership",
      "The membership covariate {.var {name}} changes within id
       {first_few(ids, quote = TRUE)}.",
      i = "An id has one subgroup, so use one value for each, such as the
           first."
    )
  }
}
