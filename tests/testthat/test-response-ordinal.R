# Ordered categories, against MASS, ordinal and plain R.

# Simulated scores of patients in two subgroups, with four visits each.
scores <- function(n = 400, link = "logit") {
  scenario <- glmmix_scenario(
    y ~ x | z,
    function(n) {
      data.frame(x = rnorm(n), z = rnorm(n), id = (seq_len(n) + 3) %/% 4)
    },
    cbind(c(0, 2), c(1, -2)),
    0.5,
    c(0.6, 0.4),
    glmmix_family("ordinal", link),
    id = "id",
    baseline = c(-1.5, 0, 1, 2.5)
  )
  simulate(scenario, n = n, seed = 1)
}

test_that("one subgroup is the fit of polr()", {
  housing <- package_data("housing", "MASS")
  for (link in c("logit", "probit", "cloglog")) {
    fit <- glmmix(
      Sat ~ Infl | Type + Cont,
      housing,
      glmmix_family("ordinal", link),
      weights = Freq,
      m = 1
    )
    peer <- MASS::polr(
      Sat ~ Infl + Type + Cont,
      housing,
      Freq,
      Hess = TRUE,
      method = sub("logit", "logistic", link),
      control = list(reltol = 1e-14)
    )
    expect_near(logLik(fit), logLik(peer), 1e-6)
    # polr() has no intercept, and so one more threshold.
    map <- rbind(diag(8)[2:7, ], c(-1, numeric(7)), c(-1, numeric(6), 1))
    expect_near(map %*% coef(fit, full = TRUE), c(coef(peer), peer$zeta), 1e-5)
    expect_near(
      sqrt(diag(map %*% vcov(fit, full = TRUE) %*% t(map))),
      sqrt(diag(vcov(peer))),
      1e-5
    )
    expect_equal(
      predict(fit, housing),
      predict(peer, housing, "probs"),
      tolerance = 1e-5
    )
  }
})

test_that("the wine ratings agree with ordinal, and with a wide search", {
  wine <- package_data("wine", "ordinal")
  fit <- function(...) {
    quietly(glmmix(
      rating ~ 1 | temp + contact,
      wine,
      "ordinal",
      ...,
      spread = 0
    ))
  }
  expect_near(
    c(logLik(fit(id = judge, m = 1)), logLik(fit(id = judge, m = 2))),
    c(-86.492, -82.709),
    0.01
  )
  mixed <- fit(id = judge, random = ~1, m = 1)
  peer <- ordinal::clmm(
    rating ~ temp + contact + (1 | judge),
    data = wine,
    nAGQ = 15
  )
  expect_near(
    c(logLik(mixed), coef(mixed)[-1]),
    c(logLik(peer), peer$beta),
    1e-3
  )
  spread <- fit(dispersion = ~temp, m = 1)
  peer <- ordinal::clm(rating ~ temp + contact, ~temp, data = wine)
  expect_near(logLik(spread), logLik(peer), 1e-6)
  expect_near(
    predict(spread, wine),
    predict(peer, wine[c("temp", "contact")])$fit,
    1e-5
  )
})

test_that("a mixture agrees with plain R, and recovers its truth", {
  data <- scores()
  fit <- glmmix(y ~ x | z, data, "ordinal", id = id, spread = 0)
  estimates <- coef(fit, full = TRUE)
  errors <- sqrt(diag(vcov(fit, full = TRUE)))
  truth <- c(1.5, 2, 2.5, -2, 0.5, qlogis(0.4), 1.5, 2.5, 4)
  expect_near(estimates / errors, truth / errors, 4)

  thresholds <- c(-Inf, 0, estimates[7:9], Inf)
  predictors <- cbind(1, data$x, data$z) %*% coef(fit, type = "matrix")
  chances <- function(y) {
    plogis(thresholds[y + 1] - predictors) - plogis(thresholds[y] - predictors)
  }
  joint <- exp(rowsum(log(chances(as.integer(data$y))), data$id)) %*%
    diag(fit$proportions)
  expect_near(logLik(fit), sum(log(rowSums(joint))), 1e-8)
  expect_near(
    predict(fit, type = "posterior"),
    proportions(joint, 1)[data$id, ],
    1e-8
  )
  expect_near(predict(fit)[, 4], chances(4) %*% fit$proportions, 1e-10)
  second <- predict(fit, data, subgroup = 2, interval = "confidence")
  expect_near(second$fit[, 1], chances(1)[, 2], 1e-10)
  expect_true(all(0 < second$lwr & second$lwr < second$fit & second$upr < 1))
  expect_near(predict(fit, type = "subgroup")[, 2], second$fit %*% 1:5, 1e-10)
})

