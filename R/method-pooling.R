# Pooling over imputations. mice::pool() calls tidy() on the fit of each, and
# averages the rows that have the same `term` and `component`.

# The fit with the labels of the first imputation's.
lined_up_for_pooling <- function(fit) {
  if (is_called_by("parameters")) {
    abort_pooling(
      "The package parameters would mix up the subgroups of pooled fits."
    )
  }
  fits <- pooled_analyses("mice", "fitlist")
  if (is.null(fits)) {
    warn_emtest(
      "labels",
      "It cannot be checked that the subgroups have the same numbers in every
       imputation.",
      i = "Compare their coefficients before you trust the pooled ones."
    )
    return(fit)
  }
  fits <- with_one_count(fits)
  if (identical(fit, fits[[1]])) {
    warn_of_pooled_labels(lapply(fits, compare_subgroups, fit))
  }
  relabel(fit, compare_subgroups(fit, fits[[1]])$order)
}

warn_of_pooled_labels <- function(matches) {
  renumbered <- which(vapply(matches, function(x) is.unsorted(x$order), TRUE))
  raise_notes(c(
    note_if(
      length(renumbered) > 0,
      "labels",
      "The subgroups do not have the same numbers in every imputation.",
      i = "Those of imputation {first_few(renumbered)} were renumbered to match
           the first, by the patients that they hold."
    ),
    unlike_subgroup_notes(matches)
  ))
}

abort_pooling <- function(reason) {
  abort_emtest(
    "method",
    "{reason}",
    i = "Use {.code summary(mice::pool(fits))}."
  )
}

# The pooled Wald test that all `values` are 0.
pooled_wald <- function(values, covariances, method = "D1", df = NULL) {
  # mitml inverts the covariance as it stands, and wants names to parse.
  scale <- sqrt(diag(covariances[[1]]))
  names <- paste0("value", seq_along(scale))
  # mitml's correction for a small sample needs more than four of these.
  enough <- length(scale) * (length(values) - 1) > 4
  test <- mitml::testConstraints(
    qhat = lapply(values, function(x) stats::setNames(c(x) / scale, names)),
    uhat = lapply(covariances, `/`, tcrossprod(scale)),
    constraints = names,
    method = method,
    df.com = if (enough) df
  )$test
  if (!enough && !is.null(df)) {
    # That of Barnard and Rubin (1999) does not.
    observed <- df * (df + 1) / (df + 3) / (1 + test[5])
    test[3] <- 1 / (1 / test[3] + 1 / observed)
    test[4] <- stats::pf(test[1], test[2], test[3], lower.tail = FALSE)
  }
  test
}
