test_that("each type of prediction follows its formula", {
  data <- patients()
  fit <- glmmix(count ~ x | z, data, poisson, membership = ~w, id = id)
  link <- cbind(1, data$x, data$z) %*% coef(fit, type = "matrix")
  second <- plogis(cbind(1, data$w) %*% coef(fit, full = TRUE)[6:7])
  prior <- cbind(1 - second, second)
  joint <- prior *
    apply(dpois(data$count, exp(link)), 2, function(density) {
      ave(density, data$id, FUN = prod)
    })
  expected <- list(
    link = link,
    subgroup = exp(link),
    prior = prior,
    response = rowSums(prior * exp(link)),
    posterior = joint / rowSums(joint),
    class = max.col(joint)
  )
  for (type in names(expected)) {
    expect_near(predict(fit, type = type), expected[[type]], 1e-9)
    expect_equal(predict(fit, data, type), predict(fit, type = type))
    expect_identical(NROW(predict(fit, data[0, ], type)), 0L)
  }
  expect_equal(fit$proportions, colMeans(prior))
  expect_equal(residuals(fit), data$count - fitted(fit))
  expect_identical(
    unname(is.na(predict(fit, transform(data[1:2, ], x = c(NA, 0))))),
    c(TRUE, FALSE)
  )
})

test_that("a predicted response never depends on the outcome", {
  data <- patients()
  fit <- glmmix(event ~ x | z, data, binomial, membership = ~w, id = id)
  expected <- predict(fit, data, se.fit = TRUE)
  for (altered in list(1 - data$event, NA, "nonsense", NULL)) {
    data$event <- altered
    expect_identical(predict(fit, data, se.fit = TRUE), expected)
  }
})

test_that("standard errors of predictions agree with numerical derivatives", {
  skip_if_not_installed("numDeriv")
  data <- patients()
  fit <- glmmix(
    cbind(successes, failures) ~ x | z,
    data,
    binomial("probit"),
    membership = ~w
  )
  for (type in c("response", "subgroup", "link", "prior")) {
    gradient <- numDeriv::jacobian(
      function(estimates) {
        fit$estimates <- estimates
        c(predict(fit, data[c(1, 50), ], type))
      },
      fit$estimates
    )
    expected <- sqrt(diag(gradient %*% fit$covariance %*% t(gradient)))
    expect_near(
      predict(fit, data[c(1, 50), ], type, se.fit = TRUE)$se.fit,
      expected,
      1e-7
    )
  }
  expect_refusal(predict(fit, type = "class", se.fit = TRUE), "argument")
})

test_that("residuals of simulated responses are standard, in every family", {
  withr::local_seed(1)
  data <- patients()
  responses <- c(
    gaussian = quote(y),
    binomial = quote(cbind(successes, failures)),
    poisson = quote(count),
    negbin = quote(spread),
    Gamma = quote(time),
    inverse.gaussian = quote(time)
  )
  for (name in names(responses)) {
    family <- if (name %in% c("Gamma", "inverse.gaussian")) {
      do.call(name, list("log"))
    } else {
      name
    }
    fit <- quietly(glmmix(eval(bquote(.(responses[[name]]) ~ x)), data, family))
    residuals <- lapply(simulate(fit, 40), function(y) {
      fit$model[[1]] <- y
      cbind(residuals(fit, "quantile"), residuals(fit, "pearson"))
    })
    residuals <- do.call(rbind, residuals)
    expect_gt(ks.test(residuals[, 1], pnorm)$p.value, 1e-4)
    expect_near(
      mean(residuals[, 2]^2),
      1,
      4.5 * sd(residuals[, 2]^2) / sqrt(nrow(residuals))
    )
  }
  one <- glmmix(y ~ x, data, m = 1)
  expect_equal(residuals(one, "quantile"), residuals(one) / sigma(one))
})

test_that("simulate() keeps the response's form, the ids and the generator", {
  withr::local_seed(1)
  data <- transform(
    patients(),
    outcome = factor(event, labels = c("well", "ill")),
    far = y + 50 * (id %% 2)
  )
  fit <- glmmix(outcome ~ x, data, binomial, m = 1)
  state <- .Random.seed
  draws <- simulate(fit, 2, seed = 5)
  expect_identical(.Random.seed, state)
  expect_identical(draws, simulate(fit, 2, seed = 5))
  expect_identical(levels(draws$sim_2), c("well", "ill"))
  high <- simulate(quietly(glmmix(far ~ x, data, id = id)))[[1]] > 25
  expect_setequal(tapply(high, data$id, mean), 0:1)
})

test_that("the tidy methods agree with the plain ones", {
  data <- patients()
  data$x[2] <- NA
  test <- quick_test(count ~ x | z, data, poisson, membership = ~w, m0 = 2)
  table <- tidy(test, conf.int = TRUE, exponentiate = TRUE)
  expect_identical(table$subgroup, c(1L, 1L, 2L, 2L, NA))
  expect_equal(table$estimate, unname(exp(coef(test))))
  expect_equal(
    cbind(table$conf.low, table$conf.high),
    unname(exp(confint(test)))
  )
  expect_equal(as.data.frame(tidy(test)), test$tests)
  expect_equal(
    unlist(glance(test)[c("p.value", "AIC", "nobs")]),
    c(p.value = test$p.value, AIC = AIC(test), nobs = 239)
  )

  augmented <- augment(test, data = data)
  expect_identical(augmented$time, data$time[-2])
  expect_equal(augmented$.fitted, unname(fitted(test)))
  expect_equal(
    augmented$.posterior_2,
    unname(predict(test, type = "posterior")[, 2])
  )
  expect_named(
    augment(test, newdata = data[c("x", "z", "w")]),
    c("x", "z", "w", ".fitted", ".prior_1", ".prior_2")
  )
})

test_that("augment() refuses data that are not the fit's", {
  data <- patients()
  fit <- glmmix(y ~ log(time) | arm, data)
  expect_identical(augment(fit, data)$count, data$count)
  expect_refusal(augment(fit, data[240:1, ]), "argument")
})

test_that("a seed for simulate() leaves the caller's stream as it was", {
  withr::local_seed(1)
  before <- .Random.seed
  simulate(glmmix(dist ~ speed, cars, m = 1), seed = 5)
  simulate(published_scenarios()$normal_1_null, seed = 5)
  expect_identical(.Random.seed, before)
})
