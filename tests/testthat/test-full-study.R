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

test_that("a study is emtest() on each data set", {
  study <- emtest_study(
    weak(),
    150,
    datasets = 12,
    m0 = 1:2,
    replicates = 19,
    select = TRUE,
    seed = 1
  )
  seeds <- with_fixed_seed(1, sample.int(.Machine$integer.max, 12, TRUE))
  direct <- vapply(
    seeds,
    function(seed) {
      withr::local_seed(seed)
      data <- simulate(weak(), n = 150)
      state <- .Random.seed
      tests <- lapply(1:2, function(m0) {
        assign(".Random.seed", state, globalenv())
        quietly(emtest(
          weak()$formula,
          data,
          sigma = 1,
          m0 = m0,
          replicates = 19
        ))
      })
      fits <- c(
        tests[[2]]$fits,
        list(quietly(glmmix(weak()$formula, data, sigma = 1, m = 3)))
      )
      c(
        vapply(tests, `[[`, 0, "p.value") <= 0.05,
        which.min(vapply(fits, BIC, 0)) == 2
      )
    },
    logical(3)
  )
  expect_equal(study$rates$rate, unname(rowMeans(direct[1:2, ])))
  expect_equal(
    study$selection$rate[c(1, 3)],
    c(mean(direct[1, ] & !direct[2, ]), mean(direct[3, ]))
  )
  wilson <- suppressWarnings(prop.test(
    sum(direct[1, ]),
    12,
    correct = FALSE
  ))$conf.int
  expect_near(unlist(study$rates[1, c("conf.low", "conf.high")]), wilson, 1e-10)
  expect_output(print(study), "true number is picked")
  for (type in c("rejection", "selection")) {
    expect_equal(
      ggplot2::layer_data(autoplot(study, type))$y,
      tidy(study, type)$rate
    )
  }
})
