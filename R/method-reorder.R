#' Renumber the subgroups
#'
#' A fit numbers its subgroups from largest to smallest, and takes membership
#' effects against the first. `reorder()` gives the same fit with other numbers.
#' Use it to choose the reference subgroup, or to line up the fits of a
#' bootstrap.
#'
#' [update()] fits again, and so numbers the subgroups by size again.
#'
#' @param x A fit from [glmmix()] or a test from [emtest()]. Fits of imputed
#'   data are all renumbered like the first.
#' @param by One of these:
#' * The old numbers in their new order, such as `c(3, 1, 2)`. Any that are left
#'   out follow, so `by = 2` makes subgroup 2 the first.
#' * The name of a varying coefficient, such as `"dose"`, to sort by its
#'   estimate.
#' * Another fit with as many subgroups. Both fits then classify the patients of
#'   `x`, and the subgroups are matched so that they agree on as many as
#'   possible. The other fit may come from other patients.
#' @param ... Must be empty.
#' @param decreasing Whether a coefficient sorts from largest to smallest.
#' @return `x` with its subgroups renumbered.
#' @examples
#' fit <- glmmix(log(FL) ~ log(CW), MASS::crabs)
#' coef(reorder(fit, by = "log(CW)"), type = "matrix")
#'
#' # A bootstrap of the patients, in which each refit has the numbers of `fit`.
#' refit <- function(data, rows) {
#'   coef(reorder(update(fit, data = data[rows, ]), by = fit))
#' }
#' set.seed(1)
#' if (requireNamespace("boot")) {
#'   suppressWarnings(boot::boot(MASS::crabs, refit, R = 30))
#' }
#' @export
reorder.glmmix <- function(x, by, ..., decreasing = FALSE) {
  x <- current(x)
  check_unused(reorder.glmmix, ...)
  check_flag(decreasing, "decreasing")
  renumbered(x, read_order(x, if (!missing(by)) by, decreasing))
}

#' @rdname reorder.glmmix
#' @export
reorder.glmmix_emtest <- function(x, ...) {
  x <- current(x)
  x$fit <- reorder(x$fit, ...)
  x$fits[[x$fit$m]] <- x$fit
  x
}

#' @rdname reorder.glmmix
#' @export
reorder.glmmix_imputed <- function(x, by, ..., decreasing = FALSE) {
  check_unused(reorder.glmmix, ...)
  check_flag(decreasing, "decreasing")
  fits <- lapply(x$analyses, current)
  order <- read_order(fits[[1]], if (!missing(by)) by, decreasing)
  x$analyses <- lapply(fits, renumbered, order)
  x
}

read_order <- function(fit, by, decreasing) {
  if (is_mixture(by)) {
    return(order_like(stored_fit(fit), fit_of(by)))
  }
  if (is.character(by)) {
    table <- fit$parameters
    terms <- unique(table$term[
      table$block == "varying" & !is.na(table$position)
    ])
    estimates <- coef(fit, type = "matrix")[check_choice(by, "by", terms), ]
    return(order(estimates, decreasing = decreasing))
  }
  subgroups <- seq_len(fit$m)
  if (!is_number(by, FALSE) || !all(by %in% subgroups) || anyDuplicated(by)) {
    abort_argument(
      "by",
      filled(
        "different numbers from 1 to {fit$m}, the name of a varying coefficient,
         or another fit"
      )
    )
  }
  union(as.integer(by), subgroups)
}

order_like <- function(fit, reference) {
  if (reference$m != fit$m) {
    abort_argument("by", paste("a fit with", count_of(fit$m, "subgroup")))
  }
  rows <- frame_table(fit$model)
  arrays <- tryCatch(
    new_arrays(reference, rows, inputs_needed$posterior, allow_unseen = TRUE),
    emtest_error = function(error) {
      abort_emtest(
        "argument",
        "{.arg by} must be a fit of the same response and covariates.",
        parent = error
      )
    }
  )
  own <- fit_arrays(fit)
  theirs <- posterior_matrix(reference, arrays)
  # A row with a level that the other fit has not seen counts for nothing.
  theirs[is.na(theirs)] <- 0
  match_subgroups(theirs, posterior_matrix(fit, own), unit_weights(own))
}
