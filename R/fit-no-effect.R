# Fits in which some terms have no effect in one subgroup. Such a fit has the
# entry `no_effect`: that `subgroup`, the `terms`, and their `columns`.

read_no_effect <- function(formula, part, m) {
  if (is.null(formula)) {
    return(NULL)
  }
  asked <- if (rlang::is_formula(formula, lhs = FALSE)) {
    with_context(
      "formula",
      "{.arg no_effect} cannot be read.",
      stats::terms(formula)
    )
  }
  if (is.null(asked) || length(labels(asked)) == 0) {
    abort_argument("no_effect", "a one-sided formula such as `~ treated`")
  }
  set <- part$spec$outcome
  columns <- set$columns
  terms <- match(term_keys(asked), term_keys(set$terms))
  varies <- terms %in% columns$term[columns$varying & !columns$aliased]
  abort_if(
    !all(varies),
    "formula",
    "{.arg no_effect} names {.var {labels(asked)[!varies]}}, which {?does/do}
     not vary between subgroups.",
    i = "Each of its terms must stand before the bar, and not be collinear."
  )
  abort_if(m == 1, "argument", "{.arg no_effect} needs at least two subgroups.")
  names <- columns$name[columns$term %in% terms & !columns$aliased]
  check_whole_effect(set$terms, terms, part$arrays$covariates[, names])
  list(subgroup = 1L, terms = labels(asked), columns = names)
}

# Coefficients of 0 must mean no effect of the `fixed` terms, and no more.
check_whole_effect <- function(terms, fixed, columns) {
  involves <- attr(terms, "factors") > 0
  lacked <- crossprod(!involves, involves[, fixed, drop = FALSE])
  wider <- labels(terms)[setdiff(which(rowSums(lacked == 0) > 0), fixed)]
  abort_if(
    length(wider) > 0,
    "formula",
    "The terms of {.arg no_effect} would keep an effect through
     {.var {wider}}.",
    i = "Put {cli::qty(wider)}{?that/those} before the bar, and in
         {.arg no_effect} too."
  )
  abort_if(
    all(abs(qr.resid(qr(columns), rep(1, NROW(columns)))) < 1e-8),
    "formula",
    "The terms of {.arg no_effect} stand in for the intercept, which would be
     fixed at 0 too.",
    i = "Keep the intercept, or code the treatment as 0 and 1."
  )
}

# From the core's report of a `free` fit, the best one whose first subgroup has
# no effect of these `columns`. It is `free` if the design has none of them.
restricted_report <- function(free, design, control, columns, ...) {
  fixed <- which(colnames(main_part(design)$arrays$covariates) %in% columns)
  if (length(fixed) == 0) {
    return(free)
  }
  report <- call_core(
    core_no_effect,
    design,
    control,
    free[c("subgroups", "parameters")],
    no_effect = fixed,
    ...
  )
  c(report, list(fixed = fixed))
}

# The model of `fit` for another design, from `point` and from the search. Any
# subgroup without an effect comes first.
refitted_report <- function(fit, design, point = NULL) {
  free <- if (is.null(point)) {
    searched_report(design, fit$control, fit$m)
  } else {
    report_near(design, fit$control, point)
  }
  restricted_report(free, design, fit$control, fit$no_effect$columns)
}

# Which of these rows of the parameter table are 0 by assumption.
is_fixed <- function(fit, table = fit$parameters) {
  table$block == "varying" &
    table$subgroup %in% fit$no_effect$subgroup &
    table$term %in% fit$no_effect$columns
}

estimated_count <- function(fit) {
  length(fit$estimates) - length(fit$no_effect$columns)
}
