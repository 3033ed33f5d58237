# Lets the random effects of a rival be skewed, heavy-tailed or flat-topped.

# The rival, with the `effect_law` and its AICc if one of these laws lowers it.
# The law changes in the direction in which the challenger's subgroups differ.
with_effect_law <- function(rival, challenger) {
  arrays <- rival$design$arrays
  if (is.null(arrays$random) || !anyDuplicated(arrays$clusters)) {
    return(rival)
  }
  first <- match(seq_len(unit_count(arrays)), arrays$clusters)
  shares <- lapply(list(own = rival, other = challenger), function(variant) {
    posterior <- posterior_matrix(bare_variant(variant), variant$design$arrays)
    column_rows(posterior, first)
  })
  effects <- conditional_effects(bare_variant(rival), arrays)
  direction <- telling_direction(effects, shares$own, shares$other)
  cells <- effect_cells(effects, shares$own, direction)

  # A location and a scale are among the rival's parameters already. New are the
  # shapes of the law, and the angles of the direction.
  count <- parameter_count(rival$design, rival$report$subgroups) +
    length(direction) -
    1
  change <- function(gain, shapes) {
    aicc_charge(count + shapes, unit_count(arrays)) - rival$charge - 2 * gain
  }
  skewed <- change(skewed_gain(cells, c(0.2, 1)), 2)
  flat <- min(change(flat_gain(cells), 1), change(skewed_gain(cells, 1:2), 2))
  # A flat top comes close to two real subgroups, so it counts only if it wins.
  wins <- rival$aicc + flat < challenger$aicc && flat < skewed - 0.01
  best <- if (isTRUE(wins)) c(flat = flat) else c(skewed = skewed)
  if (isTRUE(best < 0)) {
    rival$aicc <- rival$aicc + best[[1]]
    rival$effect_law <- names(best)
    rival$effect_gain <- -best[[1]]
  }
  rival
}

effect_law_notes <- function(variant) {
  note_if(
    !is.null(variant$effect_law),
    "normal_effects",
    "This fit has normal random effects. The rival has
     {effect_law_words[[variant$effect_law]]}, and an AICc that is
     {round(variant$effect_gain, 1)} lower."
  )
}

effect_law_words <- c(
  skewed = "skewed or heavy-tailed random effects",
  flat = "flat-topped random effects"
)

# Fisher's discriminant of the `other` subgroups, among the expected effects.
telling_direction <- function(effects, own, other) {
  means <- Reduce(
    `+`,
    lapply(seq_along(effects), function(subgroup) {
      own[, subgroup] * effects[[subgroup]]$mean
    })
  )
  centres <- crossprod(other, means) / sqrt(pmax(colSums(other), 1e-8))
  # The ridge is for an effect that does not vary.
  root <- chol(crossprod(means) + diag(0.01 * nrow(means), ncol(means)))
  whiten <- backsolve(root, diag(ncol(means)))
  direction <- drop(whiten %*% svd(centres %*% whiten)$v[, 1])
  direction / sqrt(sum(direction^2))
}

has_other_effects <- function(fit) {
  "normal_effects" %in% note_causes(fit$notes)
}