test_that("the form of the score changes nothing", {
  data <- scores(200)
  expected <- statistics_of(quick_test(y ~ x | z, data, "ordinal"))
  data$points <- c(0, 10, 20, 50, 99)[data$y]
  data$padded <- ordered(data$y, c(0:2, 2.5, 3:6))
  data$reversed <- ordered(data$y, 5:1)
  for (formula in c(points ~ x | z, padded ~ x | z, reversed ~ x | z)) {
    expect_near(
      statistics_of(quick_test(formula, data, "ordinal"))[1],
      expected[1],
      1e-4
    )
  }
  expect_equal(
    logLik(glmmix(y ~ 0 + x, data, "ordinal", m = 1)),
    logLik(glmmix(y ~ x, data, "ordinal", m = 1))
  )
  expect_same_fit(
    glmmix(y > 2 ~ x, data, "ordinal"),
    glmmix(y > 2 ~ x, data, binomial),
    1e-4
  )
})

test_that("the ordinal family works in the test, every method, and studies", {
  withr::local_seed(1)
  data <- scores(link = "probit")
  family <- glmmix_family("ordinal", "probit")
  test <- quietly(emtest(
    y ~ x | z,
    data,
    family,
    id = id,
    replicates = 19,
    max_m0 = 1
  ))
  expect_identical(test$n_robust, 2L)
  fit <- test$fit
  expect_output(print(summary(test)), "Thresholds after the first")
  expect_same_fit(quietly(update(fit, start = fit)), fit, 1e-4)
  expect_equal(
    augment(fit, newdata = data)$.probability_3,
    unname(fitted(fit)[, 3])
  )
  draws <- simulate(fit, 50)
  expect_identical(levels(draws[[1]]), levels(data$y))
  expect_near(proportions(table(unlist(draws))), colMeans(fitted(fit)), 0.015)
  expect_gt(shapiro.test(residuals(fit, "quantile")[1:100 * 4])$p.value, 1e-3)
  expect_false(anyNA(confint(fit, method = "bootstrap", replicates = 3)))
  for (type in c("rival", setdiff(fit_plot_types, "tsne"))) {
    expect_no_warning(ggplot2::ggplot_build(autoplot(test, type)))
  }
  cv <- cv_glmmix(
    y ~ x | z,
    data,
    family,
    folds = 2,
    competitors = "kmeans_groups"
  )
  expect_lt(
    with(cv$metrics, difference[metric == "log_loss" & method == "mixture"]),
    0
  )
  expect_can_be_studied(fit)
})

test_that("a fold that lacks a category keeps the numbers of the others", {
  data <- scores(200)
  folds <- replace(data$id %% 2, data$y == 1, 0)
  cv <- cv_glmmix(
    y ~ x | z,
    data,
    "ordinal",
    m = 1,
    folds = folds,
    competitors = "glm"
  )
  training <- glmmix(y ~ x | z, data[folds == 1, ], "ordinal", m = 1)
  expect_near(
    with(cv$predictions, predicted[method == "glm" & fold == 1]),
    predict(training, data[folds == 0, ]) %*% 2:5,
    1e-6
  )
  expect_lt(max(cv$folds$value), -log(1e-15))
})

test_that("a changing dispersion is a rival", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(800))
  data$y <- findInterval(data$x + exp(data$x / 2) * rlogis(800), -2:2)
  test <- quietly(emtest(y ~ x, data, "ordinal", max_m0 = 1, replicates = 19))
  expect_identical(c(test$n_subgroups, test$n_robust), 2:1)
  expect_match(test$rivals$features, "a dispersion that changes with `x`")
})

test_that("what an ordinal model cannot take is refused", {
  data <- scores(200)
  expect_refusal(
    glmmix(factor(y, ordered = FALSE) ~ x, data, "ordinal"),
    "response"
  )
  expect_refusal(glmmix(y ~ x, data), "response")
  expect_refusal(glmmix(z ~ x, data, "ordinal"), "too_large")
  expect_refusal(glmmix(y ~ 1, data, "ordinal"), "unidentified")
  expect_refusal(
    glmmix(findInterval(x, -1:1) ~ x | z, data, "ordinal"),
    "separation"
  )
  expect_refusal(glmmix(y ~ x, data, "ordinal", random = ~1), "random")
  expect_caution(
    glmmix(y ~ x | I(y == 5 & z > 1), data, "ordinal", m = 1),
    "one_sided_level"
  )
})

test_that("a mean is in the user's scores, whichever of them were seen", {
  grade <- rep(2:5, c(10, 20, 40, 30))
  words <- c("none", "mild", "moderate", "severe", "fatal")
  for (y in list(grade, ordered(grade), ordered(words[grade], words))) {
    fit <- glmmix(y ~ 1, family = "ordinal", m = 1)
    expect_near(predict(fit, type = "subgroup")[1], mean(grade), 1e-6)
    expect_near(residuals(fit), grade - mean(grade), 1e-6)
    expect_near(mean(residuals(fit, "pearson")^2), 1, 1e-6)
  }
  data <- data.frame(x = withr::with_seed(1, rnorm(100)), y = 10 * grade)
  cv <- cv_glmmix(
    y ~ x,
    data,
    "ordinal",
    m = 1,
    folds = rep(1:2, 50),
    competitors = "glm"
  )
  expect_equal(cv$predictions$observed, data$y[cv$predictions$row])
  expect_near(mean(cv$predictions$predicted), mean(data$y), 0.5)
})
