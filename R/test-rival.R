# Chooses the features of a rival.

most_features <- 12

choose_rival <- function(base, m0, winner) {
  part <- only_part(base$design)
  start <- if (isTRUE(winner$fit$m == m0)) {
    winner
  } else {
    features <- winner$features %||% kind_of(part)$piles(part$arrays)
    fit_variant(base, features, winner$form, m0)
  }
  if (is.null(start)) {
    return(NULL)
  }
  control <- resolve_control(base$control, base$design)
  candidates <- candidate_features(part, searched_report(base$design, control))
  build_rival(base, start, candidates)
}

# Adds to `rival` the feature that lowers AICc most, until none does.
build_rival <- function(base, rival, candidates) {
  m <- rival$fit$m
  kinds <- vapply(candidates, `[[`, "", "kind")
  bars <- selection_bars(kinds)
  is_term <- kinds %in% c("mean", "dispersion")
  # A family's last gain says whether it is worth fitting again.
  gains <- rep(Inf, length(candidates))
  open <- rep(TRUE, length(candidates))
  # A feature that fails only beside a better one has been tried.
  fitted <- rep(NA, length(candidates))
  while (length(rival$features) < most_features) {
    gains[is_term] <- -Inf
    gains[is_term & open] <- score_gains(rival, candidates[is_term & open])
    shortlist <- c(
      best_few(gains - bars, open & kinds == "mean"),
      best_few(gains - bars, open & kinds == "dispersion"),
      which(open & !is_term)[order(-gains[open & !is_term])]
    )
    best <- list(gain = 0)
    for (at in shortlist) {
      if (!is_term[at] && best$gain > max(gains[at], 0)) {
        next
      }
      features <- with_feature(rival, candidates[[at]])
      variant <- fit_variant(base, features, rival$form, m, rival)
      fitted[at] <- isTRUE(fitted[at]) || !is.null(variant)
      open[at] <- isFALSE(variant$collapsed)
      serves <- open[at] &&
        (kinds[at] != "family" ||
          serves_as_rival(variant$fit$spec$family, shape_values(variant$fit)))
      gains[at] <- if (serves) rival$aicc - variant$aicc else -Inf
      if (gains[at] - bars[at] > best$gain + 1e-6) {
        best <- list(gain = gains[at] - bars[at], at = at, variant = variant)
      }
    }
    if (is.null(best$variant) && all(open[shortlist[is_term[shortlist]]])) {
      break
    }
    rival <- best$variant %||% rival
    open[best$at] <- FALSE
  }
  rival <- without_spent_terms(base, rival)
  # Random slopes rule out other families, and the verdict says that once.
  is_ruled_out <- kinds == "family" & has_random_slopes(rival)
  unfitted <- candidates[fitted %in% FALSE & !is_ruled_out]
  rival$unfitted <- unique(vapply(unfitted, candidate_words, ""))
  rival
}

has_random_slopes <- function(variant) {
  length(random_names(variant$fit$spec)) > 1
}

# An early feature can have stood in for one that came later. Left in, it helps
# a third subgroup in iris, which is among the tests' pinned verdicts.
without_spent_terms <- function(base, rival) {
  terms <- features_of(rival$features, c("mean", "dispersion"))
  for (slot in if (length(rival$features) > 1) names(terms)) {
    features <- rival$features[names(rival$features) != slot]
    variant <- fit_variant(base, features, rival$form, rival$fit$m, rival)
    if (isFALSE(variant$collapsed) && variant$aicc < rival$aicc) {
      rival <- variant
    }
  }
  rival
}

# A score test is only a forecast, so the two best are fitted if they come
# close.
best_few <- function(gains, eligible) {
  near <- which(eligible & gains > -1)
  utils::head(near[order(-gains[near])], 2)
}

# How much each of these features would lower AIC, by its score test.
score_gains <- function(variant, features) {
  screens <- call_core(
    core_screens,
    variant$design,
    variant$control,
    variant$report
  )
  gain <- function(feature) {
    given <- list(
      screens = screens,
      kind = feature$kind,
      columns = feature$columns()
    )
    if (is.null(given$columns)) -Inf else core_value(core_gain(given))
  }
  vapply(features, gain, 0)
}
