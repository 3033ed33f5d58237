# Calls into the Rust core with a design.

# Calls `entry` with the options of `control`, and any others in `...`.
call_core <- function(entry, design, control, point = list(), ...) {
  options <- core_options(control, ...)
  core_value(
    entry(prepared_model(design, options), options, point),
    named_spec(design)
  )
}

# What the messages of the core's errors read.
named_spec <- function(design) {
  if (has_outcomes(design)) {
    list(
      response = list(name = names(design$parts)),
      family = list(link = "given")
    )
  } else {
    design$parts[[1]]$spec
  }
}

core_options <- function(control, ...) {
  options <- c(
    unclass(control),
    prune = TRUE,
    extensible = TRUE,
    # For the tests: a position in core_instructions().
    instructions = getOption("emtest.instructions")
  )
  options$fit_starts <- control$fit_starts %||% (control$starts + 12L)
  extra <- list(...)
  options[names(extra)] <- extra
  options$threads <- thread_count(options)
  options
}

# The core's whitened copy of a design, with its one-group fit. The design keeps
# it for as long as the options that shaped it stay the same.
prepared_model <- function(design, options) {
  is_joined <- has_outcomes(design)
  shaping <- options[
    c("partition", "shape_penalty", "maxit", "tol", if (is_joined) "spread")
  ]
  if (!identical(design$cache$shaping, shaping)) {
    spec <- named_spec(design)
    prepared <- if (is_joined) {
      core_prepare_parts(design_arrays(design), options)
    } else {
      core_prepare(c(design_arrays(design), core_family(spec$family)), options)
    }
    design$cache$model <- core_value(prepared, spec)
    design$cache$shaping <- shaping
  }
  design$cache$model
}

# The best fit with `m` subgroups that the core's search finds.
searched_report <- function(design, control, m = 1, ...) {
  call_core(core_grow, design, control, subgroups = m, ...)[[m]]
}

# The better of that, and the maximum that is reached from `point`.
report_near <- function(design, control, point, ...) {
  searched <- searched_report(design, control, point$subgroups, ...)
  nearby <- unless_unfit(call_core(core_refine, design, control, point))
  if (isTRUE(nearby$objective >= searched$objective)) nearby else searched
}

# Fills in the defaults that depend on the model and the method.
resolve_control <- function(control, design, method = "bootstrap") {
  published <- method == "published"
  own <- if (has_outcomes(design)) {
    outcomes_defaults(design)
  } else {
    outcome_defaults(only_part(design), published)
  }
  defaults <- c(
    own,
    partition = if (published) "sum" else "nearest",
    shape_penalty = 0.1,
    maxit = 300L,
    tol = 1e-7
  )
  for (name in unique(names(defaults))) {
    control[[name]] <- control[[name]] %||% defaults[[name]]
  }
  control
}

outcomes_defaults <- function(design) {
  correlated <- design$parts[design$whole$spec$dependence$correlated]
  shapes <- lapply(correlated, function(part) {
    free_shapes(part$spec$family)$name
  })
  c(
    list(C = c(1.8, 1, 2), spread = 0.1, starts = 4L),
    # Skewed margins have no exact Hessian, and the last digits take many steps.
    if (any(lengths(shapes) > 0)) list(tol = 1e-4)
  )
}

outcome_defaults <- function(part, published) {
  family <- part$spec$family
  # In how many ways two subgroups can differ.
  directions <- part$arrays$varying +
    ncol(part$arrays$membership) -
    1L +
    (family$dispersion == "unequal")
  list(
    C = if (has_sigma(family)) c(3, 0.8, 2) else c(1.8, 1, 2),
    spread = if (published) 0 else kind_of(part)$spread_penalty,
    starts = min(2L * directions + 2L, 24L)
  )
}

# A `contest` has the challenger's `design` and `control`, beside what the core
# reads as it stands.
core_challenger <- function(contest, threads = thread_count(contest$control)) {
  options <- core_options(contest$control, threads = threads)
  c(
    contest,
    list(model = prepared_model(contest$design, options), options = options)
  )
}
