# A fitted mixture at given rows. R forms the linear predictors, and the core
# turns them into means, densities and draws. Every matrix is rows by subgroups.

link_matrix <- function(fit, arrays) {
  coefficients <- predictor_coefficients(fit)
  predictor <- unname(arrays$covariates %*% coefficients) + arrays$offset
  if (any(predictor <= 0, na.rm = TRUE)) {
    # A fit can end at the edge of its link's range, and must not round past it.
    rounding <- 1e-14 *
      (abs(arrays$covariates) %*% abs(coefficients) + abs(arrays$offset))
    edge <- which(predictor <= 0 & predictor > -rounding)
    predictor[edge] <- rounding[edge]
  }
  predictor
}

subgroup_laws <- function(fit, arrays) {
  values <- lapply(
    stats::setNames(nm = nuisance_blocks),
    function(block) fit$estimates[block_positions(fit, block)]
  )
  laws <- new_laws(fit$spec$family, link_matrix(fit, arrays), values, arrays)
  laws$entry <- arrays$entry
  laws
}

# With delayed entry the priors, like the laws, are those of a patient who was
# alive at entry. Their product is the likelihood over the mixture's survival.
prior_matrix <- function(fit, arrays) {
  logits <- unname(arrays$membership %*% membership_coefficients(fit))
  if (is.null(arrays$entry)) {
    return(row_softmax(logits))
  }
  laws <- subgroup_laws(fit, replace(arrays, "entry", list(NULL)))
  alive <- list(bounds = cbind(arrays$entry, Inf))
  law_posteriors(laws, row_softmax(logits), alive)$posterior
}

posterior_matrix <- function(fit, arrays) {
  prior <- prior_matrix(fit, arrays)
  if (has_parts(fit$spec)) {
    return(row_softmax(log(prior) + patient_densities(fit, arrays)))
  }
  if (is.null(arrays$random)) {
    return(law_posteriors(subgroup_laws(fit, arrays), prior, arrays)$posterior)
  }
  densities <- cluster_log_densities(conditional_effects(fit, arrays))
  row_softmax(log(prior) + densities[unit_numbers(arrays), , drop = FALSE])
}

# The log density of each patient's several outcomes.
patient_log_likelihoods <- function(fit, arrays) {
  row_log_sums(log(prior_matrix(fit, arrays)) + patient_densities(fit, arrays))
}

# Draws a subgroup for each row. Rows of the same unit get the same one.
draw_subgroups <- function(prior, units) {
  chance <- stats::runif(max(units))[units]
  cumulative <- prior[match(units, units), , drop = FALSE] %*%
    upper.tri(diag(ncol(prior)), TRUE)
  pmin(1L + as.integer(rowSums(cumulative < chance)), ncol(prior))
}

# Draws random effects for each unit, and gives what they add to each row.
draw_shifts <- function(loadings, units) {
  standard <- matrix(stats::rnorm(max(units) * ncol(loadings)), max(units))
  rowSums(loadings * standard[units, , drop = FALSE])
}

# The arrays with a response drawn from the fit, censored as the observed one
# is.
with_drawn_response <- function(fit, arrays) {
  units <- unit_numbers(arrays)
  subgroup <- draw_subgroups(prior_matrix(fit, arrays), units)
  laws <- subgroup_laws(fit, arrays)
  if (!is.null(arrays$random)) {
    laws$predictor <- laws$predictor +
      draw_shifts(effect_loadings(fit, arrays), units)
  }
  arrays$y <- law_draws(laws, subgroup)
  if (!is.null(arrays$bounds)) {
    limits <- draw_limits(c(limit_data(arrays), list(entry = arrays$entry)))
    arrays$bounds <- censor(arrays$y, limits)
    arrays$y <- within_bounds(arrays$bounds)
  }
  arrays
}

# What each standard normal effect adds to each row's linear predictor.
effect_loadings <- function(fit, arrays) {
  if (is.null(arrays$random)) {
    matrix(0, nrow(arrays$covariates))
  } else {
    unname(arrays$random %*% random_factor(fit))
  }
}

# For each subgroup, the distribution of each cluster's standard normal effects
# given its rows, and the `log_density` of those rows. Without ids a row is a
# cluster. `count` may add clusters that have no rows.
conditional_effects <- function(fit, arrays, count = 0) {
  clusters <- arrays$clusters %||% seq_along(arrays$y)
  given <- list(
    bounds = response_bounds(arrays),
    clusters = clusters,
    count = max(clusters, count),
    weights = if (is.null(arrays$clusters)) {
      1 + 0 * clusters
    } else {
      arrays$weights
    },
    loadings = effect_loadings(fit, arrays),
    exact = is_linear_mixed(fit$spec)
  )
  core_value(core_effects(c(subgroup_laws(fit, arrays), given)))
}

# The log density of each cluster in each subgroup.
cluster_log_densities <- function(effects) {
  side_by_side(effects, `[[`, "log_density")
}

# The log density of the responses of each id, or else of each row.
unit_log_densities <- function(fit, arrays) {
  prior <- prior_matrix(fit, arrays)
  first <- !duplicated(unit_numbers(arrays))
  if (is.null(arrays$random)) {
    laws <- subgroup_laws(fit, arrays)
    return(law_posteriors(laws, prior, arrays)$log_density[first])
  }
  joint <- log(prior[first, , drop = FALSE]) +
    cluster_log_densities(conditional_effects(fit, arrays))
  row_log_sums(joint)
}

# The density of y is that of log(y) over y. So a rival on the log scale has
# this log-likelihood of the response itself. One of several outcomes has its
# `jacobian`.
comparable_loglik <- function(fit, arrays = fit_arrays(fit)) {
  if (!isTRUE(fit$logged)) {
    return(fit$loglik - sum(fit$jacobian))
  }
  fit$loglik - sum((arrays$weights * arrays$y)[!censored_rows(arrays)])
}
