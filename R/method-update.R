# Refitting with changed arguments or a changed formula.

#' @rdname logLik.glmmix
#' @export
#' @evalNamespace also_for_tests("update")
update.glmmix <- function(
  object,
  formula., # nolint: object_name_linter.
  ...,
  evaluate = TRUE
) {
  object <- current(object)
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (!all(nzchar(rlang::names2(changes)))) {
    check_names("", character())
  }
  formula <- object[["written_formula"]] %||% stored_fit(object)$spec$formula
  env <- update_environment(
    as.list(environment(formula), all.names = TRUE),
    c(changes, if (!missing(formula.)) formula.),
    parent.frame()
  )
  if (!missing(formula.)) {
    formula <- update_formula(formula, formula.)
  }
  call <- object$call
  call$formula <- bare_formula(formula)
  call <- with_arguments(call, with_dots_filled(changes, call))
  if (!evaluate) {
    return(call)
  }
  call$formula <- structure(call$formula, class = "formula", .Environment = env)
  if (!"data" %in% names(changes)) {
    check_data_found(call$data, parent.frame())
  }
  updated <- eval(call, parent.frame())
  if (!any(c("data", "subset", "weights", "na.action") %in% names(changes))) {
    same_variables <- missing(formula.) &&
      length(setdiff(names(changes), c("m", "m0"))) == 0
    warn_if_data_changed(
      stored_fit(object),
      stored_fit(updated),
      same_variables
    )
  }
  with_scale_of(updated, object)
}

# What the `changes` name comes from the `caller`, and the rest is `stored` in
# the fit.
update_environment <- function(stored, changes, caller) {
  renamed <- unlist(lapply(changes, all.names))
  is_current <- vapply(names(stored), exists, TRUE, envir = caller)
  list2env(stored[!(names(stored) %in% renamed & is_current)], parent = caller)
}

# A dot in a one-sided formula stands for that of the `call`.
with_dots_filled <- function(changes, call) {
  for (name in intersect(side_formulas, names(changes))) {
    if (
      rlang::is_call(changes[[name]], "~") && "." %in% all.vars(changes[[name]])
    ) {
      old <- stats::as.formula(call[[name]] %||% quote(~1))
      changes[[name]] <- bare_formula(stats::update(old, changes[[name]]))
    }
  }
  changes
}

# A rival on the log scale stays one, for as long as its response does.
with_scale_of <- function(updated, fit) {
  response <- function(fit) fit$spec$formula[[2]]
  if (isTRUE(fit$logged) && identical(response(updated), response(fit))) {
    updated$logged <- TRUE
  }
  updated
}

check_data_found <- function(data, env) {
  # A pipe's dot is gone, or stands for something else by now.
  piped <- "." %in% all.vars(data)
  found <- if (is.name(data)) find_binding(symbol_name(data), env, "any")
  abort_if(
    piped || is.name(data) && (is.null(found) || is.function(found)),
    "argument",
    if (piped) {
      "The data of this fit came through a pipe, and have no name."
    } else {
      "The data of this fit, {.var {symbol_name(data)}}, cannot be found."
    },
    i = "Give them again, as in {.code update(fit, data = patients)}."
  )
}

# The call names the data, and the name may since have been given to others.
warn_if_data_changed <- function(old, new, same_variables) {
  rows <- lapply(list(old, new), function(fit) attr(fit$model, "rows"))
  columns <- lapply(list(old, new), function(fit) frame_columns(fit$model))
  common <- intersect(rows[[1]], rows[[2]])
  same <- function(name) {
    same_values(
      column_rows(columns[[1]][[name]], match(common, rows[[1]])),
      column_rows(columns[[2]][[name]], match(common, rows[[2]]))
    )
  }
  names <- Reduce(intersect, lapply(columns, names), old$spec$columns)
  # Other variables can have other missing values.
  unchanged <- attr(old$model, "data_rows") == attr(new$model, "data_rows") &&
    (!same_variables || identical(rows[[1]], rows[[2]])) &&
    all(vapply(names, same, TRUE))
  warn_if(
    !unchanged,
    "changed_data",
    "The data have changed since the fit was made, and the update uses them as
     they are now.",
    i = "Give {.arg data} to say which you mean."
  )
}

# Like Formula's update(), except for a `new` formula without a bar: what that
# removes goes from both parts, and without a `.` it replaces both.
update_formula <- function(old, new) {
  new <- Formula::as.Formula(new)
  parts <- formula_parts(old)
  if (length(new)[2] > 1 && is.null(parts$shared)) {
    # Otherwise a `.` after the bar would come to mean all other columns.
    parts$shared <- as.double(attr(stats::terms(old), "intercept"))
    old <- join_parts(parts, environment(old))
  }
  updated <- formula(stats::update(Formula::as.Formula(old), new))
  parts <- formula_parts(updated)
  if (length(new)[2] == 1 && !is.null(parts$shared)) {
    change <- rlang::new_formula(NULL, attr(new, "rhs")[[1]])
    before <- stats::terms(rlang::new_formula(NULL, parts$shared))
    kept <- term_keys(before) %in%
      term_keys(stats::terms(stats::update(before, change)))
    if (!"." %in% all.vars(change)) {
      parts["shared"] <- list(NULL)
    } else if (!all(kept)) {
      parts["shared"] <- list(without_terms(before, !kept, parts$varying))
    }
  }
  join_parts(parts, environment(old))
}

# The shared part less some terms; NULL if it no longer says anything.
without_terms <- function(terms, dropped, varying) {
  removals <- lapply(which(dropped), function(term) {
    interaction_of(variables_of_term(terms, term))
  })
  change <- rlang::new_formula(NULL, call("-", quote(.), sum_of(removals)))
  rest <- stats::update(formula(terms), change)[[2]]
  own_intercept <- attr(
    stats::terms(rlang::new_formula(NULL, varying)),
    "intercept"
  )
  if (!identical(rest, 1) || !own_intercept) rest
}
