# The distribution of a response that has not been seen.
#
# It is a finite mixture. `laws` has a column for each subgroup, or for each
# subgroup and value of a random effect. `subgroup` says which subgroup a column
# belongs to, `within` is its probability there, and `prior` that of each
# subgroup.

# With `arrays$history`, it is the distribution given those earlier rows. `fine`
# asks for a grid of effects that is close enough for tail probabilities.
predictive <- function(fit, arrays, fine = FALSE) {
  laws <- subgroup_laws(fit, arrays)
  effects <- history_effects(fit, arrays)
  found <- if (is.null(arrays$random)) {
    list(laws = laws, subgroup = seq_len(fit$m), within = 1)
  } else if (is_linear_mixed(fit$spec)) {
    with_normal_effects(laws, effect_loadings(fit, arrays), effects)
  } else {
    loadings <- effect_loadings(fit, arrays)
    fine <- fine && length(laws$predictor) < 1e5
    nodes <- core_value(core_grid_size(c(
      laws,
      list(loadings = loadings, fine = fine)
    )))
    grids <- effects %||%
      rep(list(normal_grid(nrow(laws$predictor), nodes)), fit$m)
    with_effect_grids(laws, drop(loadings), grids)
  }
  found$prior <- if (!is.null(arrays$membership)) {
    subgroup_priors(fit, arrays, effects)
  }
  found
}

# The probability of each subgroup before a row's own outcome is known.
subgroup_priors <- function(
  fit,
  arrays,
  effects = history_effects(fit, arrays)
) {
  prior <- prior_matrix(fit, arrays)
  if (is.null(effects)) {
    return(prior)
  }
  earlier <- cluster_log_densities(effects)
  row_softmax(log(prior) + replace(earlier, is.na(earlier), 0))
}

# A normal effect shifts a normal response, and adds to its variance.
with_normal_effects <- function(laws, loadings, effects) {
  products <- column_products(loadings)
  variance <- rowSums(loadings^2)
  if (!is.null(effects)) {
    laws$predictor <- laws$predictor + effect_shifts(loadings, effects)
    variance <- side_by_side(effects, function(own) {
      rowSums(products * own$covariance)
    })
  }
  laws$log_dispersion <- log(exp(2 * laws$log_dispersion) + variance) / 2
  list(laws = laws, subgroup = seq_len(ncol(laws$predictor)), within = 1)
}

# What the expected effects add to each row's linear predictor, by subgroup.
effect_shifts <- function(loadings, effects) {
  side_by_side(effects, function(own) rowSums(loadings * own$mean))
}

normal_grid <- function(rows, count) {
  nodes <- seq(-8, 8, length.out = count)
  list(
    nodes = outer(rep(1, rows), nodes),
    chances = outer(rep(1, rows), proportions(stats::dnorm(nodes)))
  )
}

with_effect_grids <- function(laws, loadings, grids) {
  subgroup <- rep(seq_along(grids), each = ncol(grids[[1]]$nodes))
  laws <- law_columns(laws, subgroup)
  laws$predictor <- laws$predictor +
    loadings * side_by_side(grids, `[[`, "nodes")
  within <- side_by_side(grids, `[[`, "chances")
  list(laws = laws, subgroup = subgroup, within = within)
}

# Averages `values`, one for each column of the laws, within each subgroup.
by_subgroup <- function(predictive, values) {
  if (!anyDuplicated(predictive$subgroup)) {
    return(values)
  }
  unname(t(rowsum(t(predictive$within * values), predictive$subgroup)))
}

# The probability of each column of the laws: over all subgroups, or within one.
law_chances <- function(predictive, subgroup = NULL) {
  prior <- if (is.null(subgroup)) {
    predictive$prior[, predictive$subgroup, drop = FALSE]
  } else {
    outer(
      rep(1, nrow(predictive$laws$predictor)),
      predictive$subgroup == subgroup
    )
  }
  prior * predictive$within
}

predictive_quantiles <- function(predictive, probability, subgroup = NULL) {
  given <- list(
    chances = law_chances(predictive, subgroup),
    probability = probability
  )
  core_value(core_quantiles(c(predictive$laws, given)))
}

# The probability of a response above `lower`, and at most `upper`.
predictive_probabilities <- function(
  predictive,
  lower,
  upper,
  subgroup = NULL
) {
  rowSums(
    law_chances(predictive, subgroup) *
      law_probabilities(predictive$laws, lower, upper)
  )
}

# Rows by `times`.
survival_at <- function(predictive, times, subgroup = NULL) {
  side_by_side(times, function(time) {
    predictive_probabilities(predictive, time, Inf, subgroup)
  })
}

# The area under each survival curve, as rows by `times`.
restricted_means <- function(predictive, times, subgroup = NULL) {
  given <- c(predictive$laws, list(chances = law_chances(predictive, subgroup)))
  side_by_side(as.double(times), function(time) {
    core_value(core_restricted_means(c(given, horizon = time)))
  })
}

category_probabilities <- function(predictive, subgroup = NULL) {
  side_by_side(seq_len(predictive$laws$categories), function(y) {
    predictive_probabilities(predictive, y - 1, y, subgroup)
  })
}

# The result of conditional_effects() for each row's patient; NULL without a
# history.
history_effects <- function(fit, arrays) {
  if (!is.null(arrays$history)) {
    effects <- conditional_effects(fit, arrays$history, max(arrays$patient, 0))
    lapply(effects, lapply, column_rows, arrays$patient)
  }
}
