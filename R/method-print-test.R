#' Print and summarise a test of the number of subgroups
#'
#' `print()` shows the verdict, the model that it supports, and the tests on
#' which it rests. `summary()` adds the [summary][summary.glmmix] of that model,
#' the call of each rival, and the statistic and p-value of each iteration.
#'
#' @param object,x A test from [emtest()], or its summary.
#' @param digits The significant digits to print.
#' @param ... Unused.
#' @return `summary()` gives a list of class `summary.glmmix_emtest`, with the
#'   `tests`, `rivals` and `iterations` of the test, and the summaries of its
#'   `fit` and of the `supported` fit.
#' @examples
#' set.seed(1)
#' summary(emtest(dist ~ speed, cars))
#' @export
summary.glmmix_emtest <- function(object, ...) {
  object <- current(object)
  supported <- supported_or_null(object)
  summary <- list(
    test = object,
    tests = object$tests,
    rivals = object$rivals,
    iterations = object$iterations,
    fit = summary(object$fit),
    supported = if (!is.null(supported)) summary(supported)
  )
  structure(summary, class = "summary.glmmix_emtest")
}

#' @rdname summary.glmmix_emtest
#' @export
print.glmmix_emtest <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  x <- current(x)
  print_verdict(x)
  supported <- supported_or_null(x)
  if (!is.null(supported)) {
    print_supported(supported)
    printers(supported)$effects(supported, digits)
    print_added_terms(x, supported)
  }
  print_evidence(x, digits)
  print_notes(notes_of_test(x))
  invisible(x)
}

#' @rdname summary.glmmix_emtest
#' @export
print.summary.glmmix_emtest <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  test <- x$test
  print_verdict(test)
  if (!is.null(x$supported)) {
    print_supported(x$supported$fit)
    printers(test$fit)$estimates(x$supported, digits)
    print_added_terms(test, x$supported$fit)
  }
  print_evidence(test, digits)
  print_rivals(test)
  print_heading("By iteration:")
  iterations <- x$iterations
  iterations$p.value <- shown_p(
    iterations$p.value,
    test$tests$mc.se[match(iterations$m0, test$tests$m0)],
    test$level
  )
  print(iterations, digits = digits, row.names = FALSE)
  if (is.null(x$supported)) {
    print_heading("The fit with ", count_of(x$fit$fit$m, "subgroup"))
    printers(test$fit)$estimates(x$fit, digits)
  }
  print_notes(notes_of_test(test))
  invisible(x)
}

printers <- function(fit) {
  if (has_parts(fit$spec)) {
    list(
      model = print_outcomes_model,
      effects = print_outcomes_effects,
      estimates = print_outcomes_estimates
    )
  } else {
    list(
      model = print_model,
      effects = print_effects,
      estimates = print_estimates
    )
  }
}

shown_p <- function(p_value, mc_se, level) {
  sub("^= ", "", p_relation(p_value, mc_se, level))
}

print_p_values <- function(heading, tests, test, digits, method = "bootstrap") {
  if (nrow(tests) == 0) {
    return(invisible())
  }
  table <- data.frame(
    tests$m0,
    tests$statistic,
    shown_p(tests$p.value, tests$mc.se, test$level),
    ifelse(is.na(tests$mc.se), "", vapply(tests$mc.se, format, "", digits = 2)),
    tests$replicates
  )
  names(table) <- c(
    "subgroups",
    "statistic",
    "p-value",
    "Monte Carlo s.e.",
    if (method == "bootstrap") "replicates" else "draws"
  )
  if (all(is.na(tests$mc.se))) {
    table[["Monte Carlo s.e."]] <- NULL
  }
  cat("\n")
  print_paragraph(heading)
  print(table, digits = digits, row.names = FALSE)
}

