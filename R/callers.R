# Some functions of other packages would misread a fit, and have no method that
# we could register. So an accessor that they must call looks at who is asking.

# The numbers of the running calls whose functions belong to a package.
frames_of <- function(package) {
  if (!isNamespaceLoaded(package)) {
    return(integer())
  }
  Filter(x = seq_len(sys.nframe()), function(frame) {
    identical(topenv(environment(sys.function(frame))), asNamespace(package))
  })
}

is_running <- function(name, package, frame) {
  identical(sys.function(frame), get0(name, asNamespace(package)))
}

# Calls `check(variables, name)` for each running call of one of these
# functions, with the environment of its variables.
for_callers <- function(package, names, check) {
  for (frame in frames_of(package)) {
    for (name in names) {
      if (is_running(name, package, frame)) check(sys.frame(frame), name)
    }
  }
}

was_given <- function(argument, variables) {
  argument %in%
    names(variables) &&
    !eval(call("missing", as.name(argument)), variables)
}

refuse_callers <- function(package, names) {
  for_callers(package, names, function(variables, name) refuse_check(name))
}

# These tests for linear models read the model frame.
refuse_linear_checks <- function() {
  refuse_callers(
    "lmtest",
    c(
      "bgtest",
      "bptest",
      "dwtest",
      "gqtest",
      "harvtest",
      "hmctest",
      "raintest",
      "resettest"
    )
  )
}

# D3(), and D1() without a smaller model, refit with the coefficients as the
# offset of one regression.
refuse_fixed_coefficients <- function(fit) {
  for_callers("mice", c("D3", "fix.coef"), function(variables, name) {
    if (fit$m > 1 || !is.null(formula_parts(fit$spec$formula)$shared)) {
      abort_comparison("This test of mice cannot hold a mixture's estimates.")
    }
  })
}

check_likelihood_callers <- function(fit) {
  for_callers("lmtest", "lrtest.default", function(variables, name) {
    rlang::exec(check_same_subgroups, !!!variables$objects)
  })
  check_model_tests(fit)
}

# These average the coefficients of a list of fits by their positions.
check_covariance_callers <- function(fit) {
  lined_up <- function(variables, name) {
    fits <- variables$results %||% variables$model
    if (is_first_of(fit, fits)) check_lined_up(fits)
  }
  for_callers("mitools", c("MIcombine.default", "MIextract"), lined_up)
  for_callers("mitml", c("testEstimates", "testConstraints"), lined_up)
  check_model_tests(fit)
  refuse_fixed_coefficients(fit)
}

# Each fit of a list is asked in turn, and one check of the list is enough.
is_first_of <- function(fit, fits) {
  is_mixture(fits[[1]]) && identical(fit, fit_of(fits[[1]]))
}

# mice's D1() and D2() end here. A Wald test takes the coefficients whose names
# the smaller model lacks.
check_model_tests <- function(fit) {
  for_callers("mitml", "testModels", function(variables, name) {
    larger <- variables$model
    smaller <- variables$null.model
    if (!is_first_of(fit, larger) && !is_first_of(fit, smaller)) {
      return()
    }
    check_same_subgroups(larger[[1]], smaller[[1]])
    if (!is_mixture(larger[[1]]) || !is_mixture(smaller[[1]])) {
      return()
    }
    pair <- list(fit_of(smaller[[1]]), fit_of(larger[[1]]))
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
    }
  })
}

# Whether the smaller model only lacks some of the larger one's coef().
is_nested_by_name <- function(smaller, larger) {
  names <- lapply(list(smaller, larger), function(fit) {
    names(stats::na.omit(coef(fit)))
  })
  all(names[[1]] %in% names[[2]]) &&
    diff(lengths(names)) == length(larger$estimates) - length(smaller$estimates)
}

abort_comparison <- function(reason) {
  abort_emtest(
    "method",
    c(
      reason,
      i = "Give the imputed data to {.fn glmmix} as {.arg data}, and compare the
           two results with {.fn anova}."
    )
  )
}

# marginaleffects resamples the rows and fits again, and each refit numbers its
# subgroups by size.
refuse_resampled_labels <- function(fit) {
  for_callers("marginaleffects", "inferences", function(variables, name) {
    resamples <- variables$method %in% c("boot", "fwb", "rsample")
    if (fit$m > 1 && resamples && is.null(variables$estimator)) {
      refuse_resampling("inferences")
    }
  })
}
