skip_on_cran()

quick <- deciding(emtest_control(), 0.05)

test_that("a clear rejection stops at 50, and a clear failure at once", {
  # With none reached, W = (1 - (1 - c)^(t + 1)) / c, which must reach 20.
  needed <- ceiling(log(1 - 0.9) / log(1 - 0.045)) - 1
  expect_equal(stopping_point(logical(999), quick), needed)
  expect_equal(stopping_point(c(TRUE, logical(998)), quick), 1)
  expect_identical(stopping_point(logical(needed - 1), quick), NA_integer_)
})

test_that("stopping at a decision holds the level, and keeps most power", {
  withr::local_seed(1)
  rejected <- function(chance) {
    reached <- runif(999) < chance
    used <- seq_len(min(stopping_point(reached, quick), 999, na.rm = TRUE))
    rejects(bootstrap_p(rbind(reached[used] + 0), 1, quick)$p.value, 0.05)
  }
  # Under the null model, the chance of reaching the statistic is uniform.
  level <- 0.2 * mean(vapply(ppoints(2000) / 5, rejected, TRUE))
  expect_lt(level, 0.05)
  expect_gt(level, 0.03)
  expect_gt(mean(replicate(300, rejected(0.005))), 0.95)
  expect_gt(mean(replicate(300, rejected(0.02))), 0.9)
  expect_equal(mean(replicate(300, rejected(0.04))), 0.5, tolerance = 0.2)
})

test_that("a p-value just above the level does not take all replicates", {
  # One replicate in 14 reaches the statistic.
  reached <- seq_len(999) %% 14 == 0
  stop <- stopping_point(reached, quick)
  wealth <- pbinom(cumsum(reached), 2:1000, 0.045, lower.tail = FALSE) / 0.045
  expect_lt(stop, 250)
  expect_lt(max(wealth[stop:999]), 20)
  expect_gt(wealth[stop], 0.05)
})

test_that("the user's replicates, and a small level, keep the usual rule", {
  decides <- function(control, ..., level = 0.05) {
    control <- merge_control(control, list(...), emtest)
    !is.null(deciding(control, level)$decide_at)
  }
  expect_true(decides(emtest_control()))
  expect_true(decides(emtest_control(starts = 5), threads = 1))
  expect_true(decides(list(starts = 5)))
  expect_false(decides(emtest_control(), replicates = 999))
  expect_false(decides(emtest_control(replicates = 999), threads = 1))
  expect_false(decides(emtest_control(), stop_after = 100))
  expect_false(decides(replace(emtest_control(), "replicates", 1999)))
  expect_false(decides(emtest_control(), level = 0.001))
})

# One population whose rival wins, while the EM tests count on.
curved <- withr::with_seed(1, {
  x <- runif(100, -2, 2)
  data.frame(x, y = x^2 + rnorm(100, sd = 0.3))
})
run <- function(...) {
  withr::with_seed(1, quietly(emtest(y ~ x, curved, max_m0 = 2, ...)))
}
whole <- run()

test_that("a test after the verdict only decides", {
  expect_identical(whole$tests$replicates, c(999L, 20L))
  expect_identical(is.na(whole$tests$mc.se), c(FALSE, TRUE))
  expect_identical(c(whole$n_subgroups, whole$n_robust), c(3L, 1L))
  expect_output(print(whole), "<= 0.05 +20")
  expect_identical(run(threads = 1)$tests, whole$tests)
  given <- run(replicates = 59)
  expect_identical(given$tests$replicates, c(59L, 59L))
})

test_that("the full test decides on the usual replicates", {
  fit <- whole$fits[[1]]
  design <- design_of(fit)
  control <- replace(fit$control, "C", 3)
  observed <- observe(design, control, searched_report(design, control, 1))
  used <- function(control) {
    calibrate(design, control, "bootstrap", observed, c(1, 2))$null_statistics
  }
  expect_identical(used(deciding(control, 0.05)), used(control)[1:50])
})

test_that("a rival test only decides, and says if that was close", {
  test <- function(...) {
    withr::with_seed(1, emtest(log(FL) ~ log(CW), MASS::crabs, m0 = 1, ...))
  }
  clear <- test()
  expect_identical(clear$rivals$replicates, 20L)
  expect_identical(clear$rivals$mc.se, NA_real_)
  expect_output(print(clear), "`replicates = 999`")
  expect_identical(test(replicates = 99)$rivals$p.value, 0.01)
  close <- clear
  close$rivals$replicates <- 300L
  expect_match(capture_output(print(close)), "another\\s+seed")
  expect_no_match(capture_output(print(clear)), "another\\s+seed")
})

test_that("`complete = FALSE` ends at the same verdict", {
  short <- run(complete = FALSE, replicates = 19)
  expect_identical(short$tests$m0, 1L)
  expect_true(short$at_least)
  expect_same_fit(supported_fit(short), supported_fit(whole))
  expect_same_fit(update(short$fits[[1]]), short$fits[[1]])
})

test_that("each step is shown as it ends", {
  said <- capture_messages(run(progress = TRUE, replicates = 19))
  expect_match(
    toString(said),
    "EM test of 1.*Rival test of 1.*verdict is 1.*EM test of 2"
  )
})
