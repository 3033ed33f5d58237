# One test: the statistic, and its p-value by each method.

# The test of one null fit. `statistic` and `p.value` go by iteration.
test_order <- function(design, control, method, null) {
  control$C <- default_strength(control$C, null$subgroups)
  observed <- observe(design, control, null)
  if (method == "bootstrap") {
    announce_long_run(design, control, observed)
  }
  seed <- draw_seed()
  c(
    list(
      m0 = null$subgroups,
      seed = seed,
      statistic = observed$statistics,
      C = control$C,
      null = observed$null
    ),
    calibrate(design, control, method, observed, seed)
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
    bootstrap_p(
      run_replicates(design, control, observed, seed),
      observed$statistics,
      control
    )
  } else {
    calibrate_by_limit(design, control, observed, method, seed)
  }
}

# `values` has a row for each statistic and a column for each replicate.
bootstrap_p <- function(values, statistics, control) {
  reached <- rowSums(reaches(values, statistics))
  last <- length(statistics)
  p_value <- if (reached[last] >= control$stop_after) {
    pmax(reached, 1) / ncol(values)
  } else {
    (1 + reached) / (1 + ncol(values))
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

announce_long_run <- function(design, control, observed) {
  minutes <- bootstrap_seconds(design, control, observed$seconds) / 60
  if (minutes < 3) {
    return(invisible())
  }
  cli::cli_inform(
    class = "emtest_message_long_run",
    c(
      "The bootstrap for m0 = {observed$null$subgroups} may take about
       {signif(minutes, 2)} minutes on this machine, or less if the p-value is
       large.",
      i = if (control$replicates > 199) {
        "Fewer {.arg replicates}, such as 199, still give a valid test."
      },
      i = if (!has_workers()) {
        "{.fn future::plan} can spread it over more machines."
      },
      i = if (asymptotic_serves(only_part(design), observed$null$subgroups)) {
        "{.code method = \"asymptotic\"} needs no replicates."
      }
    )
  )
}
