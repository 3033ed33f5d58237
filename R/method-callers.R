# Every look at the call stack.
#
# Some functions of other packages would misread a fit, and have no method that
# we could register, or do not tell that method what it must know. An accessor
# may refuse such a caller, but it never gives one another value. Each function
# named here has a test, which fails if its package changes.

# The variables of the running calls of a package's functions, outermost first.
# With `names`, they are those of these functions only, and are named by them.
running <- function(package, names = NULL) {
  if (!isNamespaceLoaded(package)) {
    return(list())
  }
  space <- asNamespace(package)
  found <- list()
  for (frame in seq_len(sys.nframe())) {
    caller <- sys.function(frame)
    if (identical(topenv(environment(caller)), space)) {
      name <- Find(function(name) identical(caller, space[[name]]), names)
      if (is.null(names) || !is.null(name)) {
        found <- c(found, stats::setNames(list(sys.frame(frame)), name))
      }
    }
  }
  found
}

was_given <- function(argument, variables) {
  argument %in%
    names(variables) &&
    !eval(call("missing", as.name(argument)), variables)
}

refuse_check <- function(name) {
  abort_emtest(
    "method",
    "{.fn {name}} would check one regression, and not the mixture.",
    i = "Look at {.fn summary} and {.code residuals(fit, \"quantile\")}."
  )
}

# The guard of logLik(), vcov(), model.frame() and tidy().
check_callers <- function(fit) {
  # lmtest's tests for linear models take anything that has a model frame.
  linear <- paste0(
    c("bg", "bp", "dw", "gq", "harv", "hmc", "rain", "reset"),
    "test"
  )
  calls <- running("lmtest", c(linear, "lrtest.default"))
  lapply(intersect(names(calls), linear), refuse_check)
  # Its likelihood ratio test does not dispatch on the second model.
  rlang::exec(check_same_subgroups, !!!calls$lrtest.default$objects)
  # D3(), and D1() without a smaller model, refit with the coefficients as the
  # offset of one regression.
  is_plain <- fit$m == 1 && !rlang::is_call(fit$spec$formula[[3]], "|")
  if (!is_plain && is_called_by("mice", c("D3", "fix.coef"))) {
    abort_comparison("This test of mice cannot hold a mixture's estimates.")
  }
  for (variables in pooling_calls()) {
    fits <- variables$results %||% variables$model
    if (is_first_of(fit, fits)) check_lined_up(fits)
  }
  lapply(running("mitml", "testModels"), check_model_test, fit)
}

# These take a plain list of fits, and average coefficients by position.
pooling_calls <- function() {
  c(
    running("mitools", c("MIcombine.default", "MIextract")),
    running("mitml", c("testEstimates", "testConstraints"))
  )
}

# Each fit of a list is asked in turn, and one check of the list is enough.
is_first_of <- function(fit, fits) {
  is_mixture(fits[[1]]) && identical(fit, stored_fit(fits[[1]]))
}

# mice's D1() and D2() end in mitml's testModels(), which has these `variables`.
# Its Wald test takes the coefficients whose names the smaller model lacks.
check_model_test <- function(variables, fit) {
  larger <- variables$model
  smaller <- variables$null.model
  if (!is_first_of(fit, larger) && !is_first_of(fit, smaller)) {
    return()
  }
  check_same_subgroups(larger[[1]], smaller[[1]])
  if (!is_mixture(larger[[1]]) || !is_mixture(smaller[[1]])) {
    return()
  }
  pair <- list(stored_fit(smaller[[1]]), stored_fit(larger[[1]]))
  check_nested(pair[[1]], pair[[2]])
  if (!variables$method %in% c("D1", "D2") && fit$m > 1) {
    abort_comparison("This test of mitml cannot refit a mixture.")
  }
  if (variables$use == "wald" || variables$method == "D1") {
    if (!is_nested_by_name(pair[[1]], pair[[2]])) {
      abort_comparison(
        "This test matches coefficients by name, and these models differ in
         another way."
      )
    }
    check_lined_up(larger)
    for (own in lapply(larger, stored_fit)) {
      tested <- !own$parameters$name %in% pair[[1]]$parameters$name
      if (any(is_ambiguous(own, own$parameters[tested, ]))) abort_ambiguous()
    }
  }
}

