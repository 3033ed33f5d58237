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
  fits <- lapply(fits, fit_of)
  if (any(vapply(fits, function(other) other$m != fit$m, TRUE))) {
    abort_emtest(
      "method",
      c(
        "The imputations have different numbers of subgroups.",
        i = "Fit them all with one {.arg m}."
      )
    )
  }
  if (identical(fit, fits[[1]])) {
    warn_of_pooled_labels(lapply(fits, compare_subgroups, fit))
  }
  relabel(fit, compare_subgroups(fit, fits[[1]])$order)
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

#' @export
coef.glmmix_imputed <- function(object, ...) {
  abort_pooling("Each imputation has its own coefficients.")
}

#' @export
vcov.glmmix_imputed <- coef.glmmix_imputed
