skip_on_cran()

# A brief job whose replicates are given, and that stops as the real one does.
given_job <- function(observed, level = 0.05) {
  control <- replace(emtest_control(), "decide_at", list(level))
  list(observed = observed, control = control)
}
replay <- function(values) {
  function(job) {
    values <- unname(rbind(values))[,
      seq_len(job$control$replicates),
      drop = FALSE
    ]
    values[, seq_len(end_of_run(values, job)), drop = FALSE]
  }
}
rejection <- function(full, brief, values, ...) {
  clear_rejection(given_job(full, ...), function(job) brief, replay(values))
}
retention <- function(full, values, ...) {
  clear_retention(given_job(full, ...), replay(rep_len(values, 999)))
}

test_that("a clear rejection needs a margin, with both searches of the data", {
  values <- c(5, numeric(19))
  expect_equal(rejection(14, 14, values)$p.value, 1 / 21)
  expect_null(rejection(14, 12, values))
  expect_null(rejection(12, 14, values))
  expect_null(rejection(100, 100, replace(values, 20, NA)))
  expect_equal(rejection(14, 14, numeric(50), level = 0.02)$p.value, 1 / 51)
  # Only the last iteration decides.
  by_iteration <- rejection(14, c(10, 14), rbind(values, values))
  expect_equal(by_iteration$p.value, c(NA, 1 / 21))
})

test_that("a precise p-value needs all replicates to be far below", {
  values <- c(numeric(998), 15)
  outcome <- rejection(40, 40, values, level = NULL)
  expect_equal(outcome$p.value, 0.001)
  expect_identical(outcome$replicates, 999L)
  expect_null(rejection(37, 37, values, level = NULL))
  expect_null(rejection(40, c(37, 40), rbind(values, values), level = NULL))
})

test_that("the shortcut and the full test together hold the level", {
  withr::local_seed(1)
  control <- deciding(emtest_control(), 0.05)
  laws <- list(
    function(p) qchisq(p, 1),
    function(p) qchisq(p, 8),
    # A rival test's statistic is mostly 0, and its tail can be longer.
    function(p) 1.5 * qchisq(pmax(p - 0.7, 0) / 0.3, 3)
  )
  for (quantile_of in laws) {
    # Beyond the upper fifth of the null law, neither rejects to speak of.
    rejected <- vapply(
      1 - ppoints(1000) / 5,
      function(rank) {
        observed <- quantile_of(rank)
        values <- quantile_of(runif(999))
        if (!is.null(rejection(observed, observed, values))) {
          return(TRUE)
        }
        used <- replay(values)(list(observed = observed, control = control))
        rejects(bootstrap_p(used, observed, control)$p.value, 0.05)
      },
      TRUE
    )
    expect_lt(mean(rejected) / 5, 0.05)
    expect_gt(mean(rejected) / 5, 0.03)
  }
})

test_that("brief replicates alone can give up, but never reject or fail", {
  expect_identical(retention(3, c(4, numeric(19)))$p.value, 1)
  expect_null(retention(3, c(NA, numeric(19))))
  expect_null(retention(3, numeric(20)))
  # At this level, 20 replicates are enough for the bets to reject.
  expect_null(retention(3, numeric(20), level = 0.3))
  expect_null(retention(3, rep(4, 20), level = NULL))
})

test_that("brief replicates go on only while many reach the statistic", {
  every <- function(count) replace(numeric(count), count, 4)
  expect_gt(retention(3, every(8))$replicates, 20)
  expect_null(retention(3, every(15)))
})

test_that("brief replicates are the full ones, less well searched", {
  crabs <- function(...) {
    withr::with_seed(1, emtest(log(FL) ~ log(CW), MASS::crabs, m0 = 1, ...))
  }
  brief <- crabs(threads = 2)
  full <- crabs(replicates = 999)
  expect_true(attr(brief$null_statistics[[1]], "brief"))
  expect_null(attr(full$null_statistics[[1]], "brief"))
  expect_identical(brief$tests, full$tests)
  expect_identical(brief$rivals$statistic, full$rivals$statistic)
  gaps <- full$null_statistics[[1]] - brief$null_statistics[[1]]
  expect_gt(min(gaps), -0.01)
  expect_lt(mean(gaps), 1)
  fields <- c("null_statistics", "rivals")
  expect_identical(crabs(threads = 1)[fields], brief[fields])
  expect_match(autoplot(brief, "null")$labels$caption, "brief search")
  expect_no_match(autoplot(full, "null")$labels$caption, "brief search")
})

test_that("an iteration that is not clear is not shown as a large p-value", {
  withr::local_seed(1)
  data <- data.frame(y = c(rnorm(100), rnorm(90, 12), rnorm(10, 16)))
  test <- quietly(emtest(y ~ 1, data, max_m0 = 2))
  second <- test$iterations[test$iterations$m0 == 2, ]
  expect_true(anyNA(second$p.value))
  expect_lt(max(second$p.value, na.rm = TRUE), 0.05)
  shown <- capture_output(print(summary(test)))
  expect_no_match(shown, "\n +2 +1 +[0-9.]+ +[<>=]")
})
