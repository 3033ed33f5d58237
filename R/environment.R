# A fit replaces its formula's environment by a small one, so that saving it
# does not save everything else that its caller held.

# The functions and values that `expressions` name, less the columns: those of
# `data`, and anything else with one entry for each of its `rows`.
small_environment <- function(expressions, env, data, rows) {
  expressions <- Filter(is.language, expressions)
  named <- function(find) unique(unlist(lapply(expressions, find)))
  values <- setdiff(named(all.vars), if (is.list(data)) names(data))
  is_column <- function(name) NROW(find_binding(name, env, "any")) == rows
  values <- values[!vapply(values, is_column, TRUE)]
  copy_bindings(setdiff(named(all.names), named(all.vars)), values, env)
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
