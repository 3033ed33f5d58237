# A fit replaces its formula's environment by a small one, so that saving it
# does not save everything else that its caller held.

# The variables of `expressions` that are columns: those of `data`, and anything
# else with one entry for each of its `rows`.
column_names <- function(expressions, env, data, rows) {
  source <- if (is.environment(data)) data else env
  is_column <- function(name) {
    in_data <- is.list(data) && name %in% names(data)
    in_data || NROW(find_binding(name, source, "any")) == rows
  }
  Filter(is_column, named_in(expressions, all.vars))
}

# The functions and values that `expressions` name, less the `columns`.
small_environment <- function(expressions, env, columns = NULL) {
  variables <- named_in(expressions, all.vars)
  functions <- setdiff(named_in(expressions, all.names), variables)
  copy_bindings(functions, setdiff(variables, columns), env)
}

copy_bindings <- function(functions, values, env, ancestors = list()) {
  small <- new.env(parent = globalenv())
  modes <- rep(c("function", "any"), c(length(functions), length(values)))
  names <- c(functions, values)
  for (position in seq_along(names)) {
    name <- names[position]
    found <- find_binding(name, env, modes[position])
    standard <- get0(name, asNamespace("stats"), inherits = FALSE) %||%
      get0(name, baseenv())
    if (!is.null(found) && !identical(found, standard)) {
      small[[name]] <- detach_function(found, ancestors)
    }
  }
  small
}

# A user's own function gets a small environment too. Other values pass as is.
detach_function <- function(value, ancestors) {
  if (!rlang::is_closure(value) || isNamespace(environment(value))) {
    return(value)
  }
  for (ancestor in ancestors) {
    if (identical(ancestor$original, value)) {
      return(ancestor$copy)
    }
  }
  copy <- utils::removeSource(value)
  environment(copy) <- new.env(parent = globalenv())
  needs <- codetools::findGlobals(value, merge = FALSE)
  bindings <- copy_bindings(
    needs$functions,
    needs$variables,
    environment(value),
    c(ancestors, list(list(original = value, copy = copy)))
  )
  list2env(as.list(bindings, all.names = TRUE), environment(copy))
  copy
}
