# Input that works, and says what happened.

test_that("collinear and constant columns get NA coefficients", {
  data <- transform(patients(), twice = 2 * x, five = 5, site = "A")
  fit <- expect_flagged("aliased", y ~ x + twice + five | z + site, data)
  clean <- glmmix(y ~ x | z, data)
  expect_equal(coef(fit)[names(coef(clean))], coef(clean))
  expect_named(
    which(is.na(coef(fit))),
    c("twice[1]", "five[1]", "twice[2]", "five[2]", "site")
  )
  expect_identical(is.na(diag(vcov(fit))), is.na(coef(fit)))
  expect_equal(predict(fit, data), predict(clean, data))
})

test_that("a level whose responses are all 0 is named", {
  data <- patients()
  data$site <- ifelse(
    seq_len(240) %in% which(data$event == 0 & data$count == 0)[1:4],
    "rare",
    "usual"
  )
  fit <- expect_flagged("one_sided_level", count ~ x | site, data, poisson)
  expect_true(all(is.finite(coef(fit))))
  expect_flagged("one_sided_level", event ~ x | site, data, binomial, m = 1)
})

test_that("a wild value gets a flagged subgroup of its own", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(100), count = rpois(100, 5), y = rnorm(100))
  data[17, c("count", "y")] <- c(5000, 60)
  fit <- expect_flagged("small_subgroup", count ~ 1 | x, data, poisson)
  expect_equal(
    exp(coef(fit)[[2]] + coef(fit)[[3]] * data$x[17]),
    5000,
    tolerance = 1e-4
  )
  expect_flagged("small_subgroup", y ~ 1 | x, data, sigma = 1)
  one <- glmmix(count ~ x, data, poisson, m = 1)
  expect_equal(c(logLik(one)), c(logLik(glm(count ~ x, poisson, data))))
  expect_true(all(is.finite(residuals(one, "quantile"))))
})

test_that("structural zeros are reported as a subgroup with mean near 0", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(200))
  data$y <- rpois(200, exp(2.5 + 0.2 * data$x)) * rep(c(0, 1, 1, 0, 1), 40)
  fit <- expect_flagged("zero_subgroup", y ~ x, data, poisson)
  expect_near(fit$proportions, c(0.6, 0.4), 0.001)
})

test_that("asking for too many subgroups loses nothing", {
  data <- data.frame(y = rep(c(1:3, 19:21), 10), x = rep(0:4, 12))
  fits <- lapply(1:6, function(m) {
    quietly(glmmix(y ~ 1 | x, data, poisson, m = m))
  })
  expect_true(all(diff(vapply(fits, `[[`, 0, "objective")) > -1e-8))
  fit <- expect_flagged("coinciding_subgroups", y ~ 1 | x, data, poisson, m = 3)
  expect_identical(fit$m, 3L)
  expect_equal(sum(is.na(diag(vcov(fit)))), 2)
  expect_output(print(summary(fit)), "identical ones")
  expect_identical(dim(confint(fit)), c(4L, 2L))
  expect_identical(nrow(augment(fit, se_fit = TRUE)), 60L)
  expect_true(all(is.finite(sandwich::sandwich(fit))))
  for (type in c("coefficients", "curves", "posterior", "qq")) {
    expect_no_condition(ggplot2::ggplot_build(autoplot(fit, type)))
  }
  empty <- expect_caution(
    glmmix(y ~ 1 | x, data, poisson, m = 3, start = c(0.7, 3, 9, 0)),
    "empty_subgroup"
  )
  expect_true(is.na(vcov(empty)[3, 3]))
})

test_that("subgroups of 18 rows and 2 give one fit under every seed", {
  data <- data.frame(y = c(qnorm(ppoints(18)), 12, 13))
  fits <- lapply(1:3, function(seed) {
    withr::with_seed(seed, quietly(glmmix(y ~ 1, data)))
  })
  expect_identical(fits[[2]]$estimates, fits[[1]]$estimates)
  expect_identical(fits[[3]]$estimates, fits[[1]]$estimates)
  expect_near(
    expect_flagged("small_subgroup", y ~ 1, data)$proportions,
    c(0.9, 0.1),
    1e-6
  )
})

