# Random effects: which designs can have them, and their covariance.

# Whether the random effects integrate out in closed form.
is_linear_mixed <- function(spec) {
  is_linear_normal(spec$family) && spec$response$form != "censored"
}

# Whether each row can show a random effect of its own, beside its family's
# noise.
takes_row_effects <- function(arrays, family) {
  is_discrete(family) && !(has_trials(family) && max(arrays$trials) == 1)
}

check_random_effects <- function(arrays, spec) {
  if (is.null(arrays$random)) {
    return(invisible())
  }
  refuse <- function(...) {
    abort_emtest("random", c(...), .envir = parent.frame())
  }
  family <- spec$family
  effects <- ncol(arrays$random)
  if (effects == 0) {
    refuse("The columns of {.arg random} are 0 in every row.")
  }
  if (effects > 1 && !is_linear_mixed(spec)) {
    refuse(
      "Random slopes need the gaussian family with the identity link, and a
       response that is not censored.",
      i = "Use {.code random = ~ 1}."
    )
  }
  if (link_has_edge(family)) {
    refuse(
      "A normal random effect would take the mean out of the range of the
       {family$link} link.",
      i = "Use the log link."
    )
  }
  if (!takes_row_effects(arrays, family)) {
    if (is.null(arrays$clusters)) {
      refuse(
        "{.arg random} needs {.arg id}, to say which rows share their effects.",
        i = "Write, for example, {.code id = patient, random = ~ 1}."
      )
    }
    if (max(rowsum(arrays$weights, arrays$clusters)) <= effects) {
      refuse(
        "No id has more than {effects} row{?s}, so {effects} random effect{?s}
         cannot be told from the noise.",
        i = "Check {.arg id}, or use fewer terms in {.arg random}."
      )
    }
  }
}

random_names <- function(spec) {
  columns <- spec$random$columns
  as.character(columns$name[!as.logical(columns$aliased)])
}

# The names of the entries of the factor, in the order of the core.
factor_terms <- function(names) {
  terms <- outer(names, names, paste, sep = ".")
  diag(terms) <- names
  terms[upper.tri(terms, TRUE)]
}

# The upper triangular U for which the covariance of the random effects is U U'.
random_factor <- function(fit) {
  names <- random_names(fit$spec)
  factor <- matrix(
    0,
    length(names),
    length(names),
    dimnames = list(names, NULL)
  )
  factor[upper.tri(factor, TRUE)] <- fit$estimates[block_positions(
    fit,
    "random"
  )]
  factor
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
  do.call(cbind, lapply(effects, `[[`, "log_density"))
}

# The fit with the entries of its factor that are 0 but for rounding set to 0.
with_exact_zeros <- function(fit) {
  at <- block_positions(fit, "random")
  tiny <- fit$estimates[at]^2 < 1e-6 * diag(fit$covariance)[at]
  fit$estimates[at[tiny]] <- 0
  fit
}

# The standard deviations of the random effects, and then their correlations.
random_summaries <- function(fit) {
  covariance <- tcrossprod(random_factor(fit))
  names <- rownames(covariance)
  deviations <- sqrt(diag(covariance))
  pairs <- upper.tri(covariance)
  correlations <- (covariance / tcrossprod(deviations))[pairs]
  stats::setNames(
    c(deviations, replace(correlations, is.nan(correlations), NA)),
    c(
      sprintf("sd(%s)", names),
      sprintf("cor(%s, %s)", names[row(pairs)[pairs]], names[col(pairs)[pairs]])
    )
  )
}

# Those with their standard errors, of which a value at its limit has none.
random_table <- function(fit) {
  fit <- with_exact_zeros(fit)
  estimate <- random_summaries(fit)
  error <- if (length(estimate) > 0) numerical_se(fit, random_summaries)
  is_deviation <- seq_along(estimate) <= length(random_names(fit$spec))
  inside <- ifelse(is_deviation, estimate > 0, abs(estimate) < 1 - 1e-6)
  data.frame(
    estimate = unname(estimate),
    std.error = as.double(ifelse(inside, error, NA)),
    row.names = names(estimate)
  )
}
