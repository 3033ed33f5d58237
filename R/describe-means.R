# The means of other variables by subgroup, corrected for uncertain membership.
#
# With prior p and posterior t, let r = t - p. If subgroup k adds d[k] to a
# variable v at any covariates, then d is the slope of v on r, and the mean of v
# in subgroup k is (sum(p[k] v) + (A d)[k]) / sum(p[k]), where A sums
# diag(p) - p p' over the units.

# The units' probabilities at the estimates, and `moved` by a small step along
# each principal axis of those. `scores` are the units' slopes along the axes.
membership_state <- function(fit, design) {
  arrays <- design$arrays
  first <- !duplicated(unit_numbers(arrays))
  membership <- arrays$membership[first, , drop = FALSE]
  at <- function(step) {
    fit <- with_step(fit, step)
    list(
      posterior = posterior_matrix(fit, arrays)[first, , drop = FALSE],
      prior = prior_matrix(fit, membership),
      columns = membership,
      weights = unit_weights(arrays)[first]
    )
  }
  axes <- principal_axes(fit)
  moved <- lapply(seq_len(ncol(axes)), function(axis) {
    at(small_step * axes[, axis])
  })
  scores <- call_core(core_scores, design, fit$control, core_point(fit))
  c(at(0), list(moved = moved, scores = scores %*% axes))
}

# The `means` of each column of `values`, as subgroups by columns. `influence`
# has what each unit adds to their error if the mixture is known, and `weights`
# what its value counts for in each mean.
subgroup_means <- function(values, state, is_outcome, influence = FALSE) {
  known <- !is.na(values[, 1])
  values[!known, ] <- 0
  weights <- state$weights * known
  # Where the posterior already depends on the variable, it is the right weight.
  share <- if (is_outcome) state$posterior else state$prior
  sizes <- colSums(weights * share)
  sums <- crossprod(weights * share, values)
  if (!is_outcome) {
    fitted <- membership_regression(values, state, weights)
    spread <- diag(sizes) - crossprod(weights * share, share)
    sums <- sums + spread %*% fitted$shifts
  }
  means <- sums / sizes
  of_column <- function(column) {
    terms <- share * outer(values[, column], means[, column], "-")
    if (!is_outcome) {
      shifts <- fitted$shifts[, column]
      terms <- terms +
        share * outer(-drop(share %*% shifts), shifts, "+") +
        fitted$residuals[, column] * fitted$leverage %*% spread
    }
    known * sweep(terms, 2, sizes, "/")
  }
  list(
    means = means,
    influence = if (influence) {
      do.call(cbind, lapply(seq_len(ncol(values)), of_column))
    },
    weights = if (influence) {
      correction <- if (is_outcome) 0 else fitted$leverage %*% spread
      known * sweep(share + correction, 2, sizes, "/")
    }
  )
}

# The `shifts` d, of which the first is 0. `leverage` times a unit's residual is
# what that unit adds to their error.
membership_regression <- function(values, state, weights) {
  root <- sqrt(weights)
  controls <- qr(root * state$columns)
  without_controls <- function(x) {
    qr.resid(controls, root * x) / replace(root, root == 0, Inf)
  }
  news <- without_controls((state$posterior - state$prior)[, -1, drop = FALSE])
  values <- without_controls(values)
  leverage <- news %*% scaled_inverse(crossprod(root * news))
  slopes <- crossprod(weights * leverage, values)
  list(
    shifts = rbind(0, slopes),
    leverage = cbind(0, leverage),
    residuals = values - news %*% slopes
  )
}

# The means with their `covariance`, and what that would be if the mixture were
# `known`, or if the variable were `unrelated` to the subgroups. `sizes` are the
# numbers of classified patients that would give as precise a mean.
corrected_means <- function(values, state, is_outcome) {
  found <- subgroup_means(values, state, is_outcome, influence = TRUE)
  slopes <- lapply(state$moved, function(moved) {
    c(subgroup_means(values, moved, is_outcome)$means - found$means) /
      small_step
  })
  total <- found$influence + state$scores %*% do.call(rbind, slopes)
  overlap <- crossprod(sqrt(state$weights) * found$weights)
  known <- !is.na(values[, 1])
  overall <- stats::cov.wt(
    values[known, , drop = FALSE],
    state$weights[known],
    method = "ML"
  )
  list(
    means = found$means,
    sizes = 1 / diag(overlap),
    unrelated = overall$cov %x% overlap,
    covariance = crossprod(sqrt(state$weights) * total),
    known = crossprod(sqrt(state$weights) * found$influence)
  )
}

# A mean of fewer patients than this gets no interval and no test.
least_described <- 5

# The Wald test that all subgroups have the same means of these columns.
difference_test <- function(found, tested) {
  columns <- diag(ncol(found$means))[tested, , drop = FALSE]
  contrast <- columns %x% cbind(-1, diag(nrow(found$means) - 1))
  difference <- contrast %*% c(found$means)
  of_differences <- function(covariance) contrast %*% covariance %*% t(contrast)
  covariance <- of_differences(found$covariance)
  # A difference that the fit itself forces to 0 has almost no variance left.
  kept <- covariance %*% scaled_inverse(of_differences(found$known))
  testable <- nrow(contrast) > 0 &&
    isTRUE(all(found$sizes >= least_described)) &&
    all(is.finite(kept)) &&
    max(abs(difference)) > 1e-12 * max(abs(found$means)) &&
    min(Re(eigen(kept, only.values = TRUE)$values)) > 0.05
  wald <- function(covariance) {
    sum(difference * scaled_inverse(covariance) %*% difference)
  }
  # The sandwich collapses where a small subgroup lacks a category by chance.
  statistic <- if (testable) {
    min(wald(covariance), wald(of_differences(found$unrelated)))
  } else {
    NA_real_
  }
  list(
    statistic = statistic,
    df = nrow(contrast),
    p.value = stats::pchisq(statistic, nrow(contrast), lower.tail = FALSE)
  )
}
