# The warning that the rows of an id are correlated in a way that a fit without
# random effects ignores.

correlation_notes <- function(fit, design) {
  arrays <- design$arrays
  if (!anyDuplicated(arrays$clusters) || !is.null(arrays$random)) {
    return(NULL)
  }
  left <- has_correlated_residuals(fit, arrays)
  note_if(
    left || prefers_random_intercept(fit, design),
    "correlated_rows",
    c(
      if (left) {
        "The rows of an id are still correlated within subgroups."
      } else {
        "One population with a random intercept fits better than these
         subgroups, so the rows of an id may still be correlated within them."
      },
      x = "Standard errors ignore this. They are too small for whatever differs
           between ids, such as a treatment, so its p-value is too small too.",
      i = "Add {.code random = ~ 1}, or a random slope such as
           {.code random = ~ time}."
    )
  )
}

# A score test, at level 0.005, for a random intercept or a random slope in any
# column. It sums the products of pairs of residuals of one id.
has_correlated_residuals <- function(fit, arrays) {
  laws <- subgroup_laws(fit, arrays)
  bounds <- response_bounds(arrays)
  below <- function(y) law_probabilities(laws, -Inf, y)
  # A row's place in its distribution has mean 1/2 in every family, censored or
  # not.
  residuals <- below(bounds[, 1] - is_discrete(fit$spec$family)) +
    below(bounds[, 2]) -
    1
  posterior <- posterior_matrix(fit, arrays)
  # Over each id's ordered pairs of different rows, weighted by its posteriors.
  pair_sum <- function(values) {
    values <- sqrt(posterior) * values
    sum(rowsum(arrays$weights * values, arrays$clusters)^2) -
      sum(arrays$weights * values^2)
  }
  columns <- Filter(
    function(column) varies_within(column, arrays$clusters),
    asplit(arrays$covariates, 2)
  )
  directions <- c(1, lapply(columns, function(x) as.vector(x - mean(x))))
  scores <- vapply(
    directions,
    function(direction) {
      values <- direction * residuals
      pair_sum(values) / sqrt(2 * max(pair_sum(values^2), 0))
    },
    0
  )
  any(scores > stats::qnorm(1 - 0.005 / length(scores)), na.rm = TRUE)
}

# Enough subgroups absorb a random intercept, and leave no correlation to be
# seen. The standard errors are wrong all the same.
prefers_random_intercept <- function(fit, design) {
  if (fit$m == 1 || link_has_edge(fit$spec$family)) {
    return(FALSE)
  }
  design$arrays$random <- matrix(1, length(design$arrays$y))
  design$cache <- NULL
  mixed <- tryCatch(
    one_group_report(design, fit$control),
    emtest_error = function(error) NULL
  )
  isTRUE(
    mixed$loglik - length(mixed$parameters) > fit$loglik - length(fit$estimates)
  )
}
