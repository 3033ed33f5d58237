test_that("unequal variances are the groups' own, however far apart", {
  withr::local_seed(1)
  noise <- list(rnorm(120), rnorm(80, sd = 3))
  own <- vapply(noise, function(x) sqrt(mean((x - mean(x))^2)), 0)
  statistics <- vapply(
    c(200, 1000, 1e8),
    function(gap) {
      data <- data.frame(y = c(noise[[1]], gap + noise[[2]]))
      test <- quick_test(y ~ 1, data, variance = "unequal", m0 = 2)
      expect_near(sigma(test), own, 1e-3)
      expect_length(test$fit$notes, 0)
      test$statistic
    },
    0
  )
  expect_near(statistics, rep(statistics[1], 3), 0.01)
})

test_that("a stray value does not merge two real subgroups", {
  withr::local_seed(1)
  groups <- list(rnorm(120), rnorm(80, 8, 3), 9999)
  y <- unlist(groups)
  fit <- quietly(glmmix(y ~ 1, variance = "unequal", m = 3))
  without <- glmmix(y ~ 1, variance = "unequal", subset = y < 9999)
  expect_near(coef(fit), c(coef(without), 9999), 0.05)
  expect_near(coef(without), c(0, 8), 0.8)
  expect_near(sigma(fit)[1:2], sigma(without), 0.05)
})

test_that("stray values of several sizes do not widen the real subgroups", {
  withr::local_seed(1)
  y <- c(rnorm(120), rnorm(80, 12, 2), 9999, -999, 999)
  fit <- quietly(glmmix(y ~ 1, variance = "unequal", m = 3))
  expect_near(sigma(fit)[1:2], c(sd(y[1:120]), sd(y[121:200])), 0.3)
})

test_that("a fit is the best that was found, and a narrow one says so", {
  skip_if_not_installed("MASS")
  fit <- function(...) {
    formula <- bwt ~ smoke | factor(race) * ui + lwt
    glmmix(formula, MASS::birthwt, variance = "unequal", ...)
  }
  narrow <- expect_caution(fit(), "narrow_subgroup")
  others <- vapply(narrow$alternatives, `[[`, 0, "objective")
  expect_gt(narrow$objective + 0.01, max(others, -1473.5))
  expect_gt(min(sigma(quietly(fit(variance_penalty = 1)))), 100)
})
