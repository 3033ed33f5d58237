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

# The law of each row in each subgroup, in the form that the core reads.
# `values` has the estimates of the `nuisance_blocks`.
new_laws <- function(family, predictor, values, arrays) {
  rows <- nrow(predictor)
  intercepts <- values[["dispersion"]]
  if (length(intercepts) == 0) {
    intercepts <- log(family$known %||% 1)
  }
  log_dispersion <- outer(
    numeric(rows),
    rep_len(intercepts, ncol(predictor)),
    "+"
  )
  if (!is.null(arrays$dispersion_columns)) {
    log_dispersion <- log_dispersion +
      arrays$dispersion_offset +
      drop(arrays$dispersion_columns %*% c(0, values$dispersion_effect))
  }
  c(
    core_family(family),
    list(
      predictor = predictor,
      log_dispersion = log_dispersion,
      shapes = as.double(values$shape),
      baseline = core_baseline(family, values$baseline),
      trials = rep_len(as.double(arrays$trials %||% 1), rows)
    )
  )
}

subgroup_laws <- function(fit, arrays) {
  values <- lapply(
    stats::setNames(nm = nuisance_blocks),
    function(block) fit$estimates[block_positions(fit, block)]
  )
  new_laws(fit$spec$family, link_matrix(fit, arrays), values, arrays)
}

law_columns <- function(laws, columns) {
  for (name in c("predictor", "log_dispersion")) {
    laws[[name]] <- laws[[name]][, columns, drop = FALSE]
  }
  laws
}

# For successes the means are probabilities, and the variances those of the
# proportion. Both are NA where a mean is out of the family's range.
law_means <- function(laws) {
  core_value(core_means(laws))
}

law_variances <- function(laws) {
  core_value(core_variances(laws))
}

# The means and variances on the scale of response_values(). The core knows only
# the numbers of categories, and not their scores.
response_means <- function(spec, laws) {
  if (!is_ordinal(spec$family)) {
    return(law_means(laws))
  }
  expected_scores(laws, category_scores(spec$response))
}

response_variances <- function(spec, laws) {
  if (!is_ordinal(spec$family)) {
    return(law_variances(laws))
  }
  scores <- category_scores(spec$response)
  scores <- scores - mean(scores)
  pmax(expected_scores(laws, scores^2) - expected_scores(laws, scores)^2, 0)
}

expected_scores <- function(laws, scores) {
  terms <- lapply(seq_along(scores), function(y) {
    scores[y] * law_probabilities(laws, y - 1, y)
  })
  Reduce(`+`, terms)
}

# The slopes of the means in the linear predictor, the log dispersion if the
# family has one, and each of its shapes.
law_mean_slopes <- function(laws) {
  core_value(core_mean_slopes(laws))
}

# The probability of a response above `lower`, and at most `upper`.
law_probabilities <- function(laws, lower, upper) {
  rows <- nrow(laws$predictor)
  bounds <- matrix(
    as.double(c(rep_len(lower, rows), rep_len(upper, rows))),
    ncol = 2
  )
  exp(core_value(core_log_probabilities(c(laws, list(bounds = bounds)))))
}

# The `posterior` probabilities, and the `log_density` of the whole mixture.
law_posteriors <- function(laws, prior, arrays) {
  given <- list(
    prior = prior,
    bounds = response_bounds(arrays),
    clusters = arrays$clusters,
    weights = arrays$weights
  )
  core_value(core_posteriors(c(laws, given)))
}

# A response for each row, from the subgroup that was `drawn` for it.
law_draws <- function(laws, drawn) {
  outcome <- core_draw(c(laws, list(drawn = drawn)))
  if (identical(outcome$error, "numerical")) {
    abort_emtest("numerical", "The parameters are too extreme to draw from.")
  }
  core_value(outcome)
}

# Whether a change of the dispersion moves the mean, as it does under skew.
mean_needs_dispersion <- function(family) {
  if (is_time(family) || is_ordinal(family)) {
    return(TRUE)
  }
  values <- list(shape = rep(0.5, length(free_shapes(family)$name)))
  slopes <- law_mean_slopes(new_laws(family, matrix(1), values, NULL))
  !is.null(family_entry(family)$dispersion_name) && slopes[[2]] != 0
}

prior_matrix <- function(fit, membership) {
  row_softmax(unname(membership %*% membership_coefficients(fit)))
}

row_max <- function(values) {
  values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
}

row_softmax <- function(logits) {
  odds <- exp(logits - row_max(logits))
  odds / rowSums(odds)
}

posterior_matrix <- function(fit, arrays) {
  prior <- prior_matrix(fit, arrays$membership)
  if (is.null(arrays$random)) {
    return(law_posteriors(subgroup_laws(fit, arrays), prior, arrays)$posterior)
  }
  densities <- cluster_log_densities(conditional_effects(fit, arrays))
  row_softmax(log(prior) + densities[unit_numbers(arrays), , drop = FALSE])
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
  subgroup <- draw_subgroups(prior_matrix(fit, arrays$membership), units)
  laws <- subgroup_laws(fit, arrays)
  if (!is.null(arrays$random)) {
    laws$predictor <- laws$predictor +
      draw_shifts(effect_loadings(fit, arrays), units)
  }
  arrays$y <- law_draws(laws, subgroup)
  if (!is.null(arrays$bounds)) {
    arrays$bounds <- censor(arrays$y, draw_limits(limit_data(arrays)))
    arrays$y <- within_bounds(arrays$bounds)
  }
  arrays
}
