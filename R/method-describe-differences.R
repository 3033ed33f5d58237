# The differences between every two subgroups in a described variable.

# `estimates` is its estimate_table(), `found` has the means of each imputation,
# and `pooled` those of all.
pairwise_differences <- function(estimates, found, pooled, columns) {
  m <- nrow(pooled$means)
  pairs <- utils::combn(m, 2)
  stack_columns(lapply(seq_len(nrow(columns)), function(column) {
    test <- function(pair) {
      difference_test(lapply(found, some_means, column, pair))$p.value
    }
    p_value <- if (columns$in_pairs[column]) {
      apply(pairs, 2, test)
    } else {
      rep(NA_real_, ncol(pairs))
    }
    own <- pairs[2, ] + (column - 1) * m
    other <- pairs[1, ] + (column - 1) * m
    difference <- difference_of(estimates, pooled$covariance, own, other)
    # Where the fit itself forces a difference to 0, so would its interval be.
    difference[-1] <- lapply(difference[-1], replace, is.na(p_value), NA)
    c(
      lapply(estimates[c("variable", "category", "subgroup")], `[`, own),
      list(versus = pairs[1, ]),
      difference,
      list(
        p.value = p_value,
        p.adjusted = stats::p.adjust(p_value, "holm"),
        time = estimates$time[own]
      )
    )
  }))
}

# The rows `own` less the rows `other`. The interval recovers each variance from
# the limit that matters (Zou and Donner, 2008), so for shares it is Newcombe's.
difference_of <- function(estimates, covariance, own, other) {
  errors <- estimates$std.error
  correlation <- covariance[cbind(own, other)] / (errors[own] * errors[other])
  correlation <- clamp(replace(correlation, !is.finite(correlation), 0), -1, 1)
  combined <- function(a, b) {
    sqrt(pmax(a[own]^2 + b[other]^2 - 2 * correlation * a[own] * b[other], 0))
  }
  estimate <- estimates$estimate[own] - estimates$estimate[other]
  below <- estimates$estimate - estimates$conf.low
  above <- estimates$conf.high - estimates$estimate
  list(
    estimate = estimate,
    std.error = combined(errors, errors),
    conf.low = estimate - combined(below, above),
    conf.high = estimate + combined(above, below)
  )
}
