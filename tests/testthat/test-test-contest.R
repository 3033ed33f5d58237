skip_on_cran()

test_that("each of the answers is printed in its own words", {
  data <- skewed()
  withr::local_seed(1)
  lost <- expect_caution(
    emtest(y ~ psa | age, data, max_m0 = 1, control = brief),
    "not_robust"
  )
  answer <- function(test) gsub("\\s+", " ", capture_output(print(test)))
  expect_match(
    answer(lost),
    "one population with skewed.*curved effect of `psa`.*do not show subgroups"
  )
  expect_no_match(answer(lost), "data support|at least")
  expect_match(answer(lost$fit), "Note: One GLM does not fit")
  expect_no_match(answer(lost$fits[[1]]), "Note")
  expect_match(
    answer(rival_test(dist ~ speed, cars)),
    "no evidence of subgroups"
  )
  expect_match(
    answer(rival_test(count ~ x | z, patients(), poisson, max_m0 = 2)),
    "support 2 subgroups, which withstand the rivals."
  )
  expect_match(
    answer(rival_test(count ~ x, patients(), poisson, id = id)),
    "Not tried as a rival: random slopes"
  )
  untried <- answer(rival_test(
    Gas ~ Temp,
    MASS::whiteside,
    rivals = FALSE,
    max_m0 = 2
  ))
  expect_match(untried, "one GLM does not fit.*No rival was tried")
  expect_no_match(untried, "support")
})

test_that("the statistic is the difference in AICc of two calls that run", {
  test <- rival_test(Petal.Length ~ Sepal.Length, iris)
  fits <- lapply(c(test$rival_fits, test$challenger_fits), function(fit) {
    typed <- quietly(eval(str2lang(deparse1(fit$call))))
    expect_same_fit(typed, fit, 1e-5)
    expect_equal(
      predict(typed, iris[1:3, ]),
      fitted(fit)[1:3],
      tolerance = 1e-5
    )
    typed
  })
  expect_near(test$rivals$statistic, aicc(fits[[1]]) - aicc(fits[[2]]), 1e-5)
  expect_named(
    test$rivals,
    c("m0", "statistic", "p.value", "mc.se", "replicates", "features")
  )
  expect_identical(tidy(test)$rival.p.value, test$rivals$p.value)
  expect_identical(glance(test)$n_robust, 2L)
  expect_output(print(summary(test)), "The rival with 1 subgroup.*glmmix\\(")
})

test_that("the rivals change nothing else, and no seed", {
  run <- function(rivals) {
    withr::local_seed(1)
    test <- quietly(emtest(
      y ~ psa | age,
      skewed(),
      max_m0 = 2,
      rivals = rivals,
      control = brief
    ))
    test$fit$notes <- Filter(
      function(note) note$cause != "not_robust",
      test$fit$notes
    )
    c(
      test[c("tests", "p.value", "n_subgroups")],
      test$fit[names(test$fit) != "notes"],
      runif(1)
    )
  }
  expect_equal(
    run(TRUE),
    run(FALSE),
    ignore_function_env = TRUE,
    ignore_formula_env = TRUE
  )
})

test_that("censored times have rivals on the log scale", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(300))
  data$time <- exp(0.3 * data$x + 1.2 * rnorm(300))
  data$seen <- survival::Surv(pmin(data$time, 10), data$time < 10)
  test <- rival_test(seen ~ x, data, Gamma("log"))
  expect_identical(c(test$n_subgroups, test$n_robust), 2:1)
  peer <- survival::survreg(seen ~ x, data, dist = "lognormal")
  plain <- update(test$rival_fits[[1]], . ~ x | 1)
  expect_equal(unname(coef(plain))[1:2], unname(coef(peer)), tolerance = 1e-5)
})

test_that("a challenger tells no rows apart that are equal to its rival", {
  data <- transform(patients(), a = as.double(x > 0), b = as.double(z > 0))
  base <- contest_base(y ~ a:b, data)
  expect_null(unlist(lapply(
    challenger_forms(only_part(base$design), list()),
    `[[`,
    "membership"
  )))
})

test_that("the score test forecasts the gain of a fit", {
  withr::local_seed(1)
  data <- transform(patients(), count = rpois(240, exp(1 + x + 0.06 * z^2)))
  base <- contest_base(count ~ x | z, data, family = poisson)
  plain <- fit_variant(base, list(), list(), 1)
  features <- features_of(
    candidate_features(only_part(base$design), plain$report),
    "mean"
  )
  gains <- vapply(
    features,
    function(feature) {
      larger <- fit_variant(base, list(feature), list(), 1)
      added <- parameter_count(larger$design, 1) - 3
      2 * (larger$report$loglik - plain$report$loglik - added)
    },
    0
  )
  expect_near(score_gains(plain, features), gains, 1 + 0.25 * max(gains))
})

test_that("three subgroups in a row are not taken for a flat top", {
  withr::local_seed(1)
  y <- 4 * sample(3, 500, TRUE) + rnorm(500)
  expect_identical(rival_test(y ~ 1, max_m0 = 3)$n_robust, 3L)
})

test_that("outliers and rounded values are no subgroups", {
  withr::local_seed(1)
  x <- rnorm(200)
  for (y in list(
    x + c(rnorm(197), 9, 9.1, 9.2),
    round(x / 3 + rnorm(200, sd = 0.8))
  )) {
    expect_identical(rival_test(y ~ x, variance = "unequal")$n_robust, 1L)
  }
  table <- data.frame(y = 1:11, n = c(2, 5, 12, 22, 30, 33, 30, 90, 12, 5, 2))
  expect_equal(
    rival_test(y ~ 1, table, weights = n)$rivals,
    rival_test(y ~ 1, table[rep(1:11, table$n), ])$rivals
  )
  # These four are not far enough out to be set aside.
  y <- c(qnorm(ppoints(100)), 5 + 1:4 / 10)
  expect_output(print(rival_test(y ~ 1)), "rest\\s+on\\s+a\\s+few\\s+rows")
})

