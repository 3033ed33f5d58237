# Every registered family meets these tests, and needs its entry in
# helper-families.R. The core's own conformance test has the rest.

skip_if_not_installed("numDeriv")
skip_if_not_installed("statmod")

fit_scenario <- function(scenario, data, ...) {
  glmmix(
    y ~ x | z,
    data,
    family_object(scenario$family),
    dispersion = scenario$dispersion_formula,
    ...
  )
}

# The fit is at the maximum of the plain likelihood, with its curvature.
expect_plain_maximum <- function(fit, data) {
  estimates <- coef(fit, full = TRUE)
  loglik <- function(values) {
    sum(log(rowSums(plain_joint(
      fit,
      data,
      setNames(values, names(estimates))
    ))))
  }
  expect_near(logLik(fit), loglik(estimates), 1e-7)
  errors <- sqrt(diag(vcov(fit, full = TRUE)))
  expect_near(numDeriv::grad(loglik, estimates) * errors, 0 * errors, 1e-3)
  hessian <- numDeriv::hessian(
    loglik,
    estimates,
    method.args = list(d = 0.01, r = 2)
  )
  expect_near(sqrt(diag(solve(-hessian))) / errors, errors / errors, 1e-3)
  expect_near(
    predict(fit, data, "posterior"),
    proportions(plain_joint(fit, data), 1),
    1e-8
  )
}

for (name in families_with_mean()) {
  scenario <- family_scenario(name)
  data <- simulate(scenario, n = 400, seed = 1)
  continuous <- !is_discrete(scenario$family)

  test_that(paste(name, "agrees with plain R, and recovers its truth"), {
    first <- data[attr(data, "subgroup") == 1, ]
    expect_plain_maximum(
      fit_scenario(scenario, first, m = 1, shape_penalty = 0),
      first
    )
    fit <- fit_scenario(scenario, data, spread = 0, shape_penalty = 0)
    expect_plain_maximum(fit, data)
    shapes <- transformed_shapes(scenario$family, scenario$shapes)
    dispersion <- if (!is.null(scenario$dispersion_formula)) {
      c(log(scenario$dispersion[1]), 0.3)
    }
    truth <- c(scenario$varying, 0.3, qlogis(0.35), dispersion, shapes)
    errors <- sqrt(diag(vcov(fit, full = TRUE)))
    expect_near(coef(fit, full = TRUE) / errors, truth / errors, 4)

    y <- as.matrix(data$y)[, 1]
    cdf <- function(y) {
      Reduce(
        `+`,
        lapply(plain_laws(fit, data), function(at) {
          at$share * plain_families[[name]]$cdf(y, at)
        })
      )
    }
    place <- withr::with_seed(1, runif(400))
    expect_near(
      pnorm(withr::with_seed(1, residuals(fit, "quantile"))),
      place * cdf(y) + (1 - place) * cdf(y - !continuous),
      1e-8
    )
  })

  test_that(paste(name, "predicts its mean, with that mean's error"), {
    fit <- fit_scenario(scenario, data)
    draws <- vapply(
      simulate(fit, 300, seed = 1),
      function(y) as.matrix(y)[, 1],
      numeric(400)
    )
    standard <- (draws / scenario$trials - fitted(fit)) *
      residuals(fit, "pearson") /
      residuals(fit)
    expect_near(c(mean(standard), sd(standard)), 0:1, 0.03)
    at <- function(values) predict(`$<-`(fit, "estimates", values), data[1:3, ])
    gradient <- numDeriv::jacobian(at, fit$estimates)
    expect_equal(
      unname(predict(fit, data[1:3, ], se.fit = TRUE)$se.fit),
      sqrt(diag(gradient %*% fit$covariance %*% t(gradient))),
      tolerance = 1e-6
    )
  })

  if (continuous) {
    test_that(paste(name, "takes every kind of censoring"), {
      limits <- quantile(data$y, c(0.1, 0.9))
      lower <- ifelse(data$y < limits[1], NA, pmin(data$y, limits[2]))
      upper <- ifelse(data$y > limits[2], NA, pmax(data$y, limits[1]))
      upper[1:40] <- upper[1:40] + 0.2
      data$y <- survival::Surv(lower, upper, type = "interval2")
      expect_plain_maximum(
        fit_scenario(scenario, data, shape_penalty = 0),
        data
      )
    })
  }
}
