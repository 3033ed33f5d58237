# Functions of other packages that would accept a fit and mislead. Each gets the
# right answer, or a refusal that points to one.

# Wald tests that each term is 0 in every subgroup. In type 2 a term is tested
# after all others, but ignoring the interactions that contain it.
term_tests <- function(fit, type, covariance) {
  table <- reported_parameters(fit)
  table <- table[!is.na(table$position) & !is_fixed(fit, table), ]
  columns <- fit$spec$outcome$columns
  term <- columns$term[match(table$term, columns$name)]
  wald <- function(terms) {
    names <- table$name[term %in% terms]
    if (length(names) == 0) {
      return(0)
    }
    at <- match(names, rownames(covariance))
    at[fit$ambiguous[table$position[term %in% terms]]] <- NA
    wald_statistic(coef(fit)[names], covariance[at, at, drop = FALSE])
  }
  factors <- attr(terms(fit), "factors") > 0
  tested <- sort(unique(term[term > 0 | type == 3]))
  after_others <- function(one) {
    above <- if (type == 2) {
      setdiff(which(colSums(factors[, one] & !factors) == 0), one)
    }
    if (merges_subgroups(fit, c(one, above))) {
      NA
    } else {
      wald(c(one, above)) - wald(above)
    }
  }
  statistic <- vapply(tested, after_others, 0)
  df <- tabulate(match(term, tested), length(tested))
  data.frame(
    Df = df,
    Chisq = statistic,
    `Pr(>Chisq)` = stats::pchisq(statistic, df, lower.tail = FALSE),
    row.names = c("(Intercept)", attr(terms(fit), "term.labels"))[tested + 1],
    check.names = FALSE
  )
}

# Whether the subgroups differ in nothing but these terms. Without them their
# shares mean nothing, and a Wald statistic has no chi-square distribution.
merges_subgroups <- function(fit, terms) {
  columns <- fit$spec$outcome$columns
  fit$m > 1 &&
    fit$spec$family$dispersion != "unequal" &&
    all(columns$term[columns$varying & !columns$aliased] %in% terms)
}

# lintr cannot see the generics of a suggested package.
# nolint start: object_name_linter.

#' @exportS3Method car::Anova
#' @evalNamespace also_for_tests("car::Anova")
Anova.glmmix <- function(
  mod,
  type = 2,
  vcov. = vcov(mod),
  test.statistic = "Chisq",
  ...
) {
  check_unused(Anova.glmmix, ...)
  check_choice(test.statistic, "test.statistic", c("Chisq", "Wald"))
  types <- c(`2` = 2, II = 2, `3` = 3, III = 3)
  type <- types[[check_choice(as.character(type), "type", names(types))]]
  fit <- fit_of(mod)
  table <- term_tests(fit, type, if (is.function(vcov.)) vcov.(mod) else vcov.)
  structure(
    table,
    heading = paste0(
      "Type ",
      strrep("I", type),
      " Wald tests that a term has no effect in any subgroup\n",
      if (anyNA(table$Chisq)) {
        "None is given if a term is ambiguous, or is all that varies\n"
      }
    ),
    class = c("anova", "data.frame")
  )
}

#' @exportS3Method car::linearHypothesis
#' @evalNamespace also_for_tests("car::linearHypothesis")
linearHypothesis.glmmix <- function(model, ...) {
  fit <- fit_of(model, several = TRUE)
  at <- stats::na.omit(reported_parameters(fit)$position)
  if (any(fit$ambiguous[at] | !fit$identified[at])) {
    abort_ambiguous()
  }
  if (is.null(fit$no_effect)) {
    return(NextMethod())
  }
  with_context(
    "method",
    "The hypothesis cannot be tested. An effect that {.arg no_effect} fixes has
     no Wald test: use {.fn anova} with the free fit.",
    NextMethod()
  )
}

#' @exportS3Method lmtest::waldtest
#' @evalNamespace also_for_tests("lmtest::waldtest")
waldtest.glmmix <- function(object, ..., vcov = NULL) {
  check_same_subgroups(object, ...)
  fits <- lapply(Filter(is_mixture, list(object, ...)), fit_of)
  fits <- fits[order(lengths(lapply(fits, `[[`, "estimates")))]
  abort_if(
    !all(unlist(Map(is_nested_by_name, utils::head(fits, -1), fits[-1]))),
    "method",
    "{.fn waldtest} matches coefficients by name, and these models differ in
     another way.",
    i = "Use {.fn anova}."
  )
  if (is.matrix(vcov) && length(list(...)) > 1) {
    abort_argument("vcov", "a function, with more than two models")
  }
  given <- vcov
  NextMethod(vcov = function(model) testable_covariance(model, given))
}