test_that("data too few for a rival keep their EM test, and do not withstand", {
  withr::local_seed(1)
  data <- data.frame(x = 1:10, y = 1:10 + c(0, 9) + rnorm(10, sd = 0.1))
  test <- rival_test(y ~ x, data)
  expect_identical(test$tests, rival_test(y ~ x, data, rivals = FALSE)$tests)
  expect_identical(c(test$n_subgroups, test$n_robust), 2:1)
  expect_identical(test$rivals$p.value, NA_real_)
  expect_output(print(test), "too\\s+few")
  expect_refusal(autoplot(test, "rival"), "argument")
})

test_that("the plot shows the data beside both models' distributions", {
  plot <- autoplot(rival_test(Gas ~ Temp, MASS::whiteside), "rival")
  layers <- expect_no_warning(ggplot2::ggplot_build(plot))$data
  residuals <- residuals(lm(Gas ~ Temp, MASS::whiteside))
  expect_equal(layers[[2]]$y, rep(unname(residuals), 2))
  # Only the mixture's density falls in the middle.
  dip <- tapply(seq_along(layers[[4]]$x), layers[[4]]$PANEL, function(rows) {
    height <- layers[[4]]$x[rows] - min(layers[[4]]$x[rows])
    mean(height[abs(layers[[4]]$y[rows]) < 0.2]) / max(height)
  })
  expect_gt(dip[[1]], 0.8)
  expect_lt(dip[[2]], 0.6)

  withr::local_seed(1)
  psa <- exp(rnorm(600))
  cancer <- rbinom(600, 1, plogis(2 * log(psa)))
  binary <- rival_test(cancer ~ psa, family = binomial)
  expect_output(print(binary), "Repeated\\s+outcomes")
  rates <- ggplot2::ggplot_build(autoplot(binary, "rival"))$data
  expect_near(rates[[1]]$y, rates[[2]]$y, 0.2)
})

# Evaluates `code` while the core fails with this cause for one family.
with_failing_family <- function(name, cause, code) {
  fail <- bquote(
    if (only_part(design)$spec$family$family == .(name)) {
      abort_emtest(.(cause), "Failed.")
    }
  )
  space <- asNamespace("emtest")
  suppressMessages(trace("call_core", fail, print = FALSE, where = space))
  withr::defer(suppressMessages(untrace("call_core", where = space)))
  code
}

test_that("a bug in a rival is raised, and a failed fit is listed", {
  test <- function() {
    withr::with_seed(
      1,
      emtest(log(FL) ~ log(CW), MASS::crabs, m0 = 1, replicates = 19)
    )
  }
  expect_error(
    with_failing_family("student", "internal", test()),
    class = "emtest_error_internal"
  )
  expect_match(
    verdict(with_failing_family("student", "numerical", test()))[2],
    "Not tried as a rival: the student family, which could not be fitted"
  )
  expect_length(verdict(test()), 1)
})

test_that("a link that fails only beside a better feature has been tried", {
  withr::local_seed(1)
  dose <- runif(300, 0, 4)
  events <- rpois(300, exp(2 - 0.3 * dose + 0.5 * rnorm(300)))
  test <- rival_test(events ~ dose, family = poisson)
  expect_false(is.null(test$rival_fits[[1]]$spec$random))
  expect_length(test$untried, 0)
})

test_that("a rival on the log scale has the likelihood of the response", {
  data <- withr::with_seed(
    1,
    data.frame(x = runif(300), y = exp(3 + rt(300, 3) / 2))
  )
  test <- withr::with_seed(
    1,
    quietly(emtest(y ~ x, data, Gamma("log"), m0 = 1, replicates = 19))
  )
  rival <- test$rival_fits[[1]]
  expect_true(rival$logged)
  on_log_scale <- eval(rival$call)
  expect_near(AIC(rival), AIC(on_log_scale) + 2 * sum(log(data$y)), 1e-4)
  expect_near(glance(rival)$AIC, AIC(update(rival)), 1e-4)
  expect_output(print(rival), "before its logarithm")
})

test_that("the verdict calls each model by its name", {
  data <- patients()
  expect_match(verdict(quick_test(y ~ x, data)), "one GLM does not fit")
  expect_match(
    verdict(quick_test(time ~ x, data, "weibull")),
    "one survival model"
  )
  expect_match(
    verdict(quick_test(y ~ x, data, id = id, random = ~1)),
    "one mixed model"
  )
})

test_that("one test that rejects is no cause for a warning", {
  withr::local_seed(1)
  test <- expect_no_warning(
    emtest(log(FL) ~ log(CW), MASS::crabs, max_m0 = 1, replicates = 19)
  )
  expect_match(verdict(test), "at least 2 subgroups")
})

test_that("errors that narrow to a spike on a few rows are no rival", {
  trial <- transform(MASS::anorexia, treated = as.numeric(Treat != "Cont"))
  test <- rival_test(Postwt ~ 0 + treated | Prewt + treated:Prewt, trial)
  rival <- test$rival_fits[[1]]
  expect_true(rival$converged)
  # The weights are recorded to 0.1 lb, which no model can predict.
  expect_lt(mean(abs(residuals(rival) - median(residuals(rival))) < 0.05), 0.1)
  expect_false(anyNA(diag(vcov(rival))))
})
