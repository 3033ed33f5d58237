models <- function(data) {
  one <- function(response, family, link, ..., fit = list()) {
    object <- family_object(list(family = family, link = link))
    y <- as.matrix(eval(response, data))[, 1]
    list(
      fit = quietly(do.call(
        glmmix,
        c(list(eval(bquote(.(response) ~ x | z)), data, object), fit)
      )),
      plain = plain_model(data, y, family, link, ...)
    )
  }
  trials <- quote(cbind(successes, failures))
  list(
    one(quote(y), "gaussian", "identity"),
    one(quote(y), "gaussian", "identity", fit = list(variance = "unequal")),
    one(quote(count), "poisson", "log"),
    one(quote(spread), "negbin", "log"),
    one(quote(time), "Gamma", "log"),
    one(
      quote(time),
      "inverse.gaussian",
      "log",
      unit = data$id,
      fit = list(id = quote(id))
    ),
    one(trials, "binomial", "logit", trials = 12, spread = 0.1),
    one(
      trials,
      "binomial",
      "cloglog",
      trials = 12,
      spread = 0.1,
      u = cbind(1, data$w),
      fit = list(membership = ~w)
    ),
    one(
      quote(event),
      "binomial",
      "probit",
      spread = 0.1,
      u = cbind(1, data$w),
      unit = data$id,
      fit = list(membership = ~w, id = quote(id))
    )
  )
}

test_that("fits, errors and sandwiches agree with numerical derivatives", {
  skip_if_not_installed("numDeriv")
  skip_if_not_installed("sandwich")
  for (model in models(patients())) {
    estimates <- coef(model$fit, full = TRUE)
    expect_near(logLik(model$fit), sum(model$plain$by_unit(estimates)), 1e-8)
    expect_near(model$fit$objective, model$plain$objective(estimates), 1e-8)
    expect_near(
      numDeriv::grad(model$plain$objective, estimates, estimates = estimates),
      0 * estimates,
      1e-4
    )

    covariance <- solve(
      -numDeriv::hessian(
        model$plain$objective,
        estimates,
        method.args = list(d = 0.01),
        estimates = estimates
      )
    )
    scale <- tcrossprod(sqrt(diag(covariance)))
    expect_near(vcov(model$fit, full = TRUE) / scale, covariance / scale, 1e-4)
    expect_identical(vcov(model$fit), vcov(model$fit, full = TRUE)[1:5, 1:5])

    influence <- numDeriv::jacobian(model$plain$by_unit, estimates) %*%
      covariance
    expect_near(
      sandwich::sandwich(model$fit) / scale[1:5, 1:5],
      (crossprod(influence) / scale)[1:5, 1:5],
      1e-4
    )
  }
})

test_that("robust errors work with weights, clusters and coeftest()", {
  skip_if_not_installed("lmtest")
  data <- patients()
  repeated <- data[rep(1:240, data$frequency), ]
  fit <- glmmix(count ~ x | z, data, poisson, weights = frequency)
  expect_equal(
    sandwich::sandwich(fit),
    sandwich::sandwich(glmmix(count ~ x | z, repeated, poisson)),
    tolerance = 1e-5
  )

  data$x[3] <- NA
  one <- glmmix(count ~ x | z, data, poisson, m = 1)
  reference <- glm(count ~ x + z, poisson, data)
  expect_equal(
    lmtest::coeftest(one, sandwich::vcovCL, cluster = data$id)[1:3, ],
    lmtest::coeftest(reference, sandwich::vcovCL, cluster = data$id)[1:3, ],
    tolerance = 1e-4,
    ignore_attr = TRUE
  )
})

test_that("the summary agrees with its definitions", {
  data <- patients()
  fit <- glmmix(y ~ x + arm | z, data)
  summary <- summary(fit)
  estimates <- coef(fit, full = TRUE)
  errors <- sqrt(diag(vcov(fit, full = TRUE)))
  expect_equal(summary$one_group, coef(lm(y ~ x + arm + z, data)))
  expect_equal(
    summary$subgroups$std.error,
    rep(prod(fit$proportions) * errors[["membership:(Intercept)[2]"]], 2),
    tolerance = 1e-6
  )
  expect_equal(
    unlist(summary$dispersion),
    sigma(fit) * c(1, errors[["log(sigma)"]]),
    ignore_attr = TRUE
  )
  expect_equal(summary$subgroups$size, tabulate(predict(fit, type = "class")))

  posterior <- predict(fit, type = "posterior")
  entropy <- -sum(posterior * log(posterior))
  expect_equal(
    summary$criteria[c("ICL", "entropy")],
    c(ICL = BIC(fit) + 2 * entropy, entropy = 1 - entropy / (240 * log(2)))
  )

  contrast <- matrix(
    0,
    2,
    length(estimates),
    dimnames = list(NULL, names(estimates))
  )
  contrast[, c("armb[1]", "armc[1]", "armb[2]", "armc[2]")] <- c(
    diag(2),
    -diag(2)
  )
  difference <- contrast %*% estimates
  wald <- drop(
    t(difference) %*%
      solve(contrast %*% vcov(fit, full = TRUE) %*% t(contrast), difference)
  )
  expect_equal(
    as.list(summary$heterogeneity[3, ]),
    list(term = "arm", statistic = wald, df = 2, p.value = exp(-wald / 2))
  )
})

test_that("with id, BIC counts ids", {
  fit <- glmmix(y ~ x, patients(), id = id)
  expect_equal(BIC(fit), -2 * c(logLik(fit)) + 6 * log(60))
  expect_equal(nobs(fit), 240)
})

test_that("bootstrap intervals are close to Wald's, even when labels swap", {
  withr::local_seed(1)
  # With equal shares, which subgroup is the larger changes between refits.
  second <- rep(0:1, 100)
  data <- data.frame(
    w = rnorm(200),
    y = 6 * second + rnorm(200, sd = 0.7 + 0.6 * second)
  )
  fit <- glmmix(y ~ 1, data, variance = "unequal", membership = ~w)
  errors <- sqrt(diag(vcov(fit, full = TRUE)))
  wald <- confint(fit, full = TRUE, level = 0.9)
  expect_equal(wald[, "95 %"], coef(fit, full = TRUE) + qnorm(0.95) * errors)
  bootstrap <- confint(
    fit,
    full = TRUE,
    level = 0.9,
    method = "bootstrap",
    replicates = 200
  )
  expect_near(bootstrap / errors, wald / errors, 0.75)
  expect_identical(rownames(confint(fit, 2)), "(Intercept)[2]")
  expect_refusal(confint(fit, "x"), "argument")
})