test_that("a bar that looks like grouping is flagged", {
  data <- transform(patients(80), patient = factor(id))
  expect_flagged("bar_is_not_grouping", y ~ x | patient, data, m = 1)
})

test_that("new data may have one row, no response and few levels", {
  data <- patients()
  fit <- glmmix(y ~ poly(x, 2) | arm, data, membership = ~ scale(w))
  for (type in c("response", "subgroup", "link", "prior")) {
    row <- data.frame(
      x = data$x[7],
      w = data$w[7],
      arm = as.character(data$arm[7])
    )
    expect_near(
      predict(fit, row, type),
      as.matrix(predict(fit, type = type))[7, ],
      1e-10
    )
  }
})

test_that("the iteration limit is reported", {
  expect_false(
    expect_flagged("not_converged", y ~ x, patients(), maxit = 1)$converged
  )
})

test_that("an estimate at the edge of its range is reported", {
  data <- data.frame(
    x = rep(0:9, 4),
    y = rep(c(0, 0, 0, 0, 1, 3, 5, 8, 9, 12), 4)
  )
  fit <- expect_flagged(
    "mean_at_limit",
    y ~ x,
    data,
    poisson("identity"),
    m = 1
  )
  expect_gt(min(fitted(fit)), 0)
  # With the line through the origin, the slope has a closed form.
  expect_near(coef(fit), c(0, sum(data$y) / sum(data$x)), 1e-4)
  expect_flagged(
    "flat_likelihood",
    y ~ 1,
    data.frame(y = rep(4:6, 20)),
    "negbin",
    m = 1
  )
})

test_that("a membership covariate that separates the subgroups stays finite", {
  withr::local_seed(1)
  data <- data.frame(w = seq(-1, 1, length.out = 100))
  data$y <- 8 * (data$w > 0.2) + rnorm(100)
  fit <- expect_no_warning(glmmix(y ~ 1, data, membership = ~w))
  expect_true(all(is.finite(vcov(fit, full = TRUE))))
  expect_equal(
    unname(max.col(predict(fit, type = "prior"))),
    1 + (data$w > 0.2)
  )
})

test_that("sampling weights are flagged, and a table of counts is not", {
  data <- transform(patients(), sampling = 20000 * exp(w))
  expect_caution(
    glmmix(event ~ x, data, binomial, m = 1, weights = sampling),
    "survey_weights"
  )
  whole <- quietly(glmmix(
    event ~ x,
    data,
    binomial,
    m = 1,
    weights = round(sampling)
  ))
  expect_true("survey_weights" %in% note_causes(whole$notes))
  expect_no_warning(
    glmmix(
      Admit ~ Dept,
      as.data.frame(UCBAdmissions),
      binomial,
      m = 1,
      weights = Freq
    )
  )
  survey <- structure(
    list(variables = data),
    class = c("survey.design2", "survey.design")
  )
  expect_refusal(glmmix(event ~ x, survey, binomial), "argument")
})

test_that("more parameters than the events can bear are flagged", {
  withr::local_seed(1)
  data <- data.frame(
    matrix(rnorm(400 * 32), 400),
    time = rexp(400),
    died = 1:400 <= 46
  )
  expect_caution(
    glmmix(survival::Surv(time, died) ~ ., data, "exponential", m = 1),
    "few_events"
  )
  fit <- quietly(glmmix(died ~ . - time, data, binomial, m = 1))
  expect_true("few_events" %in% note_causes(fit$notes))
  expect_no_warning(glmmix(died ~ X1 + X2, data, binomial, m = 1))
})

test_that("copies of a continuous response are flagged", {
  data <- patients()
  expect_caution(glmmix(y ~ x, data, weights = frequency), "copies")
  expect_caution(glmmix(y ~ x, rbind(data, data)), "copies")
  expect_warning(
    glmmix(time ~ x, data, Gamma("log"), weights = frequency / 2),
    class = "emtest_warning_copies"
  )
  expect_no_warning(glmmix(count ~ x, data, poisson, weights = frequency))
  expect_no_warning(glmmix(round(3 * y) ~ round(2 * x), data, m = 1))
})
