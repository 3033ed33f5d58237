# The warning that the rows of an id are correlated in a way that the fit
# ignores.

correlation_notes <- function(fit, design) {
  arrays <- only_part(design)$arrays
  if (!anyDuplicated(arrays$clusters)) {
    return(NULL)
  }
  if (!is.null(arrays$random)) {
    return(slope_notes(fit, arrays))
  }
  left <- has_correlated_residuals(fit, arrays)
  note_if(
    left || prefers_random_intercept(fit, design),
    "correlated_rows",
    if (left) {
      "The rows of an id are still correlated within subgroups."
    } else {
      "One population with a random intercept fits better than these subgroups,
       so the rows of an id may still be correlated within them."
    },
    x = "Standard errors ignore this. They are too small for whatever differs
         between ids, such as a treatment, so its p-value is too small too.",
    i = "Add {.code random = ~ 1}, or a random slope such as
         {.code random = ~ time}."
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
  directions <- c(1, lapply(changing_columns(arrays), function(x) x - mean(x)))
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
  design <- with_arrays(design, list(random = matrix(1, nrow(fit$model))))
  mixed <- unless_unfit(searched_report(design, fit$control))
  isTRUE(
    mixed$loglik - length(mixed$parameters) > fit$loglik - length(fit$estimates)
  )
}

changing_columns <- function(arrays) {
  Filter(
    function(column) varies_within(column, arrays$clusters),
    as.list(as.data.frame(arrays$covariates))
  )
}

# With a random intercept alone, each id's own slope of the residuals, over its
# standard error, is standard normal. This tests that at level 0.005.
slope_notes <- function(fit, arrays) {
  if (
    !is_linear_mixed(fit$spec) ||
      ncol(arrays$random) > 1 ||
      !has_random_intercept(arrays)
  ) {
    return(NULL)
  }
  laws <- subgroup_laws(fit, arrays)
  precision <- arrays$weights * exp(-2 * laws$log_dispersion)
  total <- function(values) rowsum(precision * values, arrays$clusters)
  posterior <- posterior_matrix(fit, arrays)[!duplicated(arrays$clusters), ]
  score <- function(x) {
    x <- x - (total(x) / total(1))[arrays$clusters, ]
    excess <- total(x * (arrays$y - laws$predictor))^2 - total(x^2)
    sum(posterior * excess) / sqrt(2 * sum(posterior * total(x^2)^2))
  }
  scores <- vapply(changing_columns(arrays), score, 0)
  found <- names(which(
    scores > stats::qnorm(1 - 0.005 / max(length(scores), 1))
  ))
  note_if(
    length(found) > 0,
    "correlated_rows",
    "Within subgroups, the ids differ in their effect of
     {first_few(found, quote = TRUE)}.",
    x = "Standard errors ignore this, and are too small for that effect and its
         interactions.",
    i = "Add a slope to {.arg random}, as in {.code random = ~ time}."
  )
}
