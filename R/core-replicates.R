# Runs the bootstrap's replicates, on this machine's threads or on the workers
# of a future plan. Each depends on its index alone, so the results are equal.

# What the replicates of an EM test need.
bootstrap_job <- function(design, control, observed, seed) {
  list(
    design = design,
    control = control,
    null = observed$null,
    observed = utils::tail(observed$statistics, 1),
    seed = seed
  )
}

# A matrix with a row for each statistic and a column for each replicate. A job
# with a `contest` is that of a rival test. `on_forecast` is told how many
# seconds they may take, once the first few have been timed.
run_replicates <- function(job, on_forecast = identity) {
  control <- job$control
  total <- clear_stopping_point(control)
  started <- proc.time()[["elapsed"]]
  values <- next_replicates(job, NULL, min(total, least_batch(job)))
  if (is.na(end_of_run(values, job))) {
    seconds <- (proc.time()[["elapsed"]] - started) * total / ncol(values)
    on_forecast(seconds)
    is_long <- seconds >= getOption("emtest.spread_after", 30)
    go_on <- if (is_long && has_workers()) distribute_replicates else run_on
    on_progress <- if (control$progress) replicates_bar(job)
    values <- go_on(job, values, on_progress)
  }
  values[, seq_len(end_of_run(values, job)), drop = FALSE]
}

least_batch <- function(job) 2 * replicate_threads(job$design, job$control)

reached_in <- function(values, job) {
  if (is.null(values)) {
    logical()
  } else {
    reaches(values[nrow(values), ], job$observed)
  }
}

# How many of these replicates count; NA if more are needed.
end_of_run <- function(values, job) {
  end <- stopping_point(reached_in(values, job), job$control)
  if (is.na(end) && ncol(values) == job$control$replicates) {
    ncol(values)
  } else {
    end
  }
}

# A function of the replicates that have finished and reached the statistic.
replicates_bar <- function(job, caller = parent.frame()) {
  total <- clear_stopping_point(job$control)
  title <- if (is.null(job$contest)) "Bootstrap" else "Rival test"
  bar <- cli::cli_progress_bar(
    paste(title, "for m0 =", job$null$subgroups),
    total = total,
    .envir = caller
  )
  function(finished, reached) {
    # The run ends at whichever of its two limits comes first.
    done <- max(finished, total * reached / job$control$stop_after)
    cli::cli_progress_update(id = bar, set = min(floor(done), total - 1))
  }
}

# The core knows when `stop_after` is reached, but not when a decision is. So
# the batches of a deciding test grow slowly, and end where it could reject.
run_on <- function(job, values, on_progress) {
  while (is.na(end_of_run(values, job))) {
    end <- clear_stopping_point(job$control, reached_in(values, job))
    if (!is.null(job$control$decide_at)) {
      end <- min(end, ncol(values) + max(ncol(values) %/% 4, least_batch(job)))
    }
    values <- next_replicates(job, values, end, on_progress)
  }
  values
}

# `values`, and the further replicates up to number `end`.
next_replicates <- function(job, values, end, on_progress = NULL) {
  before <- reached_in(values, job)
  report <- if (!is.null(on_progress)) {
    on_progress(length(before), sum(before))
    function(finished, reached) {
      on_progress(length(before) + finished, sum(before) + reached)
    }
  }
  if (is.null(job$control$decide_at)) {
    job$control$stop_after <- job$control$stop_after - sum(before)
  }
  cbind(values, replicate_range(job, c(length(before), end), report))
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

distribute_replicates <- function(job, values, on_progress) {
  control <- job$control
  job$design <- for_workers(job$design)
  if (!is.null(job$contest)) {
    job$contest$design <- for_workers(job$contest$design)
  }
  job$control$threads <- control$threads %||% 1L
  size <- ceiling(clear_stopping_point(control) / (4 * worker_count()))
  firsts <- seq(ncol(values), control$replicates - 1, size)
  ranges <- Map(c, firsts, pmin(firsts + size, control$replicates))
  reached <- reached_in(values, job)[seq_len(control$replicates)]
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
      reached[at] <<- reached_in(values, job)
      if (!is.null(on_progress)) {
        on_progress(sum(!is.na(reached)), sum(reached, na.rm = TRUE))
      }
      is.na(stop())
    }
  )
  do.call(cbind, c(list(values), batches))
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
