# Reads `y ~ x | z`. Everything here works on language objects, so a variable's
# name is never parsed.

# The formula's parts with any `.` written out, and the terms of both together.
# `reserved` names the columns that other arguments use. A family that
# `needs_intercept` gets a shared one if the formula has none.
read_formula <- function(formula, data, reserved, needs_intercept = FALSE) {
  parts <- formula_parts(formula)
  parts <- expand_dot(parts, data, reserved)
  env <- environment(formula) %||% globalenv()
  terms_of <- function(rhs, lhs = NULL) {
    with_context(
      "formula",
      "The formula cannot be read.",
      stats::terms(rlang::new_formula(lhs, rhs, env))
    )
  }
  varying <- terms_of(parts$varying)
  shared <- terms_of(parts$shared %||% 0)
  check_parts(varying, shared)

  intercept <- attr(varying, "intercept") || attr(shared, "intercept")
  if (needs_intercept && !intercept) {
    parts$shared <- sum_of(c(parts$shared, 1))
    intercept <- TRUE
  }
  both <- call("+", call("(", parts$varying), call("(", parts$shared %||% 1))
  terms <- terms_of(call(if (intercept) "+" else "-", both, 1), parts$response)
  check_no_specials(terms)
  abort_if(
    deparse1(parts$response) %in% attr(terms, "term.labels"),
    "formula",
    "The response {.var {deparse1(parts$response)}} is also among the
     covariates."
  )
  list(
    formula = join_parts(parts, env),
    terms = terms,
    # By the `assign` attribute of a model matrix, plus one.
    varies = c(
      attr(varying, "intercept") == 1,
      term_keys(terms) %in% term_keys(varying)
    )
  )
}

formula_parts <- function(formula) {
  abort_if(
    !inherits(formula, "formula") || length(unclass(formula)) != 3,
    "formula",
    "{.arg formula} must be a formula with a response.",
    i = formula_hint
  )
  responses <- split_at_bars(unclass(formula)[[2]])
  sides <- c(responses, split_at_bars(unclass(formula)[[3]]))
  abort_if(
    length(responses) > 1 || length(sides) > 3,
    "formula",
    "The formula can have one bar at most, on its right side.",
    i = formula_hint
  )
  for (side in sides[-1]) {
    check_no_grouping(side, "A bar in brackets is not understood here.")
  }
  list(
    response = sides[[1]],
    varying = sides[[2]],
    shared = if (length(sides) == 3) sides[[3]]
  )
}

split_at_bars <- function(side) {
  if (rlang::is_call(side, "|")) {
    c(split_at_bars(side[[2]]), side[[3]])
  } else {
    list(side)
  }
}

formula_hint <- "Write {.code y ~ x | z}: the effects of {.var x} vary between
                 subgroups, and those of {.var z} are shared."

join_parts <- function(parts, env) {
  rhs <- parts$varying
  if (!is.null(parts$shared)) {
    rhs <- call("|", rhs, parts$shared)
  }
  rlang::new_formula(parts$response, rhs, env)
}

# The first term with a bar, or NULL. It looks through formula operators only,
# so that `I(a | b)` is left alone.
find_bar <- function(part) {
  operators <- c("+", "-", "*", ":", "/", "^", "(", "%in%")
  # A sum is as deep as it is long, so recursion would overflow the stack.
  waiting <- list(part)
  while (length(waiting) > 0) {
    code <- waiting[[1]]
    if (rlang::is_call(code, c("|", "||"))) {
      return(code)
    }
    inner <- if (rlang::is_call(code, operators)) as.list(code)[-1]
    waiting <- c(inner, waiting[-1])
  }
}

# Answers the grouping terms of lme4 and nlme with the form that they take here.
check_no_grouping <- function(part, fault) {
  bar <- find_bar(part)
  abort_if(
    !is.null(bar),
    "formula",
    "{fault}",
    i = "For {.code ({deparse1(bar)})}, give the arguments
         {.code id = {deparse1(bar[[3]])}} and
         {.code random = ~ {deparse1(bar[[2]])}}.",
    i = if (rlang::is_call(bar[[3]], c("/", ":"))) {
      "Each combination is then one id. There is only this one level of
       grouping, so the outer one gets no random effect."
    } else {
      "{.arg id} alone keeps those rows in one subgroup, without random
       effects."
    }
  )
}

expand_dot <- function(parts, data, reserved) {
  sides <- c("varying", "shared")
  dotted <- c("." %in% all.vars(parts$varying), "." %in% all.vars(parts$shared))
  if (!any(dotted)) {
    return(parts)
  }
  abort_if(
    all(dotted) || !is.list(data),
    "formula",
    "A {.code .} can stand on one side of the bar only, and needs a data frame
     in {.arg data}."
  )
  named <- unlist(lapply(parts[c("response", sides[!dotted])], all.vars))
  columns <- lapply(setdiff(names(data), c(named, reserved, "")), as.name)
  side <- sides[dotted]
  expanded <- do.call(
    substitute,
    list(parts[[side]], list(. = call("(", sum_of(columns))))
  )
  parts[[side]] <- if (rlang::is_call(expanded, "(")) {
    expanded[[2]]
  } else {
    expanded
  }
  parts
}

