# Refitting a fit of several outcomes.

#' @export
#' @evalNamespace also_for_tests("update", "outcomes")
update.glmmix_outcomes <- function(
  object,
  formula., # nolint: object_name_linter.
  ...,
  evaluate = TRUE
) {
  object <- current(object)
  fit <- stored_fit(object, several = TRUE)
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (!all(nzchar(rlang::names2(changes)))) {
    check_names("", character())
  }
  if (!missing(formula.)) {
    changes$formula <- updated_outcomes(fit, formula.)
  }
  call <- with_arguments(object$call, with_dots_filled(changes, object$call))
  if (!evaluate) {
    return(call)
  }
  formulas <- lapply(c(list(fit), fit$parts), function(part) part$spec$formula)
  stored <- lapply(formulas, function(x) {
    as.list(environment(x), all.names = TRUE)
  })
  stored <- do.call(c, unname(stored))
  env <- update_environment(
    as.list(stored[unique(names(stored))]),
    changes,
    parent.frame()
  )
  if (!"data" %in% names(changes)) {
    check_data_found(call$data, parent.frame())
  }
  updated <- eval(call, env)
  if (!any(c("data", "subset", "weights", "na.action") %in% names(changes))) {
    new <- stored_fit(updated, several = TRUE)
    for (name in intersect(names(fit$parts), names(new$parts))[1]) {
      parts <- lapply(list(fit, new), as_bare_outcome, name)
      if (!is.na(name)) warn_if_data_changed(parts[[1]], parts[[2]], FALSE)
    }
  }
  # A rival on the log scale stays one, for as long as its responses do.
  if (missing(formula.) && is.null(changes$data) && is.null(changes$subset)) {
    updated$jacobian <- object[["jacobian"]]
  }
  updated
}

# One formula changes every outcome's, and a list those that it names.
updated_outcomes <- function(fit, new) {
  is_named <- is_formula_list(new) &&
    all(rlang::names2(new) %in% names(fit$parts))
  if (lists_outcomes(new) || is_formula_list(new) && !is_named) {
    formulas <- lapply(
      if (is_formula_list(new)) new else list(new),
      bare_formula
    )
    return(if (is_formula_list(new)) list_call(formulas) else formulas[[1]])
  }
  changes <- by_outcome(new, "formula.", names(fit$parts))
  parts <- Map(fit$parts, changes, f = function(part, change) {
    if (!is.null(change)) {
      part$spec$formula <- update_formula(part$spec$formula, change)
    }
    part
  })
  written_outcomes(parts)
}