print_rivals <- function(test) {
  for (m0 in names(test$rival_fits)) {
    features <- test$rivals$features[test$rivals$m0 == m0]
    print_heading("The rival with ", count_of(as.integer(m0), "subgroup"), ":")
    print_paragraph("Features: ", features, exdent = 2)
    print(test$rival_fits[[m0]]$call)
    if (has_other_effects(test$rival_fits[[m0]])) {
      cat("This call fits it with normal random effects.\n")
    }
  }
}

# The verdict has already said these two.
notes_of_test <- function(test) {
  notes_without(
    verdict_notes(test, shown_fit(test)),
    c("not_robust", "set_aside")
  )
}

print_verdict <- function(test) {
  cat(
    "EM test of the number of subgroups (",
    test$method,
    " method)\n",
    sep = ""
  )
  for (paragraph in verdict(test)) {
    cat("\n")
    print_paragraph(paragraph)
  }
}

print_supported <- function(fit) {
  print_heading("The supported model, which `supported_fit()` gives:")
  printers(fit)$model(fit)
}

print_evidence <- function(test, digits) {
  if (is.na(verdict_count(test)) || !is.null(test$supported)) {
    how <- if (is.null(test$screen)) "written" else "screened on all rows"
    print_heading("The model as ", how, ":")
    printers(test$fit)$model(test$fit)
  }
  table <- function(heading, tests, ...) {
    print_p_values(heading, tests, test, digits, ...)
  }
  table("EM tests: are this many subgroups too few?", test$tests, test$method)
  table("The same without the rows that were set aside:", test$retests)
  table(
    filled("A second look, with `membership = {test$second_membership}`:"),
    test$membership_tests
  )
  rivals <- test$rivals
  table(
    "Does one more subgroup fit better than a more flexible model, the rival?",
    rivals[rivals$replicates > 0, ]
  )
  is_bound <- function(tests) tests$replicates > 0 & is.na(tests$mc.se)
  if (any(is_bound(rivals), is_bound(test$tests))) {
    cat("For precise p-values, give `replicates = 999`.\n")
  }
  for (m0 in rivals$m0[rivals$replicates == 0 & !is.na(rivals$p.value)]) {
    cat("\n")
    print_paragraph(filled(
      "No mixture of {m0 + 1} subgroups beat the rival with {m0}, so that
       comparison needed no replicates."
    ))
  }
  print_cautions(test)
}

print_cautions <- function(test) {
  is_close <- function(tests) {
    is_near <- abs(tests$p.value - test$level) < 2 * tests$mc.se
    was_slow <- is.na(tests$mc.se) &
      tests$replicates > slow_decision(test$level)
    tests$m0[which(is_near | was_slow)]
  }
  close <- union(is_close(verdict_tests(test)), is_close(test$rivals))
  # Beyond a lost rival test, no other p-value bears on the answer.
  lost <- lost_contest(test)
  close <- close[close < c(lost$m0, Inf)[1] | close %in% is_close(lost)]
  if (length(close) > 0) {
    cat("\n")
    more <- if (test$method == "bootstrap") {
      "`replicates` and `stop_after`"
    } else {
      "`draws`"
    }
    print_paragraph(filled(
      "The p-value for m0 = {first_few(close)} is within Monte Carlo error of
       the level, so another seed could change this. Raise {more}."
    ))
  }
  if (!is.null(test$caution)) {
    print_paragraph("Caution: ", test$caution)
  }
}

#' @export
coef.summary.glmmix_emtest <- function(object, ...) {
  raise_notes(notes_with(object$fit$fit$notes, "unsupported"))
  object$fit$coefficients
}

print_added_terms <- function(test, fit) {
  terms_of <- function(fit) {
    parts <- fit[["parts"]] %||% list(fit)
    unlist(lapply(parts, function(part) labels(part$spec$outcome$terms)))
  }
  if (!all(terms_of(fit) %in% terms_of(test$fit))) {
    cat("\n")
    print_paragraph(filled(
      "This model has terms that yours lacks. Beside a curve or a product, one
       coefficient is not a covariate's whole effect: use `predict()`."
    ))
  }
}