# A key for each term that ignores the order within an interaction.
term_keys <- function(terms) {
  factors <- attr(terms, "factors")
  key <- function(term) {
    variables <- rownames(factors)[factors[, term] > 0]
    if (length(variables) == 1) variables else toString(sort(variables))
  }
  vapply(seq_along(labels(terms)), key, "")
}

# survival's functions would pass for ordinary covariates. Each has its way out.
survival_specials <- c(
  cluster = "{.arg id} keeps rows in one subgroup, and {.fn sandwich::vcovCL}
             gives clustered errors.",
  frailty = "Use {.arg id} with {.code random = ~ 1}.",
  pspline = "It would have no penalty. Use {.fn splines::ns}.",
  ridge = "It would have no penalty. Use the variable itself.",
  strata = "Put the variable after the bar and in {.arg dispersion}, which gives
            each level a baseline of its own height and shape.",
  tt = "A variable in {.arg dispersion} has an effect that changes with time."
)

check_no_specials <- function(terms) {
  for (variable in as.list(attr(terms, "variables"))[-(1:2)]) {
    if (!is.call(variable) || !rlang::is_call_simple(variable)) {
      next
    }
    name <- sub("^frailty[.].*", "frailty", rlang::call_name(variable))
    abort_if(
      name %in%
        names(survival_specials) &&
        all(rlang::call_ns(variable) == "survival"),
      "formula",
      "{.code {deparse1(variable)}} does not mean here what it does in the
       survival package.",
      i = survival_specials[[name]]
    )
  }
}

check_parts <- function(varying, shared) {
  labels <- attr(varying, "term.labels")
  twice <- labels[term_keys(varying) %in% term_keys(shared)]
  abort_if(
    length(twice) > 0,
    "formula",
    "{.var {twice}} stand{?s/} on both sides of the bar.",
    i = formula_hint
  )
  abort_if(
    length(labels) == 0 && attr(varying, "intercept") == 0,
    "formula",
    "Nothing varies between subgroups in this formula.",
    i = "Put a term before the bar; {.code y ~ 1 | z} varies the intercept."
  )
}

# The terms of `membership`, `dispersion` or `random`.
read_side_formula <- function(formula, name, response, env) {
  if (is.null(formula)) {
    return(NULL)
  }
  valid <- rlang::is_formula(formula, lhs = FALSE)
  if (valid && name == "random") {
    check_no_grouping(formula[[2]], "`random` takes no bar.")
  }
  valid <- valid &&
    is.null(find_bar(formula[[2]])) &&
    !"." %in% all.vars(formula)
  terms <- if (valid) {
    with_context(
      "formula",
      "{.arg {name}} cannot be read.",
      stats::terms(rlang::new_formula(NULL, formula[[2]], env))
    )
  }
  abort_if(
    !valid || !suits_side(terms, name),
    "formula",
    "{.arg {name}} must be a one-sided formula such as
     {.code {if (name == 'random') '~ 1 + time' else '~ age + sex'}}.",
    i = switch(
      name,
      dispersion = "It keeps its intercept, and has no bar or dot.",
      membership = "It keeps its intercept, and has no bar, dot or offset.",
      random = "It has an intercept or a term, and no dot or offset."
    )
  )
  abort_if(
    all(all.vars(response) %in% all.vars(terms)),
    "formula",
    "{.arg {name}} cannot use the response {.var {deparse1(response)}}."
  )
  terms
}

suits_side <- function(terms, name) {
  has_slopes <- name == "random" && length(attr(terms, "term.labels")) > 0
  (attr(terms, "intercept") || has_slopes) &&
    (name == "dispersion" || is.null(attr(terms, "offset")))
}

# read_formula() with the terms of the `sides` among `formulas`, and those of
# the `whole` model frame.
read_model <- function(formulas, family, data = NULL, reserved = NULL) {
  model <- read_formula(formulas$formula, data, reserved, has_baseline(family))
  env <- environment(model$terms)
  model$sides <- lapply(stats::setNames(nm = side_formulas), function(name) {
    read_side_formula(formulas[[name]], name, model$formula[[2]], env)
  })
  if (!is.null(model$sides$dispersion)) {
    check_has_dispersion(family, "dispersion")
  }
  whole <- formula(model$terms)
  for (side in without_nulls(model$sides)) {
    whole[[3]] <- call("+", whole[[3]], call("(", side[[2]]))
  }
  c(model, list(whole = stats::terms(whole)))
}

# The arguments that are one-sided formulas.
side_formulas <- c("membership", "dispersion", "random")
