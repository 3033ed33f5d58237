# The call that a fit stores.

# The call of the function whose frame is `caller`, made in `env`.
#
# update() evaluates it later, when a loop's variable has moved on. So options
# stand in it by their values, and so do single values inside other arguments.
written_call <- function(call, caller, env) {
  value_of <- function(name) {
    if (name %in% names(caller)) {
      caller[[name]]
    } else {
      eval(quote(list(...)), caller)[[name]]
    }
  }
  data <- if ("data" %in% names(call)) caller$data
  columns <- if (is_frame_list(data)) {
    unlist(lapply(data, names))
  } else {
    names(if (is_imputed(data)) data$data else data)
  }
  for (name in setdiff(names(call), c("", "folds", language_arguments))) {
    written <- call[[name]]
    call[name] <- list(
      if (!name %in% c("data", "start", column_arguments)) {
        if (length(all.vars(written)) > 0) {
          as_written(value_of(name))
        } else {
          written
        }
      } else if (is_from_dots(written)) {
        do.call(substitute, list(as.name(name), caller))
      } else if (name %in% column_arguments) {
        with_scalars(
          written,
          c(formula_environment(caller$formula), env),
          columns
        )
      } else {
        with_scalars(written, c(env), columns)
      }
    )
  }
  for (name in intersect(names(call), language_arguments)) {
    call[name] <- list(do.call(substitute, list(as.name(name), caller)))
  }
  call
}

formula_environment <- function(formula) {
  environment(if (is.list(formula)) unlist(formula)[1][[1]] else formula)
}

# match.call() gives `..1` for what came through another function's dots.
is_from_dots <- function(expression) {
  name <- symbol_name(expression)
  startsWith(name, "..") && grepl("^[.][.][0-9]+$", name)
}

# A set of options as the call that makes it. Other values stand for themselves.
as_written <- function(value) {
  if (!inherits(value, "emtest_control")) {
    return(value)
  }
  same <- mapply(identical, value, emtest_control()[names(value)])
  rlang::call2("emtest_control", !!!unclass(value)[!same], .ns = "emtest")
}

# The unevaluated `subset`, `weights`, `offset` and `id` of a call.
column_expressions <- function(call, data) {
  extras <- as.list(call)[column_arguments[column_arguments %in% names(call)]]
  lapply(extras, as_columns, call$data, names(data))
}

# Those arguments of a design that the function with this frame was given.
given_arguments <- function(caller) {
  given <- Filter(
    function(name) !eval(call("missing", as.name(name)), caller),
    intersect(c("data", design_arguments), names(caller))
  )
  mget(given, caller)
}

# The arguments that are evaluated among the columns of the data.
column_arguments <- c("subset", "weights", "offset", "id")
# The arguments whose values can hold an environment.
language_arguments <- c(
  "formula",
  "family",
  "membership",
  "dispersion",
  "random",
  "no_effect",
  "markers",
  "na.action",
  "contrasts"
)

# The arguments of `call` with the value of each name that has a single one in
# `envs`, but for the `columns`.
with_scalars <- function(call, envs, columns) {
  rewrite_arguments(call, function(argument) {
    name <- symbol_name(argument)
    if (!nzchar(name) || name %in% columns) {
      return(with_scalars(argument, envs, columns))
    }
    value <- Reduce(
      `%||%`,
      lapply(envs, find_binding, name = name, mode = "any")
    )
    if (is.atomic(value) && length(value) == 1) value else argument
  })
}

# Turns `d$id` and `d[["id"]]` into `id` where `d` is the data, so that the
# column can be found in new data too.
as_columns <- function(expression, data, columns) {
  if (
    rlang::is_call(expression, c("$", "[["), n = 2) &&
      identical(expression[[2]], data) &&
      (is.character(expression[[3]]) || rlang::is_call(expression, "$")) &&
      as.character(expression[[3]]) %in% columns
  ) {
    return(as.name(expression[[3]]))
  }
  rewrite_arguments(expression, as_columns, data, columns)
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
  for (name in intersect(c("dispersion", "random"), names(call))) {
    call[[name]] <- bare_formula(spec[[name]]$terms)
  }
  plain <- symbol_name(call$family) == spec$family$family ||
    (is.language(call$family) || is.character(call$family)) &&
      length(all.vars(call$family)) == 0
  if (!is.null(call$family) && !plain) {
    call$family <- family_call(spec$family)
  }
  call
}

design_arguments <- c(
  "formula",
  "family",
  "sigma",
  "variance",
  "membership",
  "dispersion",
  "random",
  "dependence",
  "na.action",
  "contrasts"
)
