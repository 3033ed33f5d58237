# Methods of the fits and tests of imputed data.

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
    "This needs one fit, and imputed data have several.",
    i = "Each is in {.field analyses}, as in {.code fits$analyses[[1]]}."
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

# What the imputations' disagreement adds to the covariance of their mean
# (Rubin, 1987).
added_covariance <- function(estimates) {
  (1 + 1 / length(estimates)) *
    stats::cov(do.call(rbind, lapply(estimates, c)))
}

#' @rdname imputed
#' @export
coef.glmmix_imputed <- function(object, ...) {
  mean_of(lapply(imputed_analyses(object), coef, ...))
}

#' @export
coef.emtest_imputed <- coef.glmmix_imputed

#' @rdname imputed
#' @export
vcov.glmmix_imputed <- function(object, ...) {
  fits <- imputed_analyses(object)
  within <- mean_of(lapply(fits, vcov, ...))
  added <- added_covariance(lapply(fits, coef, full = TRUE))
  within + added[rownames(within), rownames(within)]
}

#' @export
vcov.emtest_imputed <- vcov.glmmix_imputed

#' @rdname imputed
#' @export
tidy.emtest_imputed <- function(x, ...) {
  analyses <- lapply(x$analyses, current)
  if (
    inherits(x, "emtest_imputed") && "term" %in% names(tidy(analyses[[1]], ...))
  ) {
    fits <- lapply(lined_up_fits(analyses), list)
    analyses <- Map(replace, analyses, "fit", fits)
  }
  tables <- lapply(analyses, tidy, ...)
  # Only a test that faced a rival has the rival's columns.
  widest <- tables[[which.max(lengths(tables))]]
  tables <- Map(
    function(table, number) {
      lacking <- setdiff(names(widest), names(table))
      table[lacking] <- widest[NA_integer_, lacking]
      # mice::pool.table() shows no other name of a row.
      table$term <- table[["parameter"]]
      tibble::tibble(imputation = number, table[names(widest)])
    },
    tables,
    seq_along(tables)
  )
  do.call(rbind, tables)
}

#' @export
tidy.glmmix_imputed <- tidy.emtest_imputed
