skip_on_cran()

# Two simulated subgroups, with named rows of which some are incomplete.
clean <- withr::with_seed(1, {
  second <- runif(240) < 0.4
  x <- rnorm(240)
  data.frame(
    x = replace(x, c(3, 40), NA),
    y = 20 + x + 5 * second + rnorm(240),
    count = rpois(240, exp(2.8 + x / 10 + second)),
    one = 20 + x + rnorm(240),
    site = gl(2, 1, 240),
    row.names = paste0("p", 1:240)
  )
})

verdict_with <- function(...) {
  call <- match.call()
  call[[1]] <- quote(emtest)
  call[c("max_m0", "replicates", "stop_after")] <- list(1, 19, 1)
  withr::with_seed(1, quietly(eval(call, parent.frame())))
}

test_that("a typing error is named, and hides no subgroups", {
  data <- clean
  data[17, c("y", "count")] <- 10 * data[17, c("y", "count")]
  test <- verdict_with(y ~ x, data, na.action = na.exclude)
  expect_identical(c(test$set_aside, test$n_robust), c("p17", 2))
  expect_equal(test$statistic, quick_test(y ~ x, data)$statistic)
  expect_equal(test$retests$statistic, quick_test(y ~ x, data[-17, ])$statistic)
  expect_output(print(test), "without 1 row.*Row p17 lies far")

  fit <- supported_fit(test)
  by_hand <- glmmix(y ~ x, data[-17, ], na.action = na.exclude)
  expect_same_fit(fit, by_hand)
  expect_same_fit(eval(fit$call), by_hand)
  expect_equal(residuals(fit), residuals(by_hand), tolerance = 1e-6)
  expect_equal(
    describe_subgroups(fit, ~site, data)$estimates,
    describe_subgroups(by_hand, ~site, data[-17, ])$estimates,
    tolerance = 1e-5
  )

  counts <- verdict_with(count ~ x, data, poisson, subset = site == 1)
  expect_identical(c(counts$set_aside, counts$n_robust), c("p17", 2))
  fit <- supported_fit(counts)
  expect_same_fit(eval(fit$call), fit)
  expect_equal(nobs(fit), 118)
})

test_that("a wild visit is set aside, and not its patient", {
  withr::local_seed(1)
  id <- rep(1:60, each = 4)
  data <- data.frame(id, time = rep(0:3, 60))
  data$y <- (20 + rnorm(60) / 2 + 5 * (runif(60) < 0.4))[id] + rnorm(240)
  data$y[c(6, 100)] <- c(200, 2)
  test <- verdict_with(y ~ time, data, id = id)
  expect_identical(c(test$set_aside, test$n_robust), c("6", "100", 2))
})

test_that("a repeated code is named as one, and is no subgroup", {
  data <- clean
  data$one[5:16] <- 99
  data$one[21:26] <- -9
  test <- expect_caution(
    withr::with_seed(1, emtest(one ~ x, data, replicates = 19, max_m0 = 1)),
    "set_aside"
  )
  expect_identical(test$set_aside, paste0("p", c(5:16, 21:26)))
  expect_identical(c(test$n_subgroups, test$n_robust), 2:1)
  expect_equal(nobs(supported_fit(test)), 220)
  expect_true("not_robust" %in% note_causes(test$fit$notes))
})

test_that("floors, zeros, censored values and clean data have no codes", {
  codes <- function(formula, family = gaussian) {
    arguments <- list(formula = formula, data = clean, family = family)
    repeated_codes(only_part(new_design(arguments)))$codes
  }
  few <- seq_len(240) <= 20
  expect_null(codes(y ~ x))
  expect_null(codes(pmax(y, 20) ~ x))
  expect_null(codes(round(y) ~ x))
  expect_null(codes(ifelse(few, 0, count + 60) ~ x, poisson))
  expect_null(codes(survival::Surv(ifelse(few, 99, y), !few) ~ x))
  expect_identical(codes(ifelse(few, 999, count) ~ x, poisson), 999)
  expect_identical(codes(replace(ifelse(few, 99, y), 30, 250) ~ x), 99)
  expect_equal(codes(ifelse(few, 97:99, y) ~ x), 97:99)
  expect_null(codes(pmin(round(y + 72), 99) ~ x))
  expect_identical(verdict_with(y ~ x, clean)$set_aside, character())
})

test_that("a heavy tail stays in the rival that describes it", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(400))
  data$y <- data$x + rt(400, 2)
  test <- verdict_with(y ~ x, data)
  expect_identical(test$n_robust, 1L)
  expect_identical(test$set_aside, character())
  expect_match(test$rivals$features, "heavy-tailed")
})

test_that("a typing error is no subgroup, even with the rows of another arm", {
  data <- clean
  data$one[50] <- 99
  test <- verdict_with(one ~ x + site, data)
  expect_identical(c(test$set_aside, test$n_robust), c("p50", 1))
})

test_that("the call and the plot know which rows are left", {
  data <- clean
  data$skewed <- replace(exp(data$one / 2 - 10), 11:16, 999)
  named <- verdict_with(skewed ~ x, data, subset = paste0("p", c(5:200, 21:40)))
  fit <- supported_fit(named)
  expect_equal(nobs(fit), 208)
  expect_same_fit(quietly(eval(fit$call)), fit, 1e-4)
  expect_equal(nrow(ggplot2::layer_data(autoplot(named), 2)), 2 * 208)
})
