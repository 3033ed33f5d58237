# A shortcut for a statistic that lies far beyond its null law. The data and the
# replicates all get the same brief search, so their values can be compared as in
# the full test. Unless the data's is clear of all the others, the full test is
# made as if nothing had happened.

# Under the null model, a chi-square tail exceeds the largest of 19 replicates by
# this much in one data set of a thousand. Stopping at a decision leaves ten times
# as much of the level unused.
clear_margin <- 8

# The outcome of a job's test if it is a clear rejection, or else NULL.
# `statistics_of()` gives the observed statistics of the brief job.
clear_rejection <- function(job, statistics_of) {
  control <- job$control
  level <- control$decide_at
  # A precise p-value must be the one that the full test would give: its least.
  bar_for <- function(statistics) {
    (statistics - clear_margin) / if (is.null(level)) 2 else 1
  }
  is_open <- !has_chosen_replicates(control) && is.null(control$screening)
  if (!is_open || bar_for(job$observed) <= 0) {
    return(NULL)
  }
  brief <- brief_job(job)
  bars <- bar_for(unless_unfit(statistics_of(brief)) %||% 0)
  if (any(bars <= 0)) {
    return(NULL)
  }
  count <- if (is.null(level)) control$replicates else rank_count(level)
  brief$observed <- utils::tail(bars, 1)
  brief$control$decide_at <- NULL
  brief$control$stop_after <- 1L
  brief$control$replicates <- count
  values <- run_replicates(brief, function(seconds) {
    announce_long_run(job, seconds)
  })
  if (!any(reaches(values, bars))) {
    null <- structure(values[nrow(values), ], brief = TRUE)
    outcome <- simulated_p(rep(1 / (count + 1), nrow(values)), null)
    if (is.null(level)) outcome else replace(outcome, "mc.se", NA_real_)
  }
}

# So many replicates can give a p-value of `level`.
rank_count <- function(level) as.integer(max(19, ceiling(1 / level) - 1))

# Even splits only, from few starts and to few digits.
brief_job <- function(job) {
  briefly <- function(side) {
    # The full test keeps the models that were prepared for its own tolerance.
    side$design$cache <- new.env()
    side$control[c("starts", "fit_starts", "beta")] <- list(1L, 4L, 0.5)
    side$control$tol <- max(side$control$tol, 1e-3)
    side
  }
  job$contest <- if (!is.null(job$contest)) briefly(job$contest)
  briefly(job)
}
