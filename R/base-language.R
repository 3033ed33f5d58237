# Helpers for calls, formulas and the names in them.

symbol_name <- function(expression) {
  if (is.name(expression)) as.character(expression) else ""
}

# Applies `rewrite` to the arguments of a call that R would evaluate.
rewrite_arguments <- function(call, rewrite, ...) {
  if (!is.call(call) || rlang::is_call(call, c("function", "~", "::", ":::"))) {
    return(call)
  }
  last <- if (rlang::is_call(call, c("$", "@"))) 2 else length(call)
  for (position in seq_len(last)[-1]) {
    if (is.call(call[[position]]) || nzchar(symbol_name(call[[position]]))) {
      call[[position]] <- rewrite(call[[position]], ...)
    }
  }
  call
}

sum_of <- function(expressions) {
  Reduce(function(left, right) call("+", left, right), expressions) %||% 1
}

bare_formula <- function(formula) {
  attributes(formula) <- NULL
  formula
}

named_in <- function(expressions, find) {
  find(as.vector(expressions, "expression"), unique = TRUE)
}

find_binding <- function(name, env, mode) {
  # A name can be an argument that was never supplied.
  tryCatch(get0(name, env, mode), error = function(error) NULL)
}

# This evaluates a user's code a second time, so it must leave no trace.
value_or_null <- function(expression, data, env) {
  withr::local_preserve_seed()
  tryCatch(
    suppressWarnings(eval(expression, data, env)),
    error = function(error) NULL
  )
}

# The call with other arguments. One that is NULL is taken out.
with_arguments <- function(call, changes) {
  for (name in names(changes)) {
    if (name %in% names(call) || !is.null(changes[[name]])) {
      call[[name]] <- changes[[name]]
    }
  }
  call
}

variables_of <- function(terms, which = "variables") {
  as.list(attr(terms, which))[-1]
}

variables_of_term <- function(terms, term) {
  variables_of(terms)[attr(terms, "factors")[, term] > 0]
}

# `a:b:c`, or 1 if there are none.
interaction_of <- function(expressions) {
  Reduce(function(left, right) call(":", left, right), expressions) %||% 1
}
