# The test that chooses its varying terms.

# Simulated patients with six markers. The slope of `x2` is larger by `gap` in a
# hidden subgroup.
many_markers <- function(gap = 4, n = 240, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(matrix(rnorm(n * 6), n))
  names(data) <- paste0("x", 1:6)
  data$y <- rnorm(n, data$x1 + (gap * rbinom(n, 1, 0.4) - 1) * data$x2)
  data
}

screened <- function(..., m0 = 1, rivals = FALSE, replicates = 19) {
  call <- match.call()
  call[[1]] <- quote(emtest)
  call[c("screen", "m0", "rivals", "replicates")] <-
    list(TRUE, m0, rivals, replicates)
  withr::with_seed(1, eval(call, parent.frame()))
}

chosen_terms <- function(test) test$screen$term[test$screen$chosen]

test_that("the fits of a screened test have the term that varies", {
  data <- many_markers()
  test <- screened(y ~ ., data, m0 = NULL, rivals = TRUE)
  expect_equal(test$n_robust, 2)
  expect_equal(chosen_terms(test), "x2")
  expect_setequal(test$screen$term, paste0("x", 1:6))
  expect_match(verdict(test)[2], "chose `x2` to vary .* That choice is clear")

  known <- glmmix(y ~ x2 | x1 + x3 + x4 + x5 + x6, data)
  expect_equal(coef(test$fits[[2]]), coef(known), tolerance = 1e-5)
  expect_equal(coef(eval(test$fits[[2]]$call)), coef(known), tolerance = 1e-5)
  supported <- supported_fit(test)
  expect_equal(formula_parts(formula(supported))$varying, quote(x2))
  expect_equal(logLik(eval(supported$call)), logLik(supported))
  expect_equal(update(test, evaluate = FALSE)$formula[[3]], test$call[[2]][[3]])
})

test_that("margin is the likelihood ratio of glmmix() less Bonferroni's bar", {
  data <- many_markers()
  choice <- screened(y ~ x1 + x2 + x3, data)$screen
  one <- glmmix(y ~ x2 | x1 + x3, data)
  two <- glmmix(y ~ x1 + x2 | x3, data)
  expect_equal(
    choice$margin[choice$term == "x1"],
    qchisq(1 - 0.05 / 3, 1) - 2 * c(logLik(two) - logLik(one)),
    tolerance = 1e-4
  )
})

test_that("the statistic is that of the best term beside the fitted index", {
  data <- many_markers()
  data$index <- fitted(lm(y ~ ., data))
  alone <- withr::with_seed(
    1,
    emtest(y ~ x2 | index, data, m0 = 1, rivals = FALSE, replicates = 19)
  )
  test <- screened(y ~ . - index, data)
  expect_equal(test$statistic, alone$statistic, tolerance = 1e-5)

  # With one candidate there is nothing to choose.
  only <- screened(y ~ x2 | x1, data)
  plain <- withr::with_seed(1, update(only, screen = FALSE))
  expect_equal(only$statistic, plain$statistic, tolerance = 1e-5)
})

test_that("every replicate chooses again", {
  data <- many_markers(gap = 0)
  test <- screened(y ~ ., data, replicates = 99, stop_after = 99)
  fixed <- withr::with_seed(
    1,
    update(test, formula(test$fit), screen = FALSE)
  )
  # The largest of six is larger than one that was fixed beforehand.
  expect_gt(
    mean(test$null_statistics[[1]]),
    mean(fixed$null_statistics[[1]]) + 1
  )
  expect_true(all(is.na(test$screen$margin)))
  expect_output(print(test), "came closest")
})

test_that("screening ignores the order of rows, units and threads", {
  for (gap in c(0, 4)) {
    data <- many_markers(gap)
    test <- screened(y ~ ., data, threads = 1)
    expect_identical(
      screened(y ~ ., data, threads = 2)$null_statistics,
      test$null_statistics
    )
    other <- transform(data, x2 = 50 + 10 * x2, x4 = x4 / 100 + 3)
    again <- screened(y ~ ., other[rev(seq_len(nrow(data))), ])
    expect_equal(again$statistic, test$statistic, tolerance = 1e-4)
    expect_equal(again$screen, test$screen, tolerance = 1e-3)
  }
})

test_that("a factor is chosen whole, and offsets and odd names stay", {
  data <- many_markers(gap = 0, n = 400)
  data$`arm {1}` <- gl(3, 1, 400)
  hidden <- seq_len(400) > 200
  data$y <- data$y + c(0, 5, -5)[data$`arm {1}`] * hidden + data$x5
  test <- screened(y ~ x1 * x2 + `arm {1}` + offset(x5) | x6, data)
  expect_equal(chosen_terms(test), "`arm {1}`")
  peer <- lm(y ~ x1 * x2 + `arm {1}` + offset(x5) + x6, data)
  expect_equal(c(logLik(test$fit)), c(logLik(peer)))
})

test_that("all terms stay when all of them vary", {
  data <- many_markers(gap = 0, n = 300)
  data$y <- data$y + rep(c(-0.5, 0.5), 150) * rowSums(data[1:6])
  expect_setequal(chosen_terms(screened(y ~ ., data)), paste0("x", 1:6))
})

test_that("a marker that only predicts the subgroup is not said to vary", {
  withr::local_seed(2)
  data <- many_markers(n = 400)
  data$y <- rnorm(400, 4 * rbinom(400, 1, plogis(2 * data$x3 - 1)))
  test <- screened(y ~ ., data)
  expect_equal(test$p.value, 0.05)
  expect_false("x3" %in% chosen_terms(test))
})

