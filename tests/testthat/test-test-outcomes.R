# The tests of several outcomes, and their verdicts.

verdict <- function(data, ...) {
  formulas <- lapply(names(data), reformulate, termlabels = "1")
  quietly(emtest(formulas, data, ..., replicates = 19, complete = FALSE))
}

test_that("the statistic is near the likelihood ratio, and no larger", {
  data <- stouffer_toby()
  test <- quick_test(outcomes(A, B, C, D) ~ 1, data, weights = n)
  ratio <- 2 * (543.650 - 504.468)
  expect_lte(test$statistic, ratio)
  expect_gt(test$statistic, 0.9 * ratio)
})

test_that("three classes that no trait orders are counted", {
  withr::local_seed(1)
  signs <- rbind(
    rep(c(1, -1), each = 4),
    rep(c(-1, 1), each = 4),
    c(1, 1, -1, -1)
  )
  test <- verdict(binary_items(1.7 * signs[sample(3, 500, TRUE), ]))
  expect_equal(test$n_robust, 3)
  expect_equal(supported_fit(test)$m, 3)
})

test_that("a continuous trait is not taken for classes", {
  withr::local_seed(1)
  test <- verdict(binary_items(outer(rnorm(400), rep(1.5, 6))))
  expect_lte(test$tests$p.value[1], 0.05)
  expect_equal(test$n_robust, 1)
  expect_output(print(test), "continuous\\s+trait")
  loadings <- coef(supported_fit(test), full = TRUE)[paste0("trait1:V", 1:6)]
  expect_near(mean(loadings), 1.5, 0.3)
})

test_that("two redundant items are linked", {
  withr::local_seed(1)
  data <- binary_items(matrix(0, 400, 5))
  data$V4 <- abs(data$V2 - (runif(400) < 0.1))
  test <- verdict(data)
  expect_equal(test$n_robust, 1)
  expect_match(test$rivals$features[1], "link of `V2` with `V4`")
})

test_that("skewed, correlated measurements are not taken for profiles", {
  withr::local_seed(1)
  test <- verdict(as.data.frame(exp(
    0.4 * (rnorm(200) + matrix(rnorm(600), 200))
  )))
  expect_lte(test$tests$p.value[1], 0.05)
  expect_equal(test$n_robust, 1)
  expect_match(test$rivals$features[1], "correlations")
})

test_that("the supported fit's call gives that fit again", {
  data <- symptoms()
  test <- quietly(emtest(
    outcomes(cough, fever, crp, albumin) ~ 1,
    data,
    replicates = 19,
    complete = FALSE
  ))
  fit <- supported_fit(test)
  expect_equal(fit$m, 2)
  expect_same_fit(eval(fit$call), fit, 1e-4)
  for (type in c("null", "rival", "criteria", "profile")) {
    expect_no_error(ggplot2::ggplot_build(quietly(autoplot(test, type))))
  }
})

test_that("threads change no replicate", {
  run <- function(threads) {
    withr::local_seed(1)
    test <- quietly(emtest(
      list(log(bili) ~ year, survival::Surv(years, dead) ~ 1),
      pbc_visits()[1:400, ],
      id = id,
      m0 = 1,
      rivals = FALSE,
      replicates = 19,
      threads = threads
    ))
    test[c("tests", "null_statistics")]
  }
  one <- run(1)
  expect_length(unlist(one$null_statistics), 19)
  expect_identical(run(2), one)
})
