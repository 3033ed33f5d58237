# One test: the statistic, and its p-value by each method.

# Statistics closer than this are equal. The core uses the same value.
resolution <- 1e-6

# The test of one null fit. `statistic` and `p.value` go by iteration.
test_order <- function(design, control, method, null) {
  m0 <- null$subgroups
  control$C <- control$C[min(m0, length(control$C))]
  observed <- call_core(core_statistic, design, control, null)
  null <- observed$better_null %||% null
  calibration <- if (method == "bootstrap") {
    warn_of_long_run(design, control, m0, observed$seconds)
    calibrate_by_bootstrap(design, control, null, observed$statistics)
  } else {
    calibrate_by_limit(design, control, null, observed$statistics, method)
  }
  c(list(m0 = m0, statistic = observed$statistics, C = control$C, null = null), calibration)
}

calibrate_by_bootstrap <- function(design, control, null, observed) {
  last <- length(observed)
  values <- run_replicates(design, control, null, observed[last])
  values <- matrix(replace(values, is.nan(values), NA), nrow = last)
  reached <- rowSums(is.na(values) | values >= observed - resolution)
  count <- ncol(values)
  p_value <- if (reached[last] >= control$stop_after) {
    pmax(reached, 1) / count
  } else {
    (1 + reached) / (1 + count)
  }
  simulated_p(p_value, values[last, ])
}

simulated_p <- function(p_value, null_statistics) {
  count <- length(null_statistics)
  list(
    p.value = p_value, mc.se = sqrt(p_value * (1 - p_value) / count),
    replicates = count, null_statistics = null_statistics
  )
}

run_replicates <- function(design, control, null, observed) {
  on_progress <- NULL
  if (control$progress) {
    bar <- cli::cli_progress_bar(
      paste("Bootstrap for m0 =", null$subgroups),
      total = control$replicates
    )
    on_progress <- function(finished, reached) {
      # The run ends at whichever of its two limits comes first.
      done <- max(finished, control$replicates * reached / control$stop_after)
      cli::cli_progress_update(id = bar, set = min(floor(done), control$replicates - 1))
    }
  }
  call_core(
    core_bootstrap, design, control, null,
    observed = observed, seed = draw_seed(), first = 0, end = control$replicates,
    threads = replicate_threads(design, control), on_progress = on_progress
  )
}

calibrate_by_limit <- function(design, control, null, observed, method) {
  law <- call_core(core_limit, design, control, null, method = method, seed = draw_seed())
  if (method == "asymptotic") {
    reached <- colSums(outer(law$draws, observed - resolution, ">="))
    return(simulated_p((1 + reached) / (1 + control$draws), law$draws))
  }
  tails <- outer(seq_along(law$weights) - 1, observed, function(degrees, statistic) {
    ifelse(statistic == 0, 1, stats::pchisq(statistic, degrees, lower.tail = FALSE))
  })
  p_value <- ifelse(observed == 0, 1, colSums(law$weights * tails))
  variance <- colSums(law$weights * sweep(tails, 2, p_value)^2)
  list(
    p.value = p_value, mc.se = sqrt(variance / control$draws),
    replicates = control$draws, null_statistics = law$draws
  )
}

# The rows of a replicate. Equal counts are merged, but other values never repeat.
replicate_rows <- function(design) {
  if (is_discrete(design$spec$family)) length(design$arrays$y) else sum(design$arrays$weights)
}

# Each thread holds one replicate, so very large ones get fewer threads.
replicate_threads <- function(design, control) {
  min(thread_count(control), max(1, 2e7 %/% replicate_rows(design)))
}

# A replicate costs about what the observed statistic did, row for row.
warn_of_long_run <- function(design, control, m0, seconds) {
  rows <- length(design$arrays$y)
  # The core already shares the rows of a large data set among the threads.
  threads <- if (rows > 8192) 1 else replicate_threads(design, control)
  each <- seconds * replicate_rows(design) / rows + 3e-8 * sum(design$arrays$weights)
  minutes <- each * control$replicates / threads / 60
  if (minutes < 3) {
    return(invisible())
  }
  cli::cli_inform(class = "emtest_message_long_run", c(
    "The bootstrap for m0 = {m0} may take about {signif(minutes, 2)} minutes, or
     less if the p-value is large.",
    i = "Fewer {.arg replicates}, such as 199, still give a valid test.",
    i = if (is.null(beyond_the_limits(design))) {
      "{.code method = \"asymptotic\"} needs no replicates."
    }
  ))
}

# The first feature of a design that the limit laws do not cover, if any.
beyond_the_limits <- function(design) {
  family <- design$spec$family
  if (!family$family %in% c("gaussian", "binomial", "poisson")) {
    paste("the", family$family, "family")
  } else if (family$link != family_entry(family)$links[1]) {
    paste("the", family$link, "link")
  } else if (family$dispersion == "unequal") {
    "unequal variances"
  } else if (ncol(design$arrays$membership) > 1) {
    "a membership model"
  } else if (!is.null(design$arrays$clusters)) {
    "rows grouped by id"
  }
}

check_whole_weights <- function(design) {
  weights <- design$arrays$weights
  abort_rows("weights", design$frame, "(weights)", weights != round(weights), "is fractional", c(
    i = "Weights are frequencies. Tests and simulations do not support survey
         weights."
  ))
}

# A row of weight w is drawn as w rows.
check_drawable <- function(design) {
  check_whole_weights(design)
  rows <- sum(design$arrays$weights)
  if (rows > 2e7) {
    abort_emtest("too_large", c(
      "The bootstrap would draw {format_count(rows)} rows each time, and its
       limit is 20 million.",
      i = "For a test, use {.code method = \"asymptotic\"}."
    ))
  }
}

check_method <- function(design, method) {
  if (method == "bootstrap") {
    return(check_drawable(design))
  }
  check_whole_weights(design)
  uncovered <- beyond_the_limits(design)
  if (method == "published" && is.null(uncovered) && design$spec$family$dispersion != "fixed") {
    uncovered <- "an estimated standard deviation, so it needs `sigma`"
  }
  if (method == "asymptotic" && design$arrays$varying > 15) {
    uncovered <- "more than 15 varying columns"
  }
  if (!is.null(uncovered)) {
    abort_emtest("method", c(
      "The {method} method does not cover {uncovered}.",
      i = "Use {.code method = \"bootstrap\"}, the default."
    ))
  }
}

check_resolution <- function(control, method, level) {
  option <- switch(method, bootstrap = "replicates", asymptotic = "draws")
  if (!is.null(option) && !rejects(1 / (control[[option]] + 1), level)) {
    warn_emtest("cannot_reject", c(
      "With {control[[option]]} {option}, no p-value can be as small as the
       level {level}.",
      i = "Use at least {ceiling(1 / level - 1 - 1e-9)}."
    ))
  }
}

# One line for a design in which a limit law is known to be off; else NULL.
method_caution <- function(design, method, m0) {
  arrays <- design$arrays
  family <- design$spec$family
  binary <- family$family == "binomial" && stats::median(arrays$trials) == 1
  setting <- if (method == "bootstrap") {
    NULL
  } else if (binary) {
    "a binary response"
  } else if (method == "published" && arrays$varying > 1) {
    "more than one varying column"
  } else if (family$dispersion == "shared") {
    "an estimated sigma"
  }
  if (!is.null(setting)) {
    paste0(
      "With ", setting, ", the ", method,
      " method can reject too often; prefer the bootstrap."
    )
  }
}
