# A fit replaces its formula's environment by a small one, so that saving it
# does not save everything else that its caller held.

named_in <- function(expressions, find) {
  unique(unlist(lapply(Filter(is.language, expressions), find)))
}

# The variables of `expressions` that are columns: those of `data`, and anything
# else with one entry for each of its `rows`.
column_names <- function(expressions, env, data, rows) {
  is_column <- function(name) {
    is.list(data) &&
      name %in% names(data) ||
      NROW(find_binding(
        name,
        if (is.environment(data)) data else env,
        "any"
      )) ==
        rows
  }
  Filter(is_column, named_in(expressions, all.vars))
}

# The functions and values that `expressions` name, less the `columns`.
small_environment <- function(expressions, env, columns = NULL) {
  variables <- named_in(expressions, all.vars)
  functions <- setdiff(named_in(expressions, all.names), variables)
  copy_bindings(functions, setdiff(variables, columns), env)
}

# The call of the function whose frame is `caller`. match.call() gives `..1` for
# an argument that came through another function's dots.
written_call <- function(call, caller) {
  for (name in names(call)[grepl(
    "^[.][.][0-9]+$",
    vapply(call, symbol_name, "")
  )]) {
    written <- if (name %in% names(caller)) {
      do.call(substitute, list(as.name(name), caller))
    } else {
      eval(quote(list(...)), caller)[[name]]
    }
    call[name] <- list(written)
  }
  call
}

symbol_name <- function(expression) {
  if (is.name(expression)) as.character(expression) else ""
}

find_binding <- function(name, env, mode) {
  # A name can be an argument that was never supplied.
  tryCatch(get0(name, env, mode), error = function(error) NULL)
}

copy_bindings <- function(functions, values, env, ancestors = list()) {
  small <- new.env(parent = globalenv())
  modes <- rep(c("function", "any"), c(length(functions), length(values)))
  names <- c(functions, values)
  for (position in seq_along(names)) {
    found <- find_binding(names[position], env, modes[position])
    standard <- get0(
      names[position],
      asNamespace("stats"),
      inherits = FALSE
    ) %||%
      get0(names[position], baseenv())
    if (!is.null(found) && !identical(found, standard)) {
      small[[names[position]]] <- detach_function(found, ancestors)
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

# The call without the environments that do.call() can leave in it.
portable_call <- function(call, name, spec) {
  call[[1]] <- call("::", quote(emtest), as.name(name))
  call$formula <- bare_formula(spec$formula)
  if (!is.null(call$membership)) {
    call$membership <- if (has_membership(spec)) {
      bare_formula(spec$membership$terms)
    }
  }
  if (!is.language(call$family) && !is.null(call$family)) {
    call$family <- family_call(spec$family)
  }
  call
}

bare_formula <- function(formula) {
  attributes(formula) <- NULL
  formula
}

family_call <- function(family) {
  if (family$family != "negbin") {
    return(call(family$family, link = family$link))
  }
  if (is.null(family$known)) {
    return(rlang::call2("negbin", link = family$link, .ns = "emtest"))
  }
  rlang::call2(
    "negative.binomial",
    family$known,
    link = family$link,
    .ns = "MASS"
  )
}

has_membership <- function(spec) {
  length(spec$membership$covariates) > 0
}
