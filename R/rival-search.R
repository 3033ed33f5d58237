# Chooses the features of a rival.

most_features <- 12

# Adds to `rival` the feature that lowers AICc most, until none does.
build_rival <- function(source, rival, candidates) {
  m <- rival$report$subgroups
  kinds <- vapply(candidates, `[[`, "", "kind")
  # Among hundreds of candidates some gain a little by chance, so each must
  # clear a bar that rises with their number.
  bars <- 2 * log(pmax(1, table(kinds)[kinds] / 8))
  is_term <- kinds %in% c("mean", "spread")
  # A family's last gain says whether it is worth fitting again.
  gains <- rep(Inf, length(candidates))
  open <- rep(TRUE, length(candidates))
  unfitted <- logical(length(candidates))
  while (length(rival$features) < most_features) {
    gains[is_term] <- -Inf
    gains[is_term & open] <- score_gains(rival, candidates[is_term & open])
    shortlist <- c(
      best_few(gains - bars, open & kinds == "mean"),
      best_few(gains - bars, open & kinds == "spread"),
      which(open & !is_term)[order(-gains[open & !is_term])]
    )
    best <- list(gain = 0)
    for (at in shortlist) {
      if (!is_term[at] && best$gain > max(gains[at], 0)) {
        next
      }
      features <- with_feature(rival, candidates[[at]])
      variant <- fit_variant(source, features, rival$form, m, rival)
      unfitted[at] <- is.null(variant)
      open[at] <- !is.null(variant) && !has_collapsed(variant)
      serves <- open[at] &&
        (kinds[at] != "family" ||
          serves_as_rival(
            variant$design$spec$family,
            shape_values(bare_variant(variant))
          ))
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
  rival <- without_spent_terms(source, rival)
  rival$unfitted <- unique(vapply(candidates[unfitted], candidate_words, ""))
  rival
}

candidate_words <- function(feature) {
  if (feature$kind != "family") {
    return(utils::tail(feature$words, 1))
  }
  paste0(
    "the ",
    feature$name,
    " family",
    if (isTRUE(feature$row_effect)) " with a random effect for each row",
    if (feature$logged) " on the log scale"
  )
}

# An early feature can have stood in for one that came later.
without_spent_terms <- function(source, rival) {
  terms <- features_of(rival$features, c("mean", "spread"))
  for (slot in if (length(rival$features) > 1) names(terms)) {
    features <- rival$features[names(rival$features) != slot]
    variant <- fit_variant(
      source,
      features,
      rival$form,
      rival$report$subgroups,
      rival
    )
    if (
      !is.null(variant) && !has_collapsed(variant) && variant$aicc < rival$aicc
    ) {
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
