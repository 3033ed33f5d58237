skip_unless_full()

test_that("the cached results are current", {
  env <- new.env()
  for (file in c("designs.R", "jobs.R")) {
    sys.source(system.file("validation", file, package = "emtest"), env)
  }
  cached <- utils::read.csv(system.file(
    "validation",
    "first-statistics.csv",
    package = "emtest"
  ))
  jobs <- env$all_jobs()
  expect_setequal(cached$job, names(jobs))
  for (job in jobs[seq(1, length(jobs), by = 7)]) {
    study <- quietly(env$run_job(job, datasets = 3))
    expect_equal(
      env$first_statistics(study)$statistic,
      cached$statistic[cached$job == job$name],
      tolerance = 1e-3
    )
  }
})