abort_comparison <- function(reason) {
  abort_emtest(
    "method",
    reason,
    i = "Give the imputed data to {.fn glmmix} as {.arg data}, and compare the
         two results with {.fn anova}."
  )
}

# These make Wald tests of whatever vcov() gives. Our method of Anova() leaves
# out the ambiguous ones itself.
refuse_wald_callers <- function(fit) {
  is_tested <- function() {
    is_called_by("multcomp") ||
      length(pooling_calls()) > 0 ||
      is_called_by("car") && !is_called_by("car", "Anova")
  }
  if (any(is_ambiguous(fit, reported_parameters(fit))) && is_tested()) {
    abort_ambiguous()
  }
}

abort_ambiguous <- function() {
  abort_emtest(
    "method",
    "Some coefficients are ambiguous, or have no standard error.",
    i = "{.fn summary} gives the tests that exist."
  )
}

# Older emmeans would make prediction intervals of sigma(), and does without.
refuse_sigma_callers <- function() {
  lapply(names(running("emmeans", "ref_grid")), refuse_check)
}

# Some versions of these checks are not generic, and all ask for model_info().
refuse_count_checks <- function() {
  checks <- paste0(
    "check_",
    c("zeroinflation", "zeroinflation.default", "overdispersion")
  )
  lapply(names(running("performance", checks)), refuse_check)
}

# What emmeans was asked, of which it tells a model nothing. Only newer versions
# have a function for `counterfactuals`, and older ones get them right.
emmeans_request <- function() {
  grids <- running("emmeans", "ref_grid")
  any_given <- function(name) {
    any(vapply(grids, was_given, TRUE, argument = name))
  }
  joint <- running("emmeans", "joint_tests")
  list(
    offset = any_given("offset"),
    counterfactuals = any_given("counterfactuals"),
    misreads = is_called_by("emmeans", ".cf.refgrid"),
    nuisance = any(lengths(lapply(grids, `[[`, "nuisance")) > 0),
    is_joint = length(joint) > 0,
    joint_factors = unlist(lapply(joint, `[[`, "facs"))
  )
}

# The fits of all imputations, while a package pools them by their subgroups'
# numbers. None has a method for a list of our fits. `names` are the variables
# in which its functions keep the list.
pooled_analyses <- function(package, names) {
  for (variables in running(package)) {
    for (name in intersect(names, names(variables))) {
      # A promise that is still being evaluated cannot be read.
      fits <- tryCatch(variables[[name]], error = function(error) NULL)
      if (inherits(fits, "mira")) {
        return(fits$analyses %||% unclass(fits))
      }
    }
  }
}

# marginaleffects resamples the rows and fits again, and each refit numbers its
# subgroups by size.
is_resampled <- function() {
  resamples <- function(variables) {
    variables$method %in%
      c("boot", "fwb", "rsample") &&
      is.null(variables$estimator)
  }
  any(vapply(running("marginaleffects", "inferences"), resamples, TRUE))
}

is_called_by <- function(package, names = NULL) {
  length(running(package, names)) > 0
}

# sandwich reads `cluster = ~site` from the rows of the data, and expects a row
# for each row of estfun(). It has no method to say otherwise, but asks for
# those first. So `read(formula)` then takes the place of each formula.
replace_cluster_formulas <- function(read) {
  for (variables in running("sandwich", c("meatCL", "meatPL", "meatPC"))) {
    if (inherits(variables$cluster, "formula")) {
      variables$cluster <- read(variables$cluster)
    }
    if (inherits(variables$order.by, "formula")) {
      variables$order.by <- read(variables$order.by)[[1]]
    }
  }
}

# Whether the user's call that is running has not yet met this `key`. That call
# is the outermost in the chain of packages' functions that leads here, and it
# keeps the keys until it returns.
is_first_use <- function(key) {
  parents <- sys.parents()
  is_package <- function(frame) {
    home <- environment(sys.function(frame))
    !is.null(home) && isNamespace(topenv(home))
  }
  frame <- sys.nframe()
  while (parents[frame] %in% seq_len(frame - 1) && is_package(parents[frame])) {
    frame <- parents[frame]
  }
  variables <- sys.frame(frame)
  keys <- variables$.emtest_uses
  variables$.emtest_uses <- unique(c(keys, list(key)))
  length(variables$.emtest_uses) > length(keys)
}
