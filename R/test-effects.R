# Random effects as features of a rival.
#
# A feature of the kind "effects" has the `terms` that it adds to `random`. One
# with a slope `needs` normal errors.

effect_features <- function(part, covariates) {
  arrays <- part$arrays
  family <- part$spec$family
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

  intercept <- if (!has_random_intercept(arrays)) {
    needs <- if (link_has_edge(family) && all(arrays$offset == 0)) {
      link_feature("log")
    }
    list(feature("intercept", "a random intercept for each id", list(1), needs))
  }
  normal <- kind_of(part)$slope_family(arrays)
  if (is.null(normal)) {
    return(intercept)
  }
  slopes <- lapply(within_covariates(covariates, arrays), function(covariate) {
    slope <- function(kind, terms) {
      words <- paste("a random", kind, "in", covariate$words, "for each id")
      list(feature(covariate$key, words, terms, normal))
    }
    c(
      if (!covariate$key %in% part$spec$random$covariates) {
        slope("slope", list(covariate$term))
      },
      if (covariate$numeric && covariate$levels > 3) {
        slope(
          "curve",
          list(covariate$term, curve_of(covariate, part, 2)$term)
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

# The features of a variant with one more, and with whatever that one needs.
with_feature <- function(variant, feature) {
  features <- variant$features
  family <- variant$fit$spec$family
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
