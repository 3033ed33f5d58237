# The means of other variables by subgroup, corrected for uncertain membership,
# with their errors and tests.

# The units' probabilities at the estimates, and `moved` by a small step along
# each principal axis of those. `scores` are the units' slopes along the axes.
membership_state <- function(fit, design) {
  arrays <- design_arrays(design)
  first <- !duplicated(unit_numbers(arrays))
  membership <- arrays$membership[first, , drop = FALSE]
  at <- function(step) {
    fit <- with_step(fit, step)
    list(
      posterior = posterior_matrix(fit, arrays)[first, , drop = FALSE],
      prior = prior_matrix(fit, arrays)[first, , drop = FALSE],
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
# what its value counts for in each mean. A subgroup is `present` if somebody in
# it has the variable.
subgroup_means <- function(values, state, is_outcome) {
  state$weights <- state$weights * !is.na(values[, 1])
  state$values <- replace(values, is.na(values), 0)
  # Where the posterior already depends on the variable, it is the right weight.
  state$controls <- if (!is_outcome) state$columns
  core_value(core_subgroup_means(state))
}

# The means with their `covariance`, and what that would be if the mixture were
# `known`, or if the variable were `unrelated` to the subgroups. `sizes` are the
# numbers of classified patients that would give as precise a mean.
corrected_means <- function(values, state, is_outcome) {
  found <- subgroup_means(values, state, is_outcome)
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
    sizes = found$present / diag(overlap),
    present = found$present,
    unrelated = overall$cov %x% overlap,
    covariance = crossprod(sqrt(state$weights) * total),
    known = crossprod(sqrt(state$weights) * found$influence)
  )
}

# Those of the means that are in these `columns` and `subgroups`.
some_means <- function(found, columns, subgroups = seq_len(nrow(found$means))) {
  at <- c(outer(subgroups, (columns - 1) * nrow(found$means), "+"))
  means_at(found, matrix(at, length(subgroups)))
}

# The means at the positions in the matrix `at`, in its shape.
means_at <- function(found, at) {
  count <- length(found$means)
  each <- intersect(c("means", "sizes", "present", "df"), names(found))
  found[each] <- lapply(found[each], function(values) {
    array(rep_len(values, count)[c(at)], dim(at))
  })
  for (name in c("covariance", "known", "unrelated")) {
    found[[name]] <- found[[name]][c(at), c(at), drop = FALSE]
  }
  found
}

# A mean of fewer patients than this gets no interval and no test.
least_described <- 5

# The means of several imputations as one, by Rubin's rules. `df` are the
# degrees of freedom that their disagreement leaves each mean.
pooled_means <- function(found) {
  each <- function(name) lapply(found, `[[`, name)
  pooled <- lapply(stats::setNames(nm = names(found[[1]])), function(name) {
    mean_of(each(name))
  })
  pooled$df <- Inf
  if (length(found) > 1) {
    added <- added_covariance(each("means"))
    pooled$covariance <- pooled$covariance + added
    ratio <- diag(pooled$covariance) / diag(added)
    pooled$df <- (length(found) - 1) * replace(ratio, is.nan(ratio), Inf)^2
  }
  pooled
}

# The Wald test that all subgroups have the same means. `found` has those of
# each imputation.
difference_test <- function(found) {
  means <- found[[1]]$means
  contrast <- diag(ncol(means)) %x% cbind(-1, diag(nrow(means) - 1))
  differences <- lapply(found, function(one) contrast %*% c(one$means))
  covariances <- function(name) {
    lapply(found, function(one) contrast %*% one[[name]] %*% t(contrast))
  }
  is_testable <- function(found, difference, covariance, known) {
    # A difference that the fit itself forces to 0 has almost no variance left.
    kept <- covariance %*% scaled_inverse(known)
    isTRUE(all(found$sizes >= least_described)) &&
      all(is.finite(kept)) &&
      max(abs(difference)) > 1e-12 * max(abs(found$means)) &&
      min(Re(eigen(kept, only.values = TRUE)$values)) > 0.05
  }
  df <- nrow(contrast)
  estimated <- covariances("covariance")
  testable <- df > 0 &&
    all(mapply(
      is_testable,
      found,
      differences,
      estimated,
      covariances("known")
    ))
  wald <- function(covariances) {
    if (!testable || anyNA(unlist(lapply(covariances, scaled_inverse)))) {
      return(c(NA_real_, NA_real_))
    }
    if (length(found) > 1) {
      return(c(df, 1) * pooled_wald(differences, covariances)[c(1, 4)])
    }
    statistic <- wald_statistic(differences[[1]], covariances[[1]])
    c(statistic, stats::pchisq(statistic, df, lower.tail = FALSE))
  }
  # The sandwich collapses where a small subgroup lacks a category by chance.
  tests <- cbind(wald(estimated), wald(covariances("unrelated")))
  list(statistic = min(tests[1, ]), df = df, p.value = max(tests[2, ]))
}
