# From a call to a checked design.
#
# A design has a model `frame`, a `spec` that says how any frame becomes
# numbers, and those numbers as `arrays`. A fit keeps the first two. Its `cache`
# holds what the core has made of them.

design_arguments <- c(
  "formula",
  "family",
  "sigma",
  "variance",
  "membership",
  "dispersion",
  "random",
  "na.action",
  "contrasts"
)

# The arguments that are one-sided formulas.
side_parts <- c("membership", "dispersion", "random")

# `arguments` is a list of `data` and any of the above. `extras` has the
# unevaluated `subset`, `weights`, `offset` and `id`.
new_design <- function(arguments, extras = list()) {
  data <- check_data(arguments$data)
  family <- resolve_family(
    arguments$family %||%
      default_family(has_surv_response(arguments$formula, data)),
    arguments$sigma,
    arguments$variance %||% "equal"
  )
  reserved <- named_in(
    c(extras[names(extras) != "subset"], arguments[side_parts]),
    all.vars
  )
  model <- read_formula(arguments$formula, data, reserved, has_baseline(family))
  env <- environment(model$terms)
  sides <- lapply(
    stats::setNames(nm = side_parts),
    function(name) {
      read_side_formula(arguments[[name]], name, model$formula[[2]], env)
    }
  )
  if (!is.null(sides$dispersion)) {
    check_has_dispersion(family, "dispersion")
  }

  frame <- evaluate_frame(model$terms, sides, data, extras)
  data_rows <- attr(frame, "data_rows")
  na_action <- with_context(
    "argument",
    "{.arg na.action} must be a function.",
    match.fun(arguments$na.action %||% getOption("na.action", "na.omit"))
  )
  frame <- drop_empty_rows(frame, na_action)
  check_finite(frame)

  extras$subset <- NULL
  expressions <- c(list(model$formula), unname(sides), extras)
  frame <- with_inputs(frame, expressions, data, env, data_rows)
  columns <- column_names(expressions, env, data, data_rows)
  small_env <- small_environment(expressions, env, columns)
  check_contrasts(arguments$contrasts, frame)
  source <- list(data = data, env = env, columns = columns, rows = data_rows)
  predvars <- attr(attr(frame, "terms"), "predvars")
  predvars[-1] <- lapply(predvars[-1], freeze_summaries, source)
  predvars[[2]] <- freeze_status(predvars[[2]], data, env)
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
      sides$membership %||% stats::terms(~1),
      frame,
      arguments$contrasts
    ),
    extras = lapply(without_nulls(extras), function(extra) {
      # A vector spliced into the call belongs to the fitted rows alone.
      if (is.language(extra)) freeze_summaries(extra, source) else numeric()
    })
  )
  for (name in setdiff(names(without_nulls(sides)), "membership")) {
    spec[[name]] <- describe_part(sides[[name]], frame, arguments$contrasts)
  }
  design_from_frame(spec, frame, model$varies)
}

# The parts of a model that have columns.
model_parts <- function(spec) {
  parts <- c("outcome", side_parts)
  parts[parts %in% names(spec)]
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
  spec$family <- with_baseline(spec$family, spec$response, response)
  raise_notes(grouping_notes(spec$outcome, varies, nrow(frame)))
  for (part in spec[model_parts(spec)]) {
    check_level_count(part$levels)
  }

  matrices <- list()
  for (part in model_parts(spec)) {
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
  if (has_baseline(spec$family) && !is.null(spec$dispersion)) {
    # No intercept is estimated that could absorb the origin of a column.
    columns <- kept_matrix(spec$dispersion, frame, matrices$dispersion)
    spec$dispersion$centre <- c(
      0,
      drop(proportions(response$weights) %*% columns)[-1]
    )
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
  check_random_effects(arrays, spec)
  list(spec = spec, frame = frame, arrays = arrays, cache = new.env())
}

# The design of a fit, rebuilt from what it stores.
design_of <- function(fit) {
  spec <- fit$spec
  arrays <- c(
    covariate_arrays(spec, fit$model),
    read_response(fit$model, spec$response, spec$family)
  )
  list(spec = spec, frame = fit$model, arrays = arrays, cache = new.env())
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

is_binary <- function(design) {
  has_trials(design$spec$family) && all(design$arrays$trials == 1)
}

# One binary outcome for each patient.
is_plain_binary <- function(design) {
  is_binary(design) && is.null(design$arrays$clusters)
}
