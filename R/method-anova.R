#' Compare fits with the same number of subgroups
#'
#' `anova()` gives likelihood ratio tests between nested fits, such as one in
#' which an effect varies and one in which it is shared. `drop1()` tests each
#' term by fitting the model without it, in every subgroup.
#'
#' The tests take the number of subgroups as known, and assume that the
#' subgroups are distinct in the smaller model too. So they are no evidence that
#' subgroups exist, and fits with different numbers of them are refused: use
#' [emtest()]. Fits with different families or random effects are refused too,
#' since the chi-square distribution does not hold there either. Compare those
#' by [BIC()].
#'
#' The log-likelihoods are those at the penalised estimates. So where a term
#' adds almost nothing, the larger model's can be a little lower, and the
#' statistic is then 0. Where the larger model has very different fits that are
#' about as good, a p-value can be too small, and there is a warning.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param ... For `anova()`, further fits of the same rows.
#' @param scope The terms to drop, as a formula or as text. By default these are
#'   all terms that no interaction contains, with those of `membership`. A term
#'   is not tested if nothing would vary without it.
#' @param test `"Chisq"` and `"LRT"` both mean the likelihood ratio test.
#' @return A table of class `anova`. That of `anova()` has the fits in order of
#'   size, each tested against the one before.
#' @examples
#' varying <- glmmix(log(FL) ~ log(CW) | sex, MASS::crabs)
#' shared <- update(varying, . ~ 1 | log(CW) + sex)
#' anova(shared, varying)
#' drop1(varying)
#' @export
#' @evalNamespace also_for_tests("anova")
anova.glmmix <- function(object, ..., test = "Chisq") {
  check_choice(test, "test", c("Chisq", "LRT"))
  fits <- list(object, ...)
  abort_if(
    length(fits) == 1 ||
      !all(vapply(fits, is_mixture, TRUE)),
    "method",
    "{.fn anova} compares two or more fits from {.fn glmmix}.",
    i = "To test the terms of one fit, use {.fn drop1}."
  )
  rlang::exec(check_same_subgroups, !!!fits)
  is_joined <- inherits(object, c("glmmix_outcomes", "emtest_outcomes"))
  fits <- unname(lapply(fits, fit_of, is_joined))
  sizes <- vapply(fits, estimated_count, 0L)
  fits <- fits[order(sizes)]
  check <- if (is_joined) check_nested_outcomes else check_nested
  Map(check, utils::head(fits, -1), fits[-1])
  loglik <- vapply(fits, `[[`, 0, "loglik")
  warn_if_smaller_is_better(diff(vapply(fits, `[[`, 0, "objective")))
  warn_if_ambiguous(fits[-1])
  table <- data.frame(
    Parameters = sort(sizes),
    logLik = loglik,
    AIC = vapply(fits, stats::AIC, 0),
    BIC = vapply(fits, stats::BIC, 0),
    rbind(NA, ratio_tests(diff(loglik), diff(sort(sizes)))),
    check.names = FALSE
  )
  anova_table(
    table,
    fits[[1]],
    sprintf("Model %d: %s", seq_along(fits), vapply(fits, model_line, ""))
  )
}

ratio_tests <- function(gain, df) {
  statistic <- pmax(2 * gain, 0)
  p_value <- stats::pchisq(statistic, df, lower.tail = FALSE)
  data.frame(
    Df = df,
    LRT = statistic,
    `Pr(>Chi)` = replace(p_value, df == 0, NA),
    check.names = FALSE
  )
}

anova_table <- function(table, fit, lines) {
  title <- paste("Likelihood ratio tests, with", count_of(fit$m, "subgroup"))
  structure(
    table,
    heading = c(
      paste0(title, "\n"),
      paste0(paste(lines, collapse = "\n"), "\n")
    ),
    class = c("anova", "data.frame")
  )
}

model_line <- function(fit) {
  options <- as.list(fit$call)[intersect(
    c(side_formulas, "variance", "no_effect", "dependence"),
    names(fit$call)
  )]
  words <- sprintf("%s = %s", names(options), vapply(options, deparse1, ""))
  formula <- if (has_parts(fit$spec)) fit$call$formula else fit$spec$formula
  toString(c(deparse1(formula), words))
}

