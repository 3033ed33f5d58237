skip_unless_full()

test_that("Ctrl-C after the verdict returns the result so far", {
  skip_on_os("windows")
  skip_unless_installed()
  process <- callr::r_bg(function() {
    set.seed(1)
    x <- runif(100, -2, 2)
    y <- x^2 + rnorm(100, sd = 0.3)
    emtest::emtest(y ~ x, replicates = 1999, progress = TRUE, threads = 1)
  })
  withr::defer(process$kill())
  said <- ""
  while (!grepl("Ctrl-C", said) && process$is_alive()) {
    process$poll_io(1000)
    said <- paste(said, process$read_error())
  }
  process$interrupt()
  process$read_all_error()
  process$wait()
  test <- process$get_result()
  expect_identical(c(test$n_robust, supported_fit(test)$m), c(1L, 1L))
  expect_lt(nrow(test$tests), 4)
  expect_true(test$at_least)
  expect_true("interrupted" %in% note_causes(test$notes))
})

test_that("a time limit is an error, with or without a progress bar", {
  outcomes <- in_new_process(function() {
    # The limit must strike in the bootstrap, and not while cli loads or opens
    # its bar.
    options(cli.progress_show_after = 0)
    emtest(dist ~ speed, cars, replicates = 19, progress = TRUE)
    lapply(c(FALSE, TRUE), function(progress) {
      setTimeLimit(elapsed = 3, transient = TRUE)
      try(
        emtest(
          breaks ~ tension,
          warpbreaks,
          poisson,
          replicates = 5e5,
          progress = progress
        ),
        silent = TRUE
      )
    })
  })
  for (outcome in outcomes) {
    expect_s3_class(outcome, "try-error")
    expect_match(outcome, "elapsed time limit")
  }
})

test_that("an interrupt ends a run, and R carries on", {
  skip_on_os("windows")
  skip_unless_installed()
  process <- callr::r_bg(function() {
    endless <- function() {
      cat("started\n")
      emtest::emtest(
        breaks ~ tension,
        warpbreaks,
        poisson,
        replicates = 1e7,
        threads = 2
      )
    }
    # The signal must come during the bootstrap, and not while packages load.
    emtest::emtest(dist ~ speed, cars, replicates = 19)
    outcome <- tryCatch(endless(), interrupt = function(condition) {
      "interrupted"
    })
    list(outcome, emtest::glmmix(dist ~ speed, cars)$m)
  })
  withr::defer(process$kill())
  process$poll_io(60000)
  Sys.sleep(2)
  process$interrupt()
  process$wait(60000)
  expect_identical(process$get_result(), list("interrupted", 2L))
})
