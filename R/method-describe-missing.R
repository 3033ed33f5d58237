# A described variable that is missing more often in one subgroup than another.
#
# If subgroup k has it with a chance proportional to exp(s[k]), then among the
# units that have it the prior and the posterior are both multiplied by
# exp(s[k]). The shifts s are estimated from the outcomes of those units.

# The membership_state() of the units that are `known`, with the shifts as
# further axes.
state_among <- function(state, known) {
  if (all(known)) {
    return(state)
  }
  weights <- state$weights * known
  found <- core_value(core_shifts(replace(state, "weights", list(weights))))
  shifts <- found$shifts
  centre <- with_shifts(state, shifts)
  moved <- lapply(state$moved, with_shifts, shifts)
  slopes <- lapply(moved, function(moved) {
    colSums(weights * (shift_scores(moved) - shift_scores(centre))) / small_step
  })
  # A unit moves the shifts itself, and through the estimates of the mixture.
  pull <- known * shift_scores(centre) + state$scores %*% do.call(rbind, slopes)
  stepped <- lapply(seq_along(shifts), function(k) {
    with_shifts(state, shifts + small_step * (seq_along(shifts) == k))
  })
  centre$moved <- c(moved, stepped)
  centre$scores <- cbind(
    state$scores,
    pull %*% scaled_inverse(found$information)
  )
  centre
}

with_shifts <- function(state, shifts) {
  for (name in c("prior", "posterior")) {
    state[[name]] <- proportions(
      sweep(state[[name]], 2, exp(c(0, shifts)), "*"),
      1
    )
  }
  state
}

shift_scores <- function(state) {
  (state$posterior - state$prior)[, -1, drop = FALSE]
}
