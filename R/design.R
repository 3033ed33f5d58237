# From a call to a checked design.
#
# A design has a model `frame`, a `spec` that says how any frame becomes
# numbers, and those numbers as `arrays`. A fit keeps the first two.

design_arguments <- c(
  "formula",
  "family",
  "sigma",
  "variance",
  "membership",
  "na.action",
  "contrasts"
)

# `caller` holds `data` and those arguments, as the frame of glmmix() does.
# `call` holds the unevaluated ones.
new_design <- function(call, caller) {
  arguments <- lapply(
    stats::setNames(nm = c("data", design_arguments)),
    function(name) {
      if (!rlang::is_missing(caller[[name]])) caller[[name]]
    }
  )
  data <- check_data(arguments$data)
  family <- resolve_family(
    arguments$family,
    arguments$sigma,
    arguments$variance
  )
  extras <- as.list(call)[intersect(column_arguments, names(call))]
  extras <- lapply(extras, as_columns, call$data, names(data))
  reserved <- c(
    unlist(lapply(extras[names(extras) != "subset"], all.vars)),
    all.vars(if (is.language(arguments$membership)) arguments$membership)
  )
  model <- read_formula(arguments$formula, data, reserved)
  env <- environment(model$terms)
  membership <- read_membership(arguments$membership, model$formula[[2]], env)

  frame <- evaluate_frame(model$terms, membership, data, extras)
  data_rows <- attr(frame, "data_rows")
  na_action <- with_context(
    "argument",
    "{.arg na.action} must be a function.",
    match.fun(arguments$na.action %||% getOption("na.action", "na.omit"))
  )
  frame <- drop_empty_rows(frame, na_action)
  check_finite(frame)

  extras$subset <- NULL
  expressions <- c(list(model$formula, membership), extras)
  frame <- with_inputs(frame, expressions, data, env, data_rows)
  columns <- column_names(expressions, env, data, data_rows)
  small_env <- small_environment(expressions, env, columns)
  check_contrasts(arguments$contrasts, frame)
  source <- list(data = data, env = env, columns = columns, rows = data_rows)
  predvars <- attr(attr(frame, "terms"), "predvars")
  predvars[-1] <- lapply(predvars[-1], freeze_summaries, source)
  attr(attr(frame, "terms"), "predvars") <- predvars
  environment(attr(frame, "terms")) <- small_env
  environment(model$formula) <- small_env
  spec <- list(
    formula = model$formula,
    columns = columns,
    family = family,
    response = describe_response(frame, family),
    outcome = describe_part(model$terms, frame, arguments$contrasts),
    membership = describe_part(
      membership %||% stats::terms(~1),
      frame,
      arguments$contrasts
    ),
    extras = lapply(Filter(Negate(is.null), extras), function(extra) {
      # A vector spliced into the call belongs to the fitted rows alone.
      if (is.language(extra)) freeze_summaries(extra, source) else numeric()
    })
  )
  design_from_frame(spec, frame, model$varies)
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
  check_response_varies(response, spec$response)
  raise_notes(grouping_notes(spec$outcome, varies, nrow(frame)))
  check_level_count(c(spec$outcome$levels, spec$membership$levels))

  matrices <- list()
  for (part in c("outcome", "membership")) {
    columns <- part_matrix(spec[[part]], frame)
    assign <- attr(columns, "assign")
    varying <- if (part == "outcome") varies[assign + 1] else assign >= 0
    spec[[part]]$contrasts <- portable_contrasts(
      attr(columns, "contrasts"),
      spec[[part]]$levels
    )
    spec[[part]]$columns <- describe_columns(columns, varying, response$weights)
    matrices[[part]] <- columns
  }
  outcome <- spec$outcome$columns
  if (!any(outcome$varying & !outcome$aliased)) {
    abort_emtest(
      "formula",
      c(
        "Nothing is left to vary between subgroups.",
        x = "{.var {outcome$name[outcome$varying]}} {?is/are} constant."
      )
    )
  }
  arrays <- c(covariate_arrays(spec, frame, matrices), response)
  check_clusters(arrays, frame, spec)
  list(spec = spec, frame = frame, arrays = arrays)
}

# The design of a fit, rebuilt from what it stores.
design_of <- function(fit) {
  spec <- fit$spec
  arrays <- c(
    covariate_arrays(spec, fit$model),
    read_response(fit$model, spec$response, spec$family)
  )
  list(spec = spec, frame = fit$model, arrays = arrays)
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
    c(
      i = "Give those rows their ids, or set them to {.code NA}."
    )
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
    if (length(ids) > 0) {
      abort_emtest(
        "membership",
        c(
          "The membership covariate {.var {name}} changes within id
           {first_few(ids, quote = TRUE)}.",
          i = "An id has one subgroup, so use one value for each, such as the
               first."
        )
      )
    }
  }
}

has_membership <- function(spec) {
  length(spec$membership$covariates) > 0
}
