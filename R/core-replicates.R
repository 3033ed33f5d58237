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
    total <- clear_stopping_point(control)
    bar <- cli::cli_progress_bar(
      paste(title, "for m0 =", job$null$subgroups),
      total = total
    )
    on_progress <- function(finished, reached) {
      # The run ends at whichever of its two limits comes first.
      done <- max(finished, total * reached / control$stop_after)
      cli::cli_progress_update(id = bar, set = min(floor(done), total - 1))
    }
  }
  if (worth_distributing(job$design, control, seconds)) {
    distribute_replicates(job, on_progress)
  } else if (is.null(control$decide_at)) {
    replicate_range(job, c(0, control$replicates), on_progress)
  } else {
    replicates_to_decide(job, on_progress)
  }
}

# The batches grow slowly, since what follows the decision is wasted, and never
# past the point at which the test could reject.
replicates_to_decide <- function(job, on_progress) {
  control <- job$control
  values <- NULL
  reached <- logical()
  repeat {
    done <- length(reached)
    size <- max(done %/% 4, 2 * replicate_threads(job$design, control))
    end <- min(done + size, clear_stopping_point(control, reached))
    values <- cbind(values, replicate_range(job, c(done, end)))
    reached <- reaches(values[nrow(values), ], job$observed)
    if (!is.null(on_progress)) {
      on_progress(length(reached), sum(reached))
    }
    stop <- stopping_point(reached, control)
    if (!is.na(stop) || length(reached) == control$replicates) {
      return(values[, seq_len(min(stop, end, na.rm = TRUE)), drop = FALSE])
    }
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
  size <- ceiling(clear_stopping_point(control) / (4 * worker_count()))
  ranges <- lapply(seq(0, control$replicates - 1, size), function(first) {
    c(first, min(first + size, control$replicates))
  })
  reached <- rep(NA, control$replicates)
  # Batches arrive in any order, and only those before the first gap count.
  stop <- function() {
    stopping_point(reached[cumsum(is.na(reached)) == 0], control)
  }
  batches <- distribute_tasks(
    ranges,
    replicate_range,
    job,
    function(task, values) {
      at <- ranges[[task]][1] + seq_len(ncol(values))
      reached[at] <<- reaches(values[nrow(values), ], job$observed)
      if (!is.null(on_progress)) {
        on_progress(sum(!is.na(reached)), sum(reached, na.rm = TRUE))
      }
      is.na(stop())
    }
  )
  values <- do.call(cbind, batches)
  values[, seq_len(min(stop(), ncol(values), na.rm = TRUE)), drop = FALSE]
}

# The rows of a replicate. Equal counts are merged, but other values never
# repeat.
replicate_rows <- function(design) {
  weights <- design$whole$arrays$weights
  if (all(vapply(design$parts, function(x) is_discrete(x$spec$family), TRUE))) {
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
  each * clear_stopping_point(control) / at_once
}

worth_distributing <- function(design, control, seconds) {
  has_workers() &&
    bootstrap_seconds(design, control, seconds) >=
      getOption("emtest.spread_after", 30)
}