test_that("the second look gets the marker whose level differs", {
  data <- many_markers(n = 300)
  hidden <- rep(0:1, 150)
  data$x4 <- data$x4 + 4 * hidden
  data$y <- withr::with_seed(2, rnorm(300, data$x1 + data$x4 - 9 * hidden))
  design <- new_design(list(formula = y ~ ., data = data))
  expect_equal(best_marker(design, emtest_control()), 4)

  data$y <- withr::with_seed(2, rnorm(300, 4 * hidden))
  test <- suppressWarnings(screened(y ~ ., data, rivals = TRUE))
  expect_gt(test$p.value, 0.05)
  expect_identical(test$second_membership, "~x4")
  expect_equal(test$membership_tests$p.value, 0.05)
})

test_that("a variable that the formula takes out still leaves out its gaps", {
  data <- many_markers()
  data$x6[1:3] <- NA
  for (formula in c(y ~ . - x6, y ~ x2 - x6)) {
    fit <- screened(formula, data)$fits[[1]]
    expect_equal(nobs(fit), 237)
    expect_equal(logLik(expect_no_warning(update(fit))), logLik(fit))
  }
})

test_that("a factor with many levels does not hide the term that varies", {
  data <- transform(many_markers(gap = 3), site = gl(40, 6))
  test <- screened(y ~ site + x1 + x2, data)
  expect_equal(test$p.value, 0.05)
  expect_equal(chosen_terms(test), "x2")
})

test_that("a choice is not clear against a fit that could not be made", {
  data <- transform(many_markers(), total = x1 + x2)
  test <- suppressWarnings(screened(y ~ total + x1 + x2 + x3, data))
  expect_identical(test$screen$margin[test$screen$term == "x2"], NA_real_)
  expect_match(screen_finding(test), "not clear for .*`x2`")

  few <- suppressWarnings(screened(y ~ ., many_markers(gap = 30, n = 22)))
  expect_match(screen_finding(few), "not clear")
})

test_that("screening finds the term for every kind of response", {
  withr::local_seed(2)
  data <- many_markers(n = 600)[1:6]
  data$patient <- rep(1:150, each = 4)
  hidden <- rep(rbinom(150, 1, 0.5), each = 4)
  eta <- data$x1 / 2 + (2 * hidden - 1) * data$x2
  data$count <- rpois(600, exp(eta))
  data$hits <- rbinom(600, 8, plogis(eta))
  data$time <- rweibull(600, 2, exp(eta))
  data$grade <- cut(
    3 * eta + rlogis(600),
    c(-Inf, -2, 0, 2, Inf),
    ordered = TRUE
  )
  data$visit <- eta + rep(rnorm(150), each = 4) + rnorm(600)
  over <- function(response) reformulate(paste0("x", 1:6), response)
  # The null fits leave the subgroups' rows correlated, and say so.
  tests <- suppressWarnings(list(
    screened(over("count"), data, poisson),
    screened(over("cbind(hits, 8 - hits)"), data, binomial),
    screened(over("survival::Surv(pmin(time, 3), time < 3)"), data, "weibull"),
    screened(over("grade"), data, "ordinal", id = patient),
    screened(over("visit"), data, id = patient, random = ~1)
  ))
  for (test in tests) {
    expect_equal(test$p.value, 0.05)
    expect_equal(test$screen$term[which.max(test$screen$margin)], "x2")
  }
})

test_that("a curved marker is no subgroup, and a wild row does not choose", {
  data <- transform(many_markers(gap = 0), y = y + x3^2)
  expect_caution(test <- screened(y ~ ., data, rivals = TRUE), "not_robust")
  expect_equal(supported_fit(test)$m, 1)

  data <- many_markers()
  data$y[7] <- 200
  test <- suppressWarnings(screened(y ~ ., data, m0 = NULL, rivals = TRUE))
  expect_equal(test$set_aside, "7")
  expect_equal(chosen_terms(test), "x2")
  expect_equal(supported_fit(test)$m, 2)
})

test_that("screening refuses what it cannot do", {
  data <- many_markers()
  expect_refusal(screened(y ~ 1 | x1, data), "formula")
  expect_refusal(screened(y ~ 0 + x1 + x2, data), "formula")
  expect_refusal(screened(y ~ ., data, m0 = 2), "argument")
  expect_refusal(screened(y ~ ., data, method = "asymptotic"), "method")
  expect_refusal(emtest(y ~ ., data, screen = "yes"), "argument")
  expect_refusal(screened(y ~ ., data[1:20, ]), "too_few_rows")
  skip_if_not_installed("mice")
  data$x1[1:5] <- NA
  imputed <- mice::mice(data, m = 2, maxit = 1, printFlag = FALSE, seed = 1)
  expect_refusal(screened(y ~ x1 + x2, imputed), "argument")
})

test_that("too few events for all markers to vary point to screening", {
  data <- transform(many_markers(), y = seq_along(y) <= 24)
  expect_warning(
    emtest(y ~ ., data, binomial, m0 = 1, rivals = FALSE, level = 0.001),
    "screen = TRUE",
    class = "emtest_warning_few_events"
  )
  expect_no_warning(screened(y ~ ., data, binomial))
  data$y <- seq_len(240) <= 16
  refusal <- "Screening these markers"
  expect_error(screened(y ~ ., data, binomial), refusal)
  expect_error(screened(y ~ ., data[13:18, ], binomial), refusal)
  expect_warning(
    emtest(y ~ ., data, binomial, m0 = 1, rivals = FALSE, level = 0.001),
    "Give fewer markers"
  )
  data$y <- rowSums(data[1:6]) > 0
  expect_error(screened(y ~ ., data, binomial), "effect_modifiers")
})
