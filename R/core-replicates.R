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
  is_contest <- !is.null(job$contest)
  values <- call_core(
    if (is_contest) core_contest else core_bootstrap,
    job$design,
    job$control,
    job$null,
    contest = if (is_contest) {
      core_challenger(job$contest, thread_count(job$control))
    },
    observed = job$observed,
    seed = job$seed,
    first = range[1],
    end = range[2],
    threads = replicate_threads(job$design, job$control),
    on_progress = on_progress
  )
  rows <- if (is_contest) 1 else job$control$iterations * length(job$control$C)
  matrix(replace(values, is.nan(values), NA), rows)
}

distribute_replicates <- function(job, on_progress) {
  control <- job$control
  job$design <- for_workers(job$design)
  if (!is.null(job$contest)) {
    job$contest$design <- for_workers(job$contest$design)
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
  weights <- design$whole$arrays$weights
  if (is_discrete(only_part(design)$spec$family)) {
    length(weights)
  } else {
    sum(weights)
  }
}

# Each thread holds one replicate, so very large ones get fewer threads.
replicate_threads <- function(design, control) {
  min(thread_count(control), max(1, 2e7 %/% replicate_rows(design)))
}

# A replicate costs about what the observed statistic did, row for row.
bootstrap_seconds <- function(design, control, seconds) {
  rows <- length(design$whole$arrays$weights)
  drawing <- 3e-8 * sum(design$whole$arrays$weights)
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

# Statistics closer than this are equal. The core uses the same value.
resolution <- 1e-6

# A replicate that could not be computed counts as reaching the statistic.
reaches <- function(values, statistic) {
  is.na(values) | values >= statistic - resolution
}
