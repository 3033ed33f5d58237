#' Print and summarise a test of the number of subgroups
#'
#' `print()` shows the tests and the answer. `summary()` adds the statistic and
#' p-value of each iteration, and the [summary][summary.glmmix] of the fit.
#'
#' @param object,x A test from [emtest()], or its summary.
#' @param digits The significant digits to print.
#' @param ... Unused.
#' @return `summary()` gives a list of class `summary.glmmix_emtest`, with the
#'   `tests` and `iterations` of the test and the summary of its `fit`.
#' @examples
#' set.seed(1)
#' summary(emtest(dist ~ speed, cars))
#' @export
summary.glmmix_emtest <- function(object, ...) {
  object <- current(object)
  summary <- list(
    test = object,
    tests = object$tests,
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
  print_notes(c(x$fit$notes, x$notes))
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
  print_heading("By iteration:")
  iterations <- x$iterations
  iterations$p.value <- format_p(iterations$p.value)
  print(iterations, digits = digits, row.names = FALSE)
  print_heading("The fit with ", count_of(x$fit$fit$m, "subgroup"))
  print_estimates(x$fit, digits)
  print_notes(c(x$test$fit$notes, x$test$notes))
  invisible(x)
}

format_p <- function(p_value) {
  vapply(p_value, format.pval, "", digits = 3, eps = 1e-16)
}

print_verdict <- function(test, digits) {
  cat(
    "EM test of the number of subgroups (",
    test$method,
    " method)\n\n",
    sep = ""
  )
  print_model(test$fit)
  tests <- test$tests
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
    if (test$method == "bootstrap") "replicates" else "draws"
  )
  cat("\n")
  print(table, digits = digits, row.names = FALSE)
  cat("\n")
  print_paragraph(verdict(test))

  close <- tests$m0[abs(tests$p.value - test$level) < 2 * tests$mc.se]
  if (length(close) > 0) {
    print_paragraph(
      "The p-value for m0 = ",
      first_few(close),
      " is within Monte Carlo error of the ",
      "level, so another seed could change this. ",
      if (test$method == "bootstrap") {
        "Raise `replicates` and `stop_after`."
      } else {
        "Raise `draws`."
      }
    )
  }
  if (!is.null(test$caution)) {
    print_paragraph("Caution: ", test$caution)
  }
}

verdict <- function(test) {
  level <- paste0("At level ", test$level, ", ")
  m <- test$fit$m
  if (is.na(test$n_subgroups)) {
    evidence <- if (rejects(test$p.value, test$level)) {
      "evidence"
    } else {
      "no evidence"
    }
    paste0(
      level,
      "there is ",
      evidence,
      " of more than ",
      count_of(m, "subgroup"),
      "."
    )
  } else if (m == 1) {
    paste0(level, "the data support 1 subgroup: there is no evidence of more.")
  } else {
    paste0(
      level,
      "the data support ",
      if (test$at_least) "at least ",
      m,
      " subgroups."
    )
  }
}
