# Distributes tasks over the workers of the user's future::plan().

# A plan can only have been set if future is loaded.
has_workers <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# A scheduler's queue counts as unlimited, and gets this many tasks at a time.
worker_count <- function() {
  if (has_workers()) min(future::nbrOfWorkers(), 100) else 1
}

# Calls `work(job, task)` for each task, and returns the results in order.
#
# `on_result(index, result)` runs here as each result arrives, so that it can be
# saved at once. After it returns FALSE no more tasks start, and those not
# started give NULL. The task of a lost worker is done here instead.
distribute_tasks <- function(tasks, work, job, on_result) {
  withr::local_preserve_seed()
  results <- vector("list", length(tasks))
  waiting <- seq_along(tasks)
  running <- list()
  lost <- integer()
  pause <- 0
  deliver <- function(index, result) {
    results[[index]] <<- result
    if (!on_result(index, result)) waiting <<- integer()
  }

  while (has_workers() && length(waiting) + length(running) > 0) {
    if (length(waiting) > 0 && length(running) < worker_count()) {
      running[[as.character(waiting[1])]] <- launch(
        work,
        job,
        tasks[[waiting[1]]]
      )
      waiting <- waiting[-1]
      next
    }
    outcomes <- without_nulls(lapply(running, collect))
    running[names(outcomes)] <- NULL
    for (name in names(outcomes)) {
      if (inherits(outcomes[[name]], "FutureError")) {
        lost <- c(lost, as.integer(name))
      } else {
        deliver(as.integer(name), outcomes[[name]])
      }
    }
    # Asking costs time too, so it slows down while the tasks turn out long.
    pause <- if (length(outcomes) > 0) {
      pause / 2
    } else {
      min(1.3 * pause + 0.002, 0.5)
    }
    if (length(outcomes) == 0) Sys.sleep(pause)
  }

  warn_if(
    length(lost) > 0,
    "lost_worker",
    "A worker was lost, so {length(lost)} task{?s} ran in this process.",
    i = "The results are not affected. Set the plan again to restore its
         workers."
  )
  for (index in lost) {
    deliver(index, work(job, tasks[[index]]))
  }
  while (length(waiting) > 0) {
    index <- waiting[1]
    waiting <- waiting[-1]
    deliver(index, work(job, tasks[[index]]))
  }
  results
}

launch <- function(work, job, task) {
  globals <- list(work = work, job = job, task = task)
  # Every task sets its own seeds.
  tryCatch(
    future::future(
      work(job, task),
      globals = globals,
      packages = "emtest",
      seed = NULL
    ),
    FutureError = identity
  )
}

# The result of a future, the error of its worker, or NULL while it runs.
collect <- function(future) {
  if (inherits(future, "FutureError")) {
    return(future)
  }
  tryCatch(
    if (future::resolved(future, timeout = 0.001)) future::value(future),
    FutureError = identity
  )
}
