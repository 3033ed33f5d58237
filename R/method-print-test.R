#' Print and summarise a test of the number of subgroups
#'
#' `print()` shows the tests and the answer. `summary()` adds the call of each
#' rival, the statistic and p-value of each iteration, and the
#' [summary][summary.glmmix] of the fit.
#'
#' @param object,x A test from [emtest()], or its summary.
#' @param digits The significant digits to print.
#' @param ... Unused.
#' @return `summary()` gives a list of class `summary.glmmix_emtest`, with the
#'   `tests`, `rivals` and `iterations` of the test and the summary of its
#'   `fit`.
#' @examples
#' set.seed(1)
#' summary(emtest(dist ~ speed, cars))
#' @export
summary.glmmix_emtest <- function(object, ...) {
  object <- current(object)
  summary <- list(
    test = object,
    tests = object$tests,
    rivals = object$rivals,
    iterations = object$iterations,
    fit = summary(object$fit)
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
  print_verdict(x, digits)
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
  print_verdict(x$test, digits)
  print_rivals(x$test)
  print_heading("By iteration:")
  iterations <- x$iterations
  iterations$p.value <- format_p(iterations$p.value)
  print(iterations, digits = digits, row.names = FALSE)
  print_heading("The fit with ", count_of(x$fit$fit$m, "subgroup"))
  print_estimates(x$fit, digits)
  print_notes(unique(c(x$test$fit$notes, x$test$notes)))
  invisible(x)
}

print_p_values <- function(tests, method, digits) {
  table <- data.frame(
    tests$m0,
    tests$statistic,
    format_p(tests$p.value),
    vapply(tests$mc.se, format, "", digits = 2),
    tests$replicates
  )
  names(table) <- c(
    "subgroups",
    "statistic",
    "p-value",
    "Monte Carlo s.e.",
    if (method == "bootstrap") "replicates" else "draws"
  )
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

# The verdict has already given that of a lost rival test.
notes_of_test <- function(test) {
  Filter(
    function(note) note$cause != "not_robust",
    c(test$fit$notes, test$notes)
  )
}

print_verdict <- function(test, digits) {
  cat(
    "EM test of the number of subgroups",
    paste0("(", test$method),
    "method)\n\n"
  )
  print_model(test$fit)
  cat("\n")
  print_p_values(test$tests, test$method, digits)
  if (NROW(test$rivals) > 0) {
    print_heading(
      "Does one more subgroup fit better than a more flexible model, the rival?"
    )
    cat("\n")
    print_p_values(test$rivals, "bootstrap", digits)
  }
  for (paragraph in verdict(test)) {
    cat("\n")
    print_paragraph(paragraph)
  }

  is_close <- function(tests) {
    tests$m0[which(abs(tests$p.value - test$level) < 2 * tests$mc.se)]
  }
  close <- union(is_close(test$tests), is_close(test$rivals))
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
coef.summary.glmmix_emtest <- function(object, ...) object$fit$coefficients
