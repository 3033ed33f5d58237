# Random effects: which designs can have them, and their covariance.

# Whether the random effects integrate out in closed form.
is_linear_mixed <- function(spec) {
  is_linear_normal(spec$family) && spec$response$form != "censored"
}

# Whether each row can show a random effect of its own, beside its family's
# noise.
takes_row_effects <- function(arrays, family) {
  switch(
    family_entry(family)$support,
    count = TRUE,
    successes = max(arrays$trials) > 1,
    time = !has_normal_errors(family),
    FALSE
  )
}

most_effects <- 20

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
  if (effects > most_effects) {
    refuse(
      "{.arg random} has {effects} columns, and the limit is {most_effects}.",
      i = "Each pair of them has a covariance. If a factor names the patients,
           give it as {.arg id}, with {.code random = ~ 1}."
    )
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
  noisy <- !takes_row_effects(arrays, family)
  if (noisy && is.null(arrays$clusters)) {
    refuse(
      "{.arg random} needs {.arg id}, to say which rows share their effects.",
      i = "Write, for example, {.code id = patient, random = ~ 1}."
    )
  }
  if (noisy && !identifies_covariance(arrays)) {
    refuse(
      "These data cannot determine the covariance of the random effects.",
      i = "Some ids need more rows than there are effects, and a term of
           {.arg random} must change within ids."
    )
  }
}

# Whether the matrices Z G Z' + s I of all ids determine G and s. The sums of
# their squares are a quadratic form in those, built from each id's Z'Z.
identifies_covariance <- function(arrays) {
  columns <- qr.Q(qr(arrays$random, LAPACK = TRUE))
  count <- ncol(columns)
  a <- rep(seq_len(count), count)
  b <- rep(seq_len(count), each = count)
  products <- rowsum(
    arrays$weights * columns[, a, drop = FALSE] * columns[, b, drop = FALSE],
    arrays$clusters
  )
  paired <- array(crossprod(products), rep(count, 4))
  form <- matrix(aperm(paired, c(1, 3, 2, 4)), count^2)
  form <- rbind(
    cbind(form, colSums(products)),
    c(colSums(products), sum(arrays$weights))
  )
  entries <- c(which(a <= b), count^2 + 1)
  symmetric <- diag(count^2 + 1)[, entries] +
    diag(count^2 + 1)[, c((a - 1) * count + b, count^2 + 1)[entries]]
  form <- crossprod(symmetric, form %*% symmetric)
  all(diag(form) > 1e-14 * max(diag(form)[-length(entries)])) &&
    min(eigen(stats::cov2cor(form), symmetric = TRUE)$values) > 1e-10
}

# Whether the random effects can shift all rows of an id alike.
has_random_intercept <- function(arrays) {
  !is.null(arrays$random) &&
    max(abs(
      stats::.lm.fit(arrays$random, rep(1, nrow(arrays$random)))$residuals
    )) <
      1e-6
}

random_names <- function(spec) {
  columns <- spec$random$columns
  as.character(columns$name[!as.logical(columns$aliased)])
}

# The names of the entries of the factor, in the order of the core.
factor_terms <- function(names) {
  if (length(names) == 1) {
    return(paste0("sd(", names, ")"))
  }
  terms <- outer(names, names, sprintf, fmt = "U(%s, %s)")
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
  laws <- subgroup_laws(fit, arrays)
  loadings <- effect_loadings(fit, arrays)
  exact <- is_linear_mixed(fit$spec)
  # Beside a censored row, the effect's distribution has a sharp edge.
  fine <- !exact && !is.null(arrays$bounds) && !is_time(fit$spec$family)
  given <- list(
    bounds = response_bounds(arrays),
    clusters = clusters,
    count = max(clusters, count),
    weights = if (is.null(arrays$clusters)) {
      1 + 0 * clusters
    } else {
      arrays$weights
    },
    loadings = loadings,
    exact = exact,
    nodes = grid_size(fit$spec$family, laws, loadings[, 1], fine)
  )
  core_value(core_effects(c(laws, given)))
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
