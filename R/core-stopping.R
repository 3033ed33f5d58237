# When a bootstrap stops, and its p-value. `reached` says of each replicate in
# turn whether it reached the observed statistic.
#
# Usually it stops once `stop_after` have (Besag and Clifford, 1991). With a
# level to `decide_at` in its control, it stops as soon as that decision is
# valid (Fischer and Ramdas, 2025), and its p-value is only a bound. A run that
# is made only to give up also stops once that looks unlikely, from replicate
# number `hopeful_after` on.

# How many replicates the bootstrap uses; NA if it needs more than these.
stopping_point <- function(reached, control) {
  level <- control$decide_at
  if (is.null(level)) {
    return(match(control$stop_after, cumsum(reached)))
  }
  wealth <- betting_wealth(reached, level)
  counts <- seq_along(reached)
  is_hopeful <- counts >= (control$hopeful_after %||% Inf) &
    cumsum(reached) < 1.5 * level * counts
  match(TRUE, 1 / wealth <= level | is_hopeless(wealth, level) | is_hopeful)
}

# Giving up never raises the level. A bar that rises ends the long runs of a
# p-value just above the level, which can hardly reject any more.
is_hopeless <- function(wealth, level) {
  wealth < level + seq_along(wealth) / 100 & 1 / wealth > level
}

# Whether a deciding test stops among these replicates because it cannot reject.
gives_up <- function(reached, control) {
  level <- control$decide_at
  hopeless <- is_hopeless(betting_wealth(reached, level), level)
  isTRUE(hopeless[stopping_point(reached, control)])
}

# What a stake of 1 against the null model has grown to. Under that model it
# ever reaches 1 / level with a probability of at most the level.
betting_wealth <- function(reached, level) {
  bet <- 0.9 * level
  counts <- seq_along(reached) + 1
  stats::pbinom(cumsum(reached), counts, bet, lower.tail = FALSE) / bet
}

# Where it stops if no further replicate reaches the statistic.
clear_stopping_point <- function(control, reached = logical()) {
  if (is.null(control$decide_at)) {
    return(control$replicates)
  }
  rest <- logical(control$replicates - length(reached))
  min(
    stopping_point(c(reached, rest), control),
    control$replicates,
    na.rm = TRUE
  )
}

# The control of a test that has only to decide. It stays as it is if the user
# chose the replicates, or if they leave a close decision too little room.
deciding <- function(control, level) {
  if (has_chosen_replicates(control)) {
    return(control)
  }
  quick <- replace(control, "decide_at", level)
  if (clear_stopping_point(quick) <= control$replicates / 8) quick else control
}

# A test that needs more replicates than this to decide is close to its level. A
# clear rejection takes about 2.5 / level.
slow_decision <- function(level) 10 / level

# `values` has a row for each statistic and a column for each replicate.
bootstrap_p <- function(values, statistics, control) {
  reached <- reaches(values, statistics)
  last <- length(statistics)
  if (!is.null(control$decide_at)) {
    wealth <- apply(reached, 1, function(row) {
      max(1, betting_wealth(row, control$decide_at))
    })
    bound <- simulated_p(1 / wealth, values[last, ])
    return(replace(bound, "mc.se", NA_real_))
  }
  counts <- rowSums(reached)
  p_value <- if (counts[last] >= control$stop_after) {
    pmax(counts, 1) / ncol(values)
  } else {
    (1 + counts) / (1 + ncol(values))
  }
  simulated_p(p_value, values[last, ])
}

simulated_p <- function(p_value, null_statistics) {
  count <- length(null_statistics)
  list(
    p.value = p_value,
    mc.se = sqrt(p_value * (1 - p_value) / count),
    replicates = count,
    null_statistics = null_statistics
  )
}

# Statistics closer than this are equal. The core uses the same value.
resolution <- 1e-6

# A replicate that could not be computed counts as reaching the statistic.
reaches <- function(values, statistic) {
  is.na(values) | values >= statistic - resolution
}

withstands <- function(p_value, level) {
  rejects(p_value, level) %in% TRUE
}

# The allowance keeps a p-value of 50 / 1000 from missing 0.05 by rounding.
rejects <- function(p_value, level) {
  p_value <= level * (1 + 1e-12)
}
