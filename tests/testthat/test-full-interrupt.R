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
