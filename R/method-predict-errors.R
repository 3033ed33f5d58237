# The standard errors of predictions.

prediction_se <- function(fit, arrays, type, asked = NULL) {
  has_gradient <- kind_of(fit)$has_mean_slopes &&
    is.null(arrays$random) &&
    is.null(arrays$history)
  if (!has_gradient) {
    return(numerical_se(fit, function(fit) {
      predicted_values(fit, arrays, type, asked)
    }))
  }
  fit <- with_limits_known(fit)
  each_se <- function(gradient) {
    each_subgroup(fit, function(k) delta_se(fit, gradient(k)))
  }
  if (type == "prior") {
    return(each_se(function(k) prior_gradient(fit, arrays, k)))
  }
  if (type == "link") {
    return(each_se(function(k) link_gradient(fit, arrays, k)))
  }
  laws <- subgroup_laws(fit, arrays)
  slopes <- law_mean_slopes(laws)
  if (type == "subgroup") {
    return(each_se(function(k) mean_gradient(fit, arrays, slopes, k)))
  }
  mean <- law_means(laws)
  prior <- prior_matrix(fit, arrays)
  gradients <- lapply(seq_len(fit$m), function(k) {
    through_mean <- prior[, k] * mean_gradient(fit, arrays, slopes, k)
    through_mean + mean[, k] * prior_gradient(fit, arrays, k)
  })
  delta_se(fit, Reduce(`+`, gradients))
}

# Gradients in the core's parameters, one row for each row of data.
link_gradient <- function(fit, arrays, subgroup) {
  own <- matrix(block_positions(fit, "varying"), ncol = fit$m)[, subgroup]
  gradient <- matrix(0, nrow(arrays$covariates), length(fit$estimates))
  gradient[, c(own, block_positions(fit, "shared"))] <- arrays$covariates
  gradient
}

mean_gradient <- function(fit, arrays, slopes, subgroup) {
  family <- fit$spec$family
  entry <- family_entry(family)
  slopes <- lapply(slopes, function(slope) slope[, subgroup])
  names(slopes) <- c("predictor", entry$dispersion_name, entry$shapes)
  gradient <- slopes$predictor * link_gradient(fit, arrays, subgroup)
  gradient[, block_positions(fit, "shape")] <- as.double(unlist(slopes[
    free_shapes(family)$name
  ]))
  if (family$dispersion != "fixed") {
    own <- rep_len(block_positions(fit, "dispersion"), fit$m)[subgroup]
    gradient[, own] <- slopes[[2]]
  }
  if (!is.null(arrays$dispersion_columns)) {
    gradient[, block_positions(fit, "dispersion_effect")] <-
      slopes[[2]] * arrays$dispersion_columns[, -1, drop = FALSE]
  }
  gradient
}

prior_gradient <- function(fit, arrays, subgroup) {
  membership <- arrays$membership
  prior <- prior_matrix(fit, arrays)
  positions <- matrix(block_positions(fit, "membership"), ncol(membership))
  gradient <- matrix(0, nrow(membership), length(fit$estimates))
  for (other in seq_len(fit$m)[-1]) {
    gradient[, positions[, other - 1]] <-
      prior[, subgroup] * ((subgroup == other) - prior[, other]) * membership
  }
  gradient
}
