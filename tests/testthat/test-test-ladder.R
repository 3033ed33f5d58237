skip_on_cran()

test_that("the sequence stops at the first number that is not rejected", {
  withr::local_seed(1)
  data <- patients()
  result <- emtest(count ~ x | z, data, poisson, replicates = 199, level = 0.01)
  expect_s3_class(result, "glmmix_emtest")
  expect_named(
    result$tests,
    c("m0", "statistic", "p.value", "mc.se", "replicates", "C")
  )
  expect_named(result$iterations, c("m0", "iteration", "statistic", "p.value"))
  expect_identical(result$n_subgroups, 2L)
  expect_equal(result$tests$C, c(1.8, 1))
  expect_equal(result$p.value[1], 1 / 200)
  expect_equal(result$statistic, statistics_of(result)[c(3, 6)])
  expect_equal(
    lengths(result$null_statistics),
    result$tests$replicates,
    ignore_attr = TRUE
  )
  expect_identical(result$fit, result$fits[[2]])
  expect_same_fit(result, glmmix(count ~ x | z, data, poisson), 1e-10)
  expect_same_fit(update(result$fits[[1]]), result$fits[[1]], 1e-10)
  expect_output(print(result), "the data support 2 subgroups")
  expect_output(
    print(summary(result)),
    "Subgroup 2.*conditional on.*By iteration"
  )
})

test_that("a single test keeps its null fit, and C is indexed by m0", {
  result <- quick_test(y ~ x, patients(), m0 = 3, C = c(5, 4))
  expect_identical(c(result$n_subgroups, result$fit$m), c(NA, 3L))
  expect_equal(result$tests$C, 4)
  expect_length(result$fits, 3)
})

test_that("when every test rejects, the answer is a lower bound", {
  withr::local_seed(1)
  result <- expect_caution(
    emtest(
      y ~ 1,
      data.frame(y = rnorm(200) + 9 * 1:4),
      max_m0 = 2,
      replicates = 19,
      rivals = FALSE
    ),
    "all_rejected"
  )
  expect_identical(c(result$n_subgroups, result$fit$m), c(3L, 3L))
  expect_output(print(result), "at least 3\\s+subgroups")
})

test_that("the bootstrap stops as Besag and Clifford say", {
  run <- function(...) {
    withr::with_seed(1, emtest(dist ~ speed, cars, m0 = 1, ...))
  }
  whole <- run(replicates = 400, stop_after = 1000)
  reached <- cumsum(whole$null_statistics[[1]] >= whole$statistic - 1e-6)
  expect_equal(whole$p.value, (1 + reached[400]) / 401)
  stopped <- run(replicates = 400, stop_after = 10)
  expect_equal(stopped$p.value, 10 / match(10, reached))
  expect_identical(
    stopped$null_statistics[[1]],
    whole$null_statistics[[1]][seq_len(match(10, reached))]
  )
})

test_that("a statistic of 0 has a p-value of 1", {
  withr::local_seed(1)
  data <- data.frame(y = rep(4:6, 20))
  for (method in test_methods) {
    result <- emtest(y ~ 1, data, poisson, method = method)
    expect_identical(c(result$statistic, result$p.value), c(0, 1))
  }
})

test_that("a separated replicate reaches the statistic, and is reported", {
  withr::local_seed(1)
  data <- data.frame(x = 1:16, y = c(rep(0, 7), 1, 0, rep(1, 7)))
  result <- suppressWarnings(emtest(
    y ~ x,
    data,
    binomial,
    replicates = 99,
    stop_after = 999
  ))
  null <- result$null_statistics[[1]]
  expect_gt(sum(is.na(null)), 10)
  expect_equal(
    result$p.value,
    (1 + sum(is.na(null) | null >= result$statistic - 1e-6)) / 100
  )
  expect_output(print(result), "could not be computed")
})