warn_if_smaller_is_better <- function(gains) {
  warn_if(
    any(gains < -1e-3, na.rm = TRUE),
    "local_maximum",
    "A smaller model fits better than a larger one, so that is not at its
     maximum and its test is wrong.",
    i = "Fit it again with more {.arg starts}."
  )
}

# The best of several maxima gains more than the chi-square distribution allows.
warn_if_ambiguous <- function(larger) {
  warn_if(
    any(lengths(lapply(larger, `[[`, "alternatives")) > 0),
    "ambiguous",
    "The larger model has very different fits that are about as good, so a
     p-value can be too small.",
    i = "{.fn summary} sets those fits side by side."
  )
}

# lmtest's test gets the warning of anova(), as it asks for each log-likelihood.
warn_in_lrtest <- function(fit) {
  models <- running("lmtest", "lrtest.default")$lrtest.default$objects
  fits <- lapply(Filter(is_mixture, models), stored_fit, several = TRUE)
  if (any(vapply(fits, estimated_count, 0L) < estimated_count(fit))) {
    warn_if_ambiguous(list(fit))
  }
}

#' @rdname anova.glmmix
#' @export
#' @evalNamespace also_for_tests("drop1")
drop1.glmmix <- function(object, scope, test = "Chisq", ...) {
  fit <- fit_of(object)
  check_unused(drop1.glmmix, ...)
  check_choice(test, "test", c("Chisq", "LRT"))
  abort_if(
    anyNA(coef(fit, full = TRUE)),
    "method",
    "Some columns of this fit were dropped as collinear.",
    i = "Remove them from the formula before you test its terms."
  )
  sets <- c("outcome", if (fit$m > 1) "membership")
  terms <- bind_tables(lapply(sets, function(set) {
    labels <- attr(fit$spec[[set]]$terms, "term.labels")
    list(
      set = rep(set, length(labels)),
      term = seq_along(labels),
      label = labels,
      free = labels %in% stats::drop.scope(fit$spec[[set]]$terms)
    )
  }))
  terms <- terms[
    if (missing(scope)) terms$free else in_scope(scope, terms$label),
  ]
  smaller <- Map(fit_without, list(fit), terms$set, terms$term)
  each <- function(value) {
    vapply(smaller, function(x) if (is.null(x)) NA else value(x), 0)
  }
  warn_if_smaller_is_better(fit$objective - each(function(x) x$objective))
  warn_if_ambiguous(list(fit))
  loglik <- each(function(x) x$loglik)
  size <- each(function(x) length(x$parameters) - length(x$fixed))
  tests <- ratio_tests(fit$loglik - loglik, estimated_count(fit) - size)
  tests <- rbind(NA, tests)[seq_len(1 + nrow(terms)), ]
  table <- cbind(
    tests[1],
    AIC = c(stats::AIC(fit), 2 * (size - loglik)),
    tests[-1]
  )
  prefix <- ifelse(terms$set == "membership", "membership:", "")
  rownames(table) <- c("<none>", sprintf("%s%s", prefix, terms$label))
  anova_table(table, fit, paste("Model:", model_line(fit)))
}

in_scope <- function(scope, labels) {
  if (rlang::is_formula(scope)) {
    scope <- if (identical(rlang::f_rhs(scope), quote(.))) {
      labels
    } else {
      labels(stats::terms(scope))
    }
  }
  if (!is.character(scope) || !all(scope %in% labels)) {
    abort_argument(
      "scope",
      paste("among", first_few(unique(labels), 10, quote = TRUE))
    )
  }
  labels %in% scope
}

# The core's report of a fit without the columns of one term; NULL if no
# subgroups would be left.
fit_without <- function(fit, set, term) {
  smaller <- fit
  columns <- fit$spec[[set]]$columns
  smaller$spec[[set]]$columns$aliased <- columns$term == term
  arrays <- fit_arrays(smaller)
  if (arrays$varying == 0) {
    return(NULL)
  }
  table <- parameter_table(smaller$spec, fit$m)
  kept <- !is.na(table$position)
  start <- numeric(sum(kept))
  start[table$position[kept]] <- named_estimates(fit)[kept]
  # A factor that no longer varies has no levels to trade.
  smaller$spec[[set]]$columns$varying[columns$term == term] <- FALSE
  arrays["levels"] <- list(varying_levels(smaller$spec$outcome, fit$model))
  point <- list(subgroups = fit$m, parameters = start)
  refitted_report(fit, with_arrays(design_of(fit), arrays), point)
}
