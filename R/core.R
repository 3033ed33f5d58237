# Calls into the Rust core, and the wording of its errors.

# Calls `entry` with the options of `control`, and any others in `...`.
call_core <- function(entry, design, control, point = list(), ...) {
  options <- core_options(control, ...)
  core_value(
    entry(prepared_model(design, options), options, point),
    design$spec
  )
}

core_options <- function(control, ...) {
  options <- c(
    unclass(control),
    prune = TRUE,
    extensible = TRUE,
    # For the tests: a position in core_instructions().
    instructions = getOption("emtest.instructions"),
    fit_starts = control$starts + 12L
  )
  extra <- list(...)
  options[names(extra)] <- extra
  options$threads <- thread_count(options)
  options
}

# The core's whitened copy of a design, with its one-group fit. The design keeps
# it for as long as nothing that it was made from changes.
prepared_model <- function(design, options) {
  cache <- design$cache %||% new.env()
  source <- list(
    design$arrays,
    design$spec$family,
    options[c("partition", "shape_penalty", "maxit", "tol")]
  )
  if (!identical(cache$source, source)) {
    data <- c(design$arrays, core_family(design$spec$family))
    cache$model <- core_value(core_prepare(data, options), design$spec)
    cache$source <- source
  }
  cache$model
}

core_value <- function(outcome, spec = NULL) {
  if (!is.null(outcome$condition)) {
    stop(outcome$condition)
  }
  if (is.null(outcome$error)) {
    return(outcome$value)
  }
  if (outcome$error == "interrupted") {
    rlang::interrupt()
  }
  abort_emtest(outcome$error, core_messages[[outcome$error]])
}

core_messages <- list(
  interrupted = "The computation was interrupted.",
  no_valid_start = c(
    "No starting values give every row a valid mean of
     {.var {spec$response$name}} under the {spec$family$link} link.",
    i = "Check any {.arg start} and offset, or try the log link."
  ),
  exact_fit = c(
    "The covariates reproduce {.var {spec$response$name}} exactly.",
    i = "No variation is left for subgroups to explain. Is the response, or a
         copy of it, among the covariates?"
  ),
  degenerate_limit = c(
    "The limit law of the statistic is degenerate for this model.",
    i = "Use {.code method = \"bootstrap\"}."
  ),
  numerical = c(
    "The likelihood of {.var {spec$response$name}} overflowed.",
    i = "Look for extreme values in the response, the covariates and the offset,
         and rescale them."
  ),
  threads = c(
    "The threads could not be started: {outcome$detail}",
    i = "Try {.code threads = 1}."
  ),
  internal = c(
    "emtest met an internal error: {outcome$detail}",
    i = "This is a bug. Please report it, with the call that caused it."
  )
)