test_that("one seed gives one result on any number of threads", {
  data <- patients()
  for (method in test_methods) {
    run <- function(threads) {
      result <- withr::with_seed(
        3,
        quietly(
          emtest(
            count ~ x,
            data,
            poisson,
            m0 = 2,
            method = method,
            replicates = 60,
            stop_after = 5,
            draws = 500,
            threads = threads
          )
        )
      )
      result[c("tests", "iterations", "null_statistics")]
    }
    alone <- run(1)
    expect_identical(run(2), alone)
  }
})

test_that("a fork gives the result of its parent", {
  skip_on_os("windows")
  results <- in_new_process(function() {
    run <- function(threads) {
      lapply(test_methods, function(method) {
        set.seed(3)
        result <- emtest(
          count ~ x,
          patients(),
          poisson,
          m0 = 2,
          method = method,
          replicates = 60,
          stop_after = 5,
          draws = 500,
          threads = threads
        )
        list(result[c("tests", "null_statistics")], coef(result))
      })
    }
    c(list(run(2)), parallel::mclapply(1:2, run, mc.cores = 2))
  })
  expect_length(results[[1]], 3)
  expect_identical(results[2:3], results[c(1, 1)])
})

test_that("a large fit does not depend on the number of threads", {
  data <- patients(20000)
  fits <- lapply(1:2, function(threads) {
    glmmix(count ~ x | z, data, poisson, threads = threads)
  })
  expect_identical(coef(fits[[1]]), coef(fits[[2]]))
})

test_that("print() says when Monte Carlo error could change the answer", {
  result <- withr::with_seed(1, emtest(dist ~ speed, cars, m0 = 1))
  result$level <- result$p.value + result$tests$mc.se
  expect_output(print(result), "within Monte Carlo error")
  result$level <- 0.9
  expect_no_match(capture_output(print(result)), "within Monte Carlo error")
})

test_that("a long bootstrap is announced, and too short a one is flagged", {
  fit <- glmmix(count ~ x, patients(), poisson, m = 1, threads = 1)
  announce <- function(seconds) {
    control <- replace(fit$control, "replicates", 1999)
    job <- list(design = design_of(fit), control = control)
    announce_long_run(c(job, list(null = list(subgroups = 1))), seconds)
  }
  expect_snapshot(announce(600))
  expect_no_condition(announce(10))
  # The limit law refuses the first, and is not trusted for the second.
  wide <- data.frame(matrix(rnorm(240 * 16), 240), count = patients()$count)
  for (fit in list(
    glmmix(count ~ ., wide, poisson, m = 1),
    glmmix(y ~ 1 | z, patients(), m = 1)
  )) {
    advice <- conditionMessage(expect_message(announce(6000)))
    expect_no_match(advice, "asymptotic")
  }
  expect_caution(emtest(dist ~ speed, cars, replicates = 9), "cannot_reject")
})

test_that("a progress bar changes no result", {
  withr::local_options(cli.progress_show_after = 0)
  run <- function(progress) {
    withr::with_seed(
      1,
      emtest(y ~ x, patients(), m0 = 1, progress = progress, threads = 1)
    )$tests
  }
  # The core's updates bypass handlers, and how many there are depends on the
  # clock.
  capture.output(shown <- suppressMessages(run(TRUE)), type = "message")
  expect_identical(shown, run(FALSE))
})

test_that("the core refuses what it cannot read, and R raises that", {
  fit <- glmmix(dist ~ speed, cars, m = 1)
  grow <- function(arrays = list(), ...) {
    design <- with_arrays(design_of(fit), arrays)
    call_core(core_grow, design, fit$control, subgroups = 2, ...)
  }
  expect_length(grow(), 2)
  faults <- expression(
    grow(list(clusters = 1:3)),
    grow(list(clusters = as.double(1:50))),
    grow(list(levels = "a")),
    grow(partition = "closest"),
    grow(starts = -1),
    grow(on_progress = TRUE),
    call_core(
      core_limit,
      design_of(fit),
      fit$control,
      core_point(fit),
      method = "exact",
      seed = 1
    )
  )
  for (fault in faults) {
    expect_error(eval(fault), class = "emtest_error_internal")
  }
})
