# Shortcuts for a test whose outcome is clear. They try replicates with a brief
# search. If those leave any doubt, the full test is made as if nothing had
# happened.

# With a chi-square tail, a statistic this far beyond 20 replicates is nearly
# always one that the full test rejects too.
clear_margin <- 8

# The outcome of a job's test, or NULL if it is not clear. `statistics_of()`
# gives the observed statistics of the brief job.
clear_outcome <- function(job, statistics_of) {
  if (has_chosen_replicates(job$control) || !is.null(job$control$screening)) {
    return(NULL)
  }
  brief <- brief_job(job)
  run <- function(brief) {
    run_replicates(brief, function(seconds) announce_long_run(job, seconds))
  }
  outcome <- clear_rejection(brief, statistics_of, run) %||%
    clear_retention(brief, run)
  if (!is.null(outcome)) {
    attr(outcome$null_statistics, "brief") <- TRUE
  }
  outcome
}

# The data get the brief search too, so that their statistic can be ranked among
# the replicates'. It must be far beyond them all.
clear_rejection <- function(brief, statistics_of, run) {
  level <- brief$control$decide_at
  is_precise <- is.null(level)
  # A precise p-value must be the one that the full test would give: its least.
  bar_for <- function(value) (value - clear_margin) / if (is_precise) 2 else 1
  if (bar_for(brief$observed) <= 0) {
    return(NULL)
  }
  statistics <- unless_unfit(statistics_of(brief)) %||% 0
  bars <- bar_for(pmin(statistics, brief$observed))
  last <- length(bars)
  needed <- if (is_precise) seq_len(last) else last
  if (any(bars[needed] <= 0)) {
    return(NULL)
  }
  count <- if (is_precise) brief$control$replicates else rank_count(level)
  brief$observed <- bars[last]
  brief$control$decide_at <- NULL
  brief$control[c("stop_after", "replicates")] <- list(1L, count)
  values <- run(brief)
  reached <- rowSums(reaches(values, bars))
  if (all(reached[needed] == 0)) {
    # Of an earlier iteration that is not clear, nothing is known.
    p_values <- ifelse(reached == 0, 1 / (1 + count), NA_real_)
    outcome <- simulated_p(p_values, values[last, ])
    if (is_precise) outcome else replace(outcome, "mc.se", NA_real_)
  }
}

# So many replicates can give a p-value below `level`.
rank_count <- function(level) as.integer(max(20, floor(1 / level)))

# A brief search nearly always finds less, so a replicate that reaches the
# data's full statistic with it would do so without. Giving up never raises the
# level.
clear_retention <- function(brief, run) {
  level <- brief$control$decide_at
  if (is.null(level)) {
    return(NULL)
  }
  brief$control$hopeful_after <- rank_count(level)
  values <- run(brief)
  # A replicate that failed is left to the full search.
  if (!anyNA(values) && gives_up(reached_in(values, brief), brief$control)) {
    outcome <- simulated_p(rep(1, nrow(values)), values[nrow(values), ])
    replace(outcome, "mc.se", NA_real_)
  }
}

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
