# mice::pool() calls tidy() on the fit of each imputation, and averages the rows
# that have the same `term` and `component`. It has no method for a whole list
# of fits, so the list is taken from its running call.

is_pooling <- function(...) {
  isTRUE(list(...)$parametric) && length(frames_of("mice")) > 0
}

# The fit with the labels of the first imputation's.
lined_up_for_pooling <- function(fit) {
  if (length(frames_of("parameters")) > 0) {
    abort_pooling(
      "The package parameters would mix up the subgroups of pooled fits."
    )
  }
  frame <- sys.frame(max(frames_of("mice")))
  fits <- get0("fitlist", frame, inherits = FALSE)
  if (!is.list(fits)) {
    warn_emtest(
      "labels",
      c(
        "With this version of mice, it cannot be checked that the subgroups have
         the same numbers in every imputation.",
        i = "Compare their coefficients before you trust the pooled ones."
      )
    )
    return(fit)
  }
  fits <- with_one_count(fits)
  if (identical(fit, fits[[1]])) {
    warn_of_pooled_labels(lapply(fits, compare_subgroups, fit))
  }
  relabel(fit, compare_subgroups(fit, fits[[1]])$order)
}

# The fits of a list of fits or tests, which must have as many subgroups each.
with_one_count <- function(analyses) {
  fits <- lapply(analyses, fit_of)
  if (length(unique(vapply(fits, `[[`, 0, "m"))) > 1) {
    abort_emtest(
      "method",
      c(
        "The imputations have different numbers of subgroups.",
        i = "Fit them all with one {.arg m}."
      )
    )
  }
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
  if (!all(vapply(fits, is_lined_up, TRUE))) {
    abort_emtest(
      "method",
      c(
        "The subgroups do not have the same numbers in every imputation.",
        i = "Give the imputed data to {.fn glmmix}, which lines them up."
      )
    )
  }
}

# How the subgroups of two fits match, and whether they are then `alike`: they
# agree on most of the posterior probability, and on half of each subgroup's.
compare_subgroups <- function(fit, reference) {
  rows <- intersect(attr(fit$model, "rows"), attr(reference$model, "rows"))
  at_rows <- function(fit) {
    arrays <- design_of(fit)$arrays
    kept <- match(rows, attr(fit$model, "rows"))
    list(
      posterior = posterior_matrix(fit, arrays)[kept, , drop = FALSE],
      weights = unit_weights(arrays)[kept]
    )
  }
  own <- at_rows(fit)$posterior
  first <- at_rows(reference)
  order <- match_subgroups(first$posterior, own, first$weights)
  own <- own[, order, drop = FALSE]
  common <- colSums(first$weights * pmin(first$posterior, own))
  sizes <- colSums(first$weights * (first$posterior + own)) / 2
  alike <- sum(common) >= 0.7 * sum(sizes) && all(common >= 0.5 * sizes)
  list(order = order, alike = isTRUE(alike))
}

warn_of_pooled_labels <- function(matches) {
  renumbered <- which(vapply(matches, function(x) is.unsorted(x$order), TRUE))
  raise_notes(c(
    note_if(
      length(renumbered) > 0,
      "labels",
      c(
        "The subgroups do not have the same numbers in every imputation.",
        i = "Those of imputation {first_few(renumbered)} were renumbered to
             match the first, by the patients that they hold."
      )
    ),
    unlike_subgroup_notes(matches)
  ))
}

unlike_subgroup_notes <- function(matches) {
  unlike <- which(!vapply(matches, `[[`, TRUE, "alike"))
  note_if(
    length(unlike) > 0,
    "labels",
    c(
      "The subgroups of imputation {first_few(unlike)} hold other patients than
       those of the first.",
      i = "The pooled estimates mix different subgroups. Do not report them."
    )
  )
}

abort_pooling <- function(reason) {
  abort_emtest(
    "method",
    c("{reason}", i = "Use {.code summary(mice::pool(fits))}.")
  )
}

mean_of <- function(values) {
  Reduce(`+`, values) / length(values)
}

# What the imputations' disagreement adds to the covariance of their mean
# (Rubin, 1987).
added_covariance <- function(estimates) {
  (1 + 1 / length(estimates)) *
    stats::cov(do.call(rbind, lapply(estimates, c)))
}

#' @rdname imputed
#' @export
coef.glmmix_imputed <- function(object, ...) {
  mean_of(lapply(lined_up_fits(object$analyses), coef, ...))
}

#' @export
coef.emtest_imputed <- coef.glmmix_imputed

#' @rdname imputed
#' @export
vcov.glmmix_imputed <- function(object, ...) {
  fits <- lined_up_fits(object$analyses)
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