#' @exportS3Method car::Confint
#' @evalNamespace also_for_tests("car::Confint")
Confint.glmmix <- function(object, vcov. = NULL, ...) {
  given <- vcov. %||% covariance_of(fit_of(object, several = TRUE))
  covariance <- testable_covariance(object, given)
  NextMethod(vcov. = covariance)
}

# With df.residual() alone, lmtest would take the statistics for t values.
#' @exportS3Method lmtest::coeftest
#' @evalNamespace also_for_tests("lmtest::coeftest")
coeftest.glmmix <- function(x, vcov. = NULL, df = Inf, ...) {
  lmtest::coeftest.default(x, testable_covariance(x, vcov., ...), df, ...)
}

#' @exportS3Method lmtest::coefci
#' @evalNamespace also_for_tests("lmtest::coefci")
coefci.glmmix <- function(
  x,
  parm = NULL,
  level = 0.95,
  vcov. = NULL,
  df = Inf,
  ...
) {
  covariance <- testable_covariance(x, vcov., ...)
  lmtest::coefci.default(x, parm, level, covariance, df)
}

#' @exportS3Method performance::r2
#' @evalNamespace also_for_tests("performance::r2")
r2.glmmix <- function(model, ...) {
  abort_emtest(
    "method",
    "A mixture has no single R-squared.",
    i = "Use {.fn cv_glmmix} to measure how well it predicts."
  )
}

#' @exportS3Method performance::check_singularity
#' @evalNamespace also_for_tests("performance::check_singularity")
check_singularity.glmmix <- function(x, ...) refuse_check("check_singularity")

#' @exportS3Method parameters::bootstrap_model
#' @evalNamespace also_for_tests("parameters::bootstrap_model")
bootstrap_model.glmmix <- function(model, ...) {
  refuse_resampling("bootstrap_model")
}

#' @exportS3Method car::vif
#' @evalNamespace also_for_tests("car::vif")
vif.glmmix <- function(mod, ...) refuse_collinearity()

#' @exportS3Method performance::check_collinearity
#' @evalNamespace also_for_tests("performance::check_collinearity")
check_collinearity.glmmix <- function(x, ...) refuse_collinearity()

#' @exportS3Method car::Boot
#' @evalNamespace also_for_tests("car::Boot")
Boot.glmmix <- function(object, ...) refuse_resampling("Boot")

# nolint end

# The covariance that lmtest was `given`, as a matrix or a function, with `NA`
# for the coefficients that get no Wald test.
testable_covariance <- function(model, given, ..., save = NULL) {
  covariance <- if (is.function(given)) {
    given(model, ...)
  } else {
    given %||% vcov(model)
  }
  if (!is_mixture(model)) {
    return(covariance)
  }
  fit <- fit_of(model, several = TRUE)
  table <- reported_parameters(fit)
  at <- match(table$name, rownames(covariance) %||% table$name)
  at[is_ambiguous(fit, table) | is_fixed(fit, table)] <- NA
  structure(
    covariance[at, at, drop = FALSE],
    dimnames = list(table$name, table$name)
  )
}

refuse_collinearity <- function() {
  abort_emtest(
    "method",
    "Variance inflation factors are not defined for a mixture.",
    i = "Find those of the covariates from one {.fn glm}."
  )
}

refuse_resampling <- function(name) {
  abort_emtest(
    "method",
    "{.fn {name}} cannot tell the subgroups of its refits apart.",
    i = "Use {.code confint(method = \"bootstrap\")}, or {.fn boot::boot} with
         {.fn reorder}."
  )
}

#' @export
#' @evalNamespace also_for_tests("deviance")
deviance.glmmix <- function(object, ...) {
  abort_emtest(
    "method",
    "A mixture has no deviance like that of {.fn glm}.",
    i = "Use {.fn logLik}, {.fn AIC} or {.fn BIC}."
  )
}
