# What the Rust library returns: a value, or an error that is worded here.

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
