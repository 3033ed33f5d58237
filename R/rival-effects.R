# Random effects as features of a rival.
#
# A feature of the kind "effects" has the `terms` that it adds to `random`. One
# with a slope `needs` normal errors.

effect_features <- function(design, covariates) {
  arrays <- design$arrays
  family <- design$spec$family
  if (!anyDuplicated(arrays$clusters)) {
    return(NULL)
  }
  feature <- function(slot, words, terms, needs = NULL) {
    list(
      kind = "effects",
      slot = paste("effects", slot),
      words = words,
      terms = terms,
      needs = needs
    )
  }
  log_link <- list(
    kind = "link",
    slot = "link",
    link = "log",
    words = "the log link"
  )
  intercept <- if (!has_random_intercept(arrays)) {
    needs <- if (link_has_edge(family) && all(arrays$offset == 0)) log_link
    list(feature("intercept", "a random intercept for each id", list(1), needs))
  }
  if (!can_have_slopes(design)) {
    return(intercept)
  }
  normal <- normal_feature(family_entry(family)$support == "positive")
  slopes <- lapply(within_covariates(covariates, arrays), function(covariate) {
    slope <- function(kind, terms) {
      words <- paste("a random", kind, "in", covariate$words, "for each id")
      list(feature(covariate$key, words, terms, normal))
    }
    c(
      if (!covariate$key %in% design$spec$random$covariates) {
        slope("slope", list(covariate$term))
      },
      if (covariate$numeric && covariate$levels > 3) {
        slope(
          "curve",
          list(covariate$term, curve_of(covariate, design, 2)$term)
        )
      }
    )
  })
  c(intercept, unlist(slopes, recursive = FALSE))
}

within_covariates <- function(covariates, arrays) {
  Filter(x = covariates, function(covariate) {
    (covariate$numeric || covariate$levels <= 4) &&
      varies_within(covariate$values, arrays$clusters)
  })
}

can_have_slopes <- function(design) {
  family <- design$spec$family
  is.null(design$arrays$bounds) &&
    (family_entry(family)$support == "real" &&
      family$link == "identity" ||
      is_loggable(design))
}

normal_feature <- function(logged) {
  list(kind = "family", slot = "family", name = "gaussian", logged = logged)
}

# On the log scale, both the errors and the random effects are skewed.
has_skewed_ids <- function(design) {
  arrays <- design$arrays
  anyDuplicated(arrays$clusters) &&
    is_linear_mixed(design$spec) &&
    all(arrays$y > 0, arrays$offset == 0)
}

# The family without overdispersion of its own, and a normal effect for each
# row.
row_effect_features <- function(design) {
  arrays <- design$arrays
  family <- design$spec$family
  if (
    !is.null(arrays$clusters) ||
      !is.null(arrays$random) ||
      !(takes_row_effects(arrays, family) || is_time(family)) ||
      has_spline(family) && any(arrays$offset != 0)
  ) {
    return(NULL)
  }
  list(list(
    kind = "family",
    slot = "family",
    name = plainest_family(family),
    logged = FALSE,
    row_effect = TRUE
  ))
}

# The features of a variant with one more, and with whatever that one needs.
with_feature <- function(variant, feature) {
  features <- variant$features
  family <- variant$design$spec$family
  needs <- feature$needs
  if (!is.null(needs)) {
    met <- if (needs$kind == "link") {
      !link_has_edge(family)
    } else {
      is_linear_normal(family)
    }
    if (!met) {
      needs$logged <- isTRUE(needs$logged) || is_logged(features)
      features[[needs$slot]] <- needs
    }
  }
  features[[feature$slot]] <- feature
  features
}

# The random effects that a challenger may take over: all of the rival's, its
# intercept alone, or none.
inherited_effects <- function(rival, design) {
  effects <- features_of(rival$features, "effects")
  if (length(effects) > 0 && !is_linear_mixed(design$spec)) {
    effects <- effect_features(design, list())
    names(effects) <- vapply(effects, `[[`, "", "slot")
  }
  unique(list(list(), as.list(effects)))
}

untried_effects <- function(design, rival) {
  arrays <- design$arrays
  if (!anyDuplicated(arrays$clusters)) {
    return(NULL)
  }
  effects <- max(ncol(rival$design$arrays$random), 0)
  changing <- length(within_covariates(rival_covariates(design), arrays)) > 0
  has_piles <- length(features_of(rival$features, "censoring")) > 0
  c(
    if (changing && (!can_have_slopes(design) || has_piles)) "random slopes",
    if (effects > 1) "skewed or heavy-tailed errors beside random slopes"
  )
}

# Like score_screen(), for a variant with random effects. The scores are those
# of whole units, taken at their expected effects, and give their own variance.
unit_score_screen <- function(variant, predictor, columns) {
  arrays <- variant$design$arrays
  fit <- bare_variant(variant)
  units <- unit_numbers(arrays)
  effects <- lapply(
    conditional_effects(fit, arrays),
    lapply,
    column_rows,
    units
  )
  laws <- subgroup_laws(fit, arrays)
  laws$predictor <- laws$predictor +
    effect_shifts(effect_loadings(fit, arrays), effects)
  prior <- row_softmax(
    log(prior_matrix(fit, arrays$membership)) + cluster_log_densities(effects)
  )
  scores <- row_scores(fit, laws, prior, arrays, predictor)$scores
  scores[!is.finite(scores)] <- 0
  if (predictor != "predictor") {
    scores <- scores - stats::weighted.mean(scores, arrays$weights)
  }
  root <- sqrt(drop(rowsum(unit_weights(arrays), units)))
  of_units <- function(columns) {
    rowsum(arrays$weights * scores * columns, units) / root
  }
  regression_screen(of_units, columns, root, 1)
}
