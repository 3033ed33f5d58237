# Runs the bootstrap's replicates, on this machine's threads or on the workers
# of a future plan. Each depends on its index alone, so the results are equal.

# A matrix with a row for each statistic and a column for each replicate.
run_replicates <- function(design, control, observed, seed) {
  job <- list(
    design = design,
    control = control,
    null = observed$null,
    observed = utils::tail(observed$statistics, 1),
    seed = seed
  )
  run_job_replicates(job, observed$seconds, "Bootstrap")
}

# A job with a `contest` is that of a rival test. `seconds` is what the observed
# statistic took.
run_job_replicates <- function(job, seconds, title) {
  control <- job$control
  on_progress <- NULL
  if (control$progress) {
    bar <- cli::cli_progress_bar(
      paste(title, "for m0 =", job$null$subgroups),
      total = control$replicates
    )
    on_progress <- function(finished, reached) {
      # The run ends at whichever of its two limits comes first.
      done <- max(finished, control$replicates * reached / control$stop_after)
      cli::cli_progress_update(
        id = bar,
        set = min(floor(done), control$replicates - 1)
      )
    }
  }
  if (worth_distributing(job$design, control, seconds)) {
    distribute_replicates(job, on_progress)
  } else {
    replicate_range(job, c(0, control$replicates), on_progress)
  }
}

replicate_range <- function(job, range, on_progress = NULL) {
  run <- function(entry, ...) {
    values <- call_core(
      entry,
      job$design,
      job$control,
      job$null,
      ...,
      observed = job$observed,
      seed = job$seed,
      first = range[1],
      end = range[2],
      threads = replicate_threads(job$design, job$control),
      on_progress = on_progress
    )
    replace(values, is.nan(values), NA)
  }
  contest <- job$contest
  if (is.null(contest)) {
    return(matrix(
      run(core_bootstrap),
      job$control$iterations * length(job$control$C)
    ))
  }
  options <- core_options(contest$control, threads = thread_count(job$control))
  rbind(run(
    core_contest,
    challenger = prepared_model(contest$design, options),
    challenger_options = options,
    challenger_subgroups = contest$subgroups,
    handicap = contest$handicap,
    logged = contest$logged
  ))
}

distribute_replicates <- function(job, on_progress) {
  control <- job$control
  # A worker needs no model frame, and cannot use the core's copy.
  job$design <- job$design[c("spec", "arrays")]
  if (!is.null(job$contest)) {
    job$contest$design <- job$contest$design[c("spec", "arrays")]
  }
  job$control$threads <- control$threads %||% 1L
  size <- ceiling(control$replicates / (4 * worker_count()))
  ranges <- lapply(seq(0, control$replicates - 1, size), function(first) {
    c(first, min(first + size, control$replicates))
  })
  reached <- function(values) reaches(values[nrow(values), ], job$observed)
  counts <- c(finished = 0, reached = 0)
  batches <- distribute_tasks(
    ranges,
    replicate_range,
    job,
    function(task, values) {
      counts <<- counts + c(ncol(values), sum(reached(values)))
      if (!is.null(on_progress)) {
        on_progress(counts[[1]], counts[[2]])
      }
      counts[["reached"]] < control$stop_after
    }
  )
  values <- do.call(cbind, batches)
  stop <- match(control$stop_after, cumsum(reached(values)), ncol(values))
  values[, seq_len(stop), drop = FALSE]
}

# The rows of a replicate. Equal counts are merged, but other values never
# repeat.
replicate_rows <- function(design) {
  if (is_discrete(design$spec$family)) {
    length(design$arrays$y)
  } else {
    sum(design$arrays$weights)
  }
}

# Each thread holds one replicate, so very large ones get fewer threads.
replicate_threads <- function(design, control) {
  min(thread_count(control), max(1, 2e7 %/% replicate_rows(design)))
}

# A replicate costs about what the observed statistic did, row for row.
bootstrap_seconds <- function(design, control, seconds) {
  rows <- length(design$arrays$y)
  drawing <- 3e-8 * sum(design$arrays$weights)
  each <- seconds * replicate_rows(design) / rows + drawing
  # The core already shares the rows of a large data set among the threads.
  at_once <- if (rows > 8192) 1 else replicate_threads(design, control)
  each * control$replicates / at_once
}

worth_distributing <- function(design, control, seconds) {
  has_workers() &&
    bootstrap_seconds(design, control, seconds) >=
      getOption("emtest.spread_after", 30)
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
      i = if (asymptotic_serves(design, observed$null$subgroups)) {
        "{.code method = \"asymptotic\"} needs no replicates."
      }
    )
  )
}
