#' Missing covariates
#'
#' By default a row with a missing value is dropped. To keep it, impute with
#' [mice::mice()] and give the result as `data`.
#'
#' [glmmix()] then fits each imputation, and numbers the subgroups of all as in
#' the first, by the patients that they hold. [mice::pool()] combines their
#' coefficients and membership effects.
#' A warning says if the subgroups of an imputation hold other patients, and the
#' pooled estimates then mean nothing.
#'
#' `coef()` and `vcov()` pool by Rubin's rules too, and so does
#' [describe_subgroups()]. `tidy()` stacks the tables of the imputations, and
#' puts the subgroup in each `term`, as in `dose[2]`.
#' `anova()` tests nested models with the same number of subgroups, such as one
#' in which an effect varies and one in which it is shared, and needs the
#' package mitml. The functions `D1()` and `D2()` of mice match coefficients by
#' name, so they are refused unless the smaller model merely lacks some terms.
#' With several subgroups `D3()` is refused, and `anova(method = "D3")` gives
#' its test. mitools and mitml pool the `analyses`, and are refused for a list
#' of fits whose subgroups are not lined up.
#'
#' [emtest()] tests each imputation and shows the answers side by side. It gives
#' no combined p-value, since the usual rules do not apply to this test. If the
#' answers differ, say so in your report. Its coefficients can be pooled only if
#' the EM tests count the same number of subgroups in every imputation.
#'
#' The usual imputation models assume one population. A value imputed from them
#' follows the average effect and not that of the patient's subgroup, which
#' weakens the subgroups: their effects are drawn towards each other, and the
#' test loses power. The more is missing in a varying covariate, the more so.
#' `method = "rf"` or `"cart"` in [mice::mice()] assumes less. Do not impute the
#' outcome.
#'
#' @param x The result of [glmmix()] or [emtest()] for imputed data.
#' @param ... For `anova()`, further models of the same imputations. Otherwise
#'   passed to the method for one fit or test.
#' @return For imputed data, `glmmix()` gives a `mira` object of mice, whose
#'   `analyses` are ordinary fits. `emtest()` gives a list of class
#'   `emtest_imputed`. Its `analyses` are ordinary tests, and its `answers` is a
#'   data frame with each imputation's `n_subgroups` and `n_robust`, and the
#'   `p.value` and `rival.p.value` of its first test. `anova()` gives a
#'   `mice.anova` object of mice.
#' @examplesIf requireNamespace("mice")
#' crabs <- MASS::crabs[c("FL", "CW", "BD")]
#' set.seed(1)
#' crabs$CW[sample(200, 20)] <- NA
#' imputed <- mice::mice(crabs, printFlag = FALSE)
#' fits <- glmmix(log(FL) ~ log(CW), imputed)
#' summary(mice::pool(fits))
#' emtest(log(FL) ~ log(CW), imputed, max_m0 = 1, replicates = 99)
#' @name imputed
NULL

is_imputed <- function(data) {
  inherits(data, "mids")
}

# `analyse(call, arguments)` for each completed data set. A warning that several
# give is raised once.
each_imputation <- function(call, arguments, analyse) {
  if (!rlang::is_installed("mice")) {
    abort_emtest("package", "Imputed data need the package {.pkg mice}.")
  }
  imputed <- arguments$data
  warnings <- list()
  results <- lapply(seq_len(imputed$m), function(number) {
    arguments$data <- mice::complete(imputed, number)
    call$data <- rlang::call2("complete", call$data, number, .ns = "mice")
    withCallingHandlers(
      analyse(call, arguments),
      emtest_warning = function(warning) {
        warnings[[class(warning)[1]]] <<- warnings[[class(warning)[1]]] %||%
          warning
        invokeRestart("muffleWarning")
      },
      emtest_error = function(error) {
        cause <- sub("emtest_error_", "", class(error)[1], fixed = TRUE)
        abort_emtest(
          cause,
          "Imputation {number} cannot be analysed.",
          parent = error
        )
      }
    )
  })
  lapply(warnings, warning)
  results
}

imputed_fits <- function(call, fits, imputed) {
  result <- list(
    call = call,
    call1 = imputed$call,
    nmis = imputed$nmis,
    analyses = lined_up_fits(fits)
  )
  structure(result, class = c("glmmix_imputed", "mira"))
}

imputed_tests <- function(call, tests) {
  each <- function(value) unlist(lapply(tests, value))
  answers <- data.frame(
    imputation = seq_along(tests),
    p.value = each(function(test) test$p.value[1]),
    rival.p.value = each(function(test) test$rivals$p.value[1]),
    n_subgroups = each(function(test) test$n_subgroups),
    n_robust = each(function(test) test$n_robust)
  )
  structure(
    list(call = call, analyses = tests, answers = answers),
    class = "emtest_imputed"
  )
}

#' @rdname imputed
#' @export
print.glmmix_imputed <- function(x, ...) {
  fits <- lapply(x$analyses, current)
  print_fit_title(fits[[1]])
  print_heading("Estimates in each imputation:")
  estimates <- lapply(fits, function(fit) {
    shares <- paste0("proportion[", seq_len(fit$m), "]")
    c(coef(fit), stats::setNames(fit$proportions, shares))
  })
  names(estimates) <- seq_along(fits)
  print(do.call(cbind, estimates), digits = max(3, getOption("digits") - 3))
  cat("\nCombine them with mice::pool().\n")
  invisible(x)
}

#' @rdname imputed
#' @export
print.emtest_imputed <- function(x, ...) {
  tests <- lapply(x$analyses, current)
  cat(
    "EM tests of the number of subgroups, in",
    length(tests),
    "imputations\n\n"
  )
  print_model(tests[[1]]$fit)
  cat("\n")
  print(
    Filter(function(column) !all(is.na(column)), x$answers),
    digits = 3,
    row.names = FALSE
  )
  answers <- vapply(tests, function(test) verdict(test)[1], "")
  for (answer in unique(answers)) {
    cat("\n")
    same <- which(answers == answer)
    label <- if (length(same) == 1) "Imputation " else "Imputations "
    print_paragraph(label, first_few(same, 20), ". ", answer)
  }
  invisible(x)
}

abort_imputed <- function() {
  abort_emtest(
    "method",
    c(
      "This needs one fit, and imputed data have several.",
      i = "Each is in {.field analyses}, as in {.code fits$analyses[[1]]}."
    )
  )
}

#' @export
predict.glmmix_imputed <- function(object, ...) abort_imputed()

#' @export
logLik.glmmix_imputed <- predict.glmmix_imputed

#' @export
drop1.glmmix_imputed <- function(object, scope, ...) abort_imputed()

#' @export
plot.glmmix_imputed <- function(x, ...) abort_imputed()

#' @export
plot.emtest_imputed <- plot.glmmix_imputed
