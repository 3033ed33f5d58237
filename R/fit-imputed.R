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

# `analyse(call, design)`, or for imputed data `combine(call, results, imputed)`
# of that for each completed data set. A warning that several give is raised
# once.
analyse_call <- function(call, arguments, analyse, combine) {
  run <- function(call, arguments) {
    design <- design_for(arguments, column_expressions(call, arguments$data))
    analyse(call, design)
  }
  if (!is_imputed(arguments$data)) {
    return(run(call, arguments))
  }
  abort_if(
    has_several(arguments),
    "argument",
    "Several outcomes, or a multinomial one, cannot go with imputed data.",
    i = "A missing outcome needs no imputation: it is left out, and the
         patient's other outcomes are used."
  )
  check_installed("mice", "Imputed data need")
  imputed <- arguments$data
  warnings <- list()
  results <- lapply(seq_len(imputed$m), function(number) {
    arguments$data <- mice::complete(imputed, number)
    call$data <- rlang::call2("complete", call$data, number, .ns = "mice")
    withCallingHandlers(
      run(call, arguments),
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
  combine(call, results, imputed)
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

# The fits of imputed data with the same labels. glmmix() has lined up its own.
imputed_analyses <- function(object) {
  if (inherits(object, "glmmix_imputed")) {
    lapply(object$analyses, current)
  } else {
    lined_up_fits(object$analyses)
  }
}

# The fits of a list of fits or tests, which must have as many subgroups each.
with_one_count <- function(analyses) {
  fits <- lapply(analyses, stored_fit)
  abort_if(
    length(unique(vapply(fits, `[[`, 0, "m"))) > 1,
    "method",
    "The imputations have different numbers of subgroups.",
    i = "Fit them all with one {.arg m}."
  )
  tested <- fits[vapply(analyses, inherits, TRUE, "glmmix_emtest")]
  notes <- do.call(c, lapply(tested, `[[`, "notes"))
  raise_notes(utils::head(notes_with(notes, "unsupported"), 1))
  fits
}

# Those fits, all with the labels of the first.
lined_up_fits <- function(analyses) {
  fits <- with_one_count(analyses)
  matches <- lapply(fits, compare_subgroups, fits[[1]])
  raise_notes(unlike_subgroup_notes(matches))
  Map(renumbered, fits, lapply(matches, `[[`, "order"))
}

# For another package, which would pool these fits as they are numbered.
check_lined_up <- function(analyses) {
  fits <- with_one_count(analyses)
  is_lined_up <- function(fit) {
    match <- compare_subgroups(fit, fits[[1]])
    match$alike && !is.unsorted(match$order)
  }
  abort_if(
    !all(vapply(fits, is_lined_up, TRUE)),
    "method",
    "The subgroups do not have the same numbers in every imputation.",
    i = "Give the imputed data to {.fn glmmix}, which lines them up."
  )
}

# How the subgroups of two fits match, and whether they are then `alike`: they
# agree on most of the posterior probability, and on half of each subgroup's.
compare_subgroups <- function(fit, reference) {
  rows <- intersect(attr(fit$model, "rows"), attr(reference$model, "rows"))
  at_rows <- function(fit) {
    arrays <- fit_arrays(fit)
    kept <- match(rows, attr(fit$model, "rows"))
    list(
      posterior = posterior_matrix(fit, arrays)[kept, , drop = FALSE],
      weights = unit_weights(arrays)[kept]
    )
  }
  own <- at_rows(fit)$posterior
  first <- at_rows(reference)
  pair <- c(reference$no_effect$subgroup, fit$no_effect$subgroup)
  order <- match_subgroups(first$posterior, own, first$weights, pair)
  own <- own[, order, drop = FALSE]
  common <- colSums(first$weights * pmin(first$posterior, own))
  sizes <- colSums(first$weights * (first$posterior + own)) / 2
  alike <- sum(common) >= 0.7 * sum(sizes) && all(common >= 0.5 * sizes)
  list(order = order, alike = isTRUE(alike))
}

unlike_subgroup_notes <- function(matches) {
  unlike <- which(!vapply(matches, `[[`, TRUE, "alike"))
  note_if(
    length(unlike) > 0,
    "labels",
    "The subgroups of imputation {first_few(unlike)} hold other patients than
     those of the first.",
    i = "The pooled estimates mix different subgroups. Do not report them."
  )
}
