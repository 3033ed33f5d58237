# One test: the statistic, and its p-value by each method.

# The test of one null fit. `statistic` and `p.value` go by iteration.
# `charge` is taken from the observed statistics alone.
test_order <- function(
  design,
  control,
  method,
  null,
  seed = draw_seed(),
  observed = observe(design, control, null),
  charge = 0
) {
  control$C <- default_strength(control$C, null$subgroups)
  observed$null <- observed$null %||% null
  observed$statistics <- pmax(observed$statistics - charge, 0)
  outcome <- if (method == "bootstrap") {
    job <- bootstrap_job(design, control, observed, seed)
    clear_outcome(job, function(brief) {
      observe(brief$design, brief$control, brief$null)$statistics - charge
    })
  }
  c(
    list(
      m0 = null$subgroups,
      seed = seed,
      statistic = observed$statistics,
      C = control$C,
      null = observed$null
    ),
    outcome %||% calibrate(design, control, method, observed, seed)
  )
}

default_strength <- function(strengths, m0) {
  strengths[min(m0, length(strengths))]
}

# The statistics of every iteration, for each of `control$C` in turn, with the
# null fit that they refer to.
observe <- function(design, control, null) {
  observed <- call_core(core_statistic, design, control, null)
  observed$null <- observed$better_null %||% null
  observed
}

calibrate <- function(design, control, method, observed, seed) {
  if (method == "bootstrap") {
    values <- announced_replicates(bootstrap_job(
      design,
      control,
      observed,
      seed
    ))
    bootstrap_p(values, observed$statistics, control)
  } else {
    calibrate_by_limit(design, control, observed, method, seed)
  }
}

calibrate_by_limit <- function(design, control, observed, method, seed) {
  law <- call_core(
    core_limit,
    design,
    control,
    observed$null,
    method = method,
    seed = seed
  )
  observed <- observed$statistics
  if (method == "asymptotic") {
    reached <- colSums(outer(law$draws, observed, reaches))
    return(simulated_p((1 + reached) / (1 + control$draws), law$draws))
  }
  tails <- outer(
    seq_along(law$weights) - 1,
    observed,
    function(degrees, statistic) {
      ifelse(
        statistic == 0,
        1,
        stats::pchisq(statistic, degrees, lower.tail = FALSE)
      )
    }
  )
  p_value <- ifelse(observed == 0, 1, colSums(law$weights * tails))
  variance <- colSums(law$weights * sweep(tails, 2, p_value)^2)
  list(
    p.value = p_value,
    mc.se = sqrt(variance / control$draws),
    replicates = control$draws,
    null_statistics = law$draws
  )
}
