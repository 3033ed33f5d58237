# Runs the simulation studies behind the vignettes, and writes their results to
# inst/validation. It saves as it goes under .cache, so it can be stopped and
# run again. Delete .cache after a change that alters the statistic.
#
#   Rscript validation/studies.R [pattern of "group: name"] [most data sets]

source("inst/validation/designs.R")
source("inst/validation/jobs.R")

arguments <- commandArgs(trailingOnly = TRUE)
pattern <- c(arguments, "")[1]
most <- as.numeric(c(arguments[-1], Inf)[1])
jobs <- all_jobs()
lock <- tempfile()

# Replaces one job's rows, and keeps the file in the order of the jobs.
store <- function(rows, job, file) {
  file <- file.path("inst", "validation", file)
  rows <- data.frame(job = job$name, rows)
  rows[] <- lapply(rows, function(column) {
    if (is.double(column)) signif(column, 6) else column
  })
  if (file.exists(file)) {
    old <- utils::read.csv(file)
    rows <- rbind(old[old$job != job$name, ], rows)
  }
  rows <- rows[order(match(rows$job, names(jobs)), na.last = NA), ]
  utils::write.csv(rows, file, row.names = FALSE)
}

run <- function(job) {
  checkpoint <- file.path(
    ".cache",
    "studies",
    gsub("[^[:alnum:].]+", "-", job$name)
  )
  seconds <- system.time(
    study <- run_job(
      job,
      datasets = min(job$datasets, most),
      checkpoint = checkpoint,
      threads = 1
    )
  )[["elapsed"]]
  # Only one process at a time can create a directory.
  while (!dir.create(lock, showWarnings = FALSE)) {
    Sys.sleep(0.05)
  }
  on.exit(unlink(lock, recursive = TRUE))
  store(data.frame(group = job$group, study$rates), job, "rates.csv")
  store(first_statistics(study), job, "first-statistics.csv")
  shown <- study$rates[study$rates$level == 0.05, ]
  shown <- shown[!duplicated(shown$method), ]
  message(
    job$name,
    ": ",
    toString(paste(shown$method, round(shown$rate, 3))),
    " (",
    round(seconds),
    " s)"
  )
}

chosen <- Filter(
  function(job) grepl(pattern, paste0(job$group, ": ", job$name)),
  jobs
)
outcomes <- parallel::mclapply(
  chosen,
  run,
  mc.cores = parallelly::availableCores(),
  mc.preschedule = FALSE
)
for (failure in Filter(
  function(outcome) inherits(outcome, "try-error"),
  outcomes
)) {
  stop(failure)
}
