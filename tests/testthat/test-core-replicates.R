# Responses as they were recorded: rounded, or cut off at a laboratory's limit.

# The mean statistic of data sets from one population, and that of replicates.
# They agree only if the replicates are recorded as the data were.
mean_statistics <- function(draw, family, count = 40) {
  withr::local_seed(1)
  rowMeans(replicate(count, {
    x <- rnorm(300)
    data <- data.frame(x, time = draw(exp(x / 2)))
    test <- quick_test(survival::Surv(time, time > 0) ~ x, data, family)
    sqrt(c(test$statistic, test$null_statistics[[1]]))
  }))
}

test_that("replicates are rounded even if few times are tied", {
  days <- function(scale) ceiling(rweibull(300, 0.45, 400 * scale))
  months <- function(scale) ceiling(rexp(300, 1 / (8 * scale)))
  # Without rounding, the two means differ by more than 1.
  expect_near(diff(mean_statistics(days, "weibull")), 0, 0.5)
  expect_near(diff(mean_statistics(months, Gamma("log"))), 0, 0.5)
})

test_that("each laboratory keeps its detection limit", {
  withr::local_seed(1)
  data <- data.frame(lab = gl(2, 200), x = rnorm(400))
  limit <- c(-2, 0.45)[data$lab]
  y <- rnorm(400)
  data$y <- survival::Surv(pmax(y, limit), y > limit, type = "left")
  fit <- glmmix(y ~ x | lab, data, gaussian, m = 1)
  drawn <- simulate(fit, 50)
  censored <- sapply(drawn, function(y) y[, 2] == 0)
  expect_near(
    tapply(rowMeans(censored), data$lab, mean),
    tapply(y <= limit, data$lab, mean),
    0.02
  )
  values <- sapply(drawn, function(y) y[, 1])
  expect_identical(values[censored], limit[row(values)[censored]])

  # So do the core's replicates, whose statistics then follow the same law.
  from_core <- quietly(emtest(
    y ~ x | lab,
    data,
    gaussian,
    m0 = 1,
    replicates = 50,
    stop_after = 51,
    rivals = FALSE
  ))$null_statistics[[1]]
  from_r <- sapply(drawn, function(y) {
    data$y <- y
    quick_test(y ~ x | lab, data, gaussian)$statistic
  })
  expect_gt(suppressWarnings(ks.test(from_core, from_r))$p.value, 0.001)
})
