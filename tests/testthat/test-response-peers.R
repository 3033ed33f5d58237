# One subgroup of the models beyond glm(), against other packages.

test_that("censored Gaussian and Student fits are those of survreg()", {
  data <- patients()
  responses <- with(
    data,
    list(
      survival::Surv(pmax(y, 0.2), y > 0.2, type = "left"),
      survival::Surv(pmin(y, 2 + w), y < 2 + w),
      survival::Surv(
        floor(y),
        ifelse(y > 3, NA, ceiling(y)),
        type = "interval2"
      )
    )
  )
  for (response in responses) {
    for (df in list(NULL, 4)) {
      family <- if (is.null(df)) {
        gaussian()
      } else {
        glmmix_family("student", df = df)
      }
      fit <- glmmix(response ~ x | z, data, family, m = 1)
      peer <- survival::survreg(
        response ~ x + z,
        data,
        dist = if (is.null(df)) "gaussian" else "t",
        parms = df
      )
      expect_near(logLik(fit), logLik(peer), 1e-6)
      expect_near(coef(fit, full = TRUE), c(coef(peer), log(peer$scale)), 1e-5)
      expect_near(vcov(fit, full = TRUE), vcov(peer), 1e-6)
    }
  }
})

test_that("a changing sigma is that of gls(), and an offset that of lm()", {
  skip_if_not_installed("nlme")
  fit <- glmmix(dist ~ speed, cars, m = 1, dispersion = ~speed)
  peer <- nlme::gls(
    dist ~ speed,
    cars,
    weights = nlme::varExp(form = ~speed),
    method = "ML"
  )
  expect_near(logLik(fit), logLik(peer), 1e-6)
  expect_near(
    coef(fit, full = TRUE),
    c(coef(peer), log(sigma(peer)), coef(peer$modelStruct$varStruct)),
    1e-4
  )

  data <- patients()
  peer <- lm(y ~ x + offset(z), data, weights = time)
  precise <- ~ offset(-0.5 * log(time))
  fit <- glmmix(y ~ x + offset(z), data, m = 1, dispersion = precise)
  expect_near(c(coef(fit), logLik(fit)), c(coef(peer), logLik(peer)), 1e-7)
  known <- update(fit, sigma = 2)
  expect_near(vcov(known), 4 * summary(peer)$cov.unscaled, 1e-8)
})

test_that("zero-inflated fits are those of pscl", {
  skip_if_not_installed("pscl")
  data <- package_data("quine", "MASS")
  data$Days[seq(1, 146, by = 6)] <- 0
  for (counts in c("poisson", "negbin")) {
    fit <- glmmix(
      Days ~ Eth | Age,
      data,
      paste0("zero_inflated_", counts),
      m = 1
    )
    peer <- pscl::zeroinfl(
      Days ~ Eth + Age | 1,
      data,
      dist = counts,
      reltol = 1e-14
    )
    expect_near(logLik(fit), logLik(peer), 1e-6)
    expect_near(fitted(fit), fitted(peer), 1e-3)
    expect_near(
      summary(fit)$dispersion$estimate,
      c(peer$theta, plogis(coef(peer, "zero"))),
      1e-4
    )
  }
})

test_that("the shape penalty is what the help says", {
  fit <- glmmix(dist ~ speed, cars, "sinh_arcsinh", m = 1)
  shapes <- coef(fit, full = TRUE)[c("skew", "log(tail)")]
  expect_near(fit$loglik - fit$objective, 0.1 * sum(shapes^2), 1e-10)
  fit <- update(fit, family = "student", shape_penalty = 2)
  df <- summary(fit)$dispersion["df", "estimate"]
  expect_near(fit$loglik - fit$objective, 2 * log(df / 8)^2, 1e-10)
  normal <- update(
    fit,
    family = glmmix_family("sinh_arcsinh", skew = 0, tail = 1)
  )
  expect_same_fit(update(normal, m = 2), glmmix(dist ~ speed, cars), 1e-5)
})

test_that("mixtures reach the log-likelihoods of a wide search in plain R", {
  student <- glmmix_family("student", df = 4)
  geyser <- transform(MASS::geyser, seen = pmax(duration, 2))
  floored <- survival::Surv(seen, duration > 2, type = "left") ~ 1 | waiting
  reached <- sapply(1:2, function(m) {
    c(
      logLik(glmmix(Gas ~ Temp, MASS::whiteside, student, m = m)),
      logLik(glmmix(floored, geyser, gaussian, m = m))
    )
  })
  expect_near(reached, c(-74.146, -401.096, -49.894, -322.873), 0.01)
})

test_that("units, origins and row order change no new model's statistic", {
  data <- simulate(family_scenario("sinh_arcsinh"), n = 200, seed = 1)
  statistic <- function(data, floor) {
    data$seen <- survival::Surv(
      pmax(data$y, floor),
      data$y > floor,
      type = "left"
    )
    quick_test(seen ~ x | z, data, "sinh_arcsinh", dispersion = ~w)$statistic
  }
  moved <- transform(
    data[200:1, ],
    y = 1e4 * y + 7,
    w = 1e3 * w + 1e5,
    x = x / 50
  )
  expect_near(statistic(moved, 5007), statistic(data, 0.5), 1e-3)
})

test_that("the new models refuse what they cannot fit", {
  data <- patients()
  surv <- survival::Surv
  expect_refusal(glmmix(surv(y, x > 9) ~ x, data, gaussian), "response")
  expect_refusal(glmmix(surv(y, x > 0) ~ x, data), "response")
  expect_refusal(
    glmmix(surv(time, time + 1, x > 0) ~ x, data, Gamma),
    "response"
  )
  expect_refusal(glmmix(surv(y, x > 0) ~ x, data, Gamma), "response")
  expect_refusal(glmmix(y ~ x, data, "zero_inflated_poisson"), "response")
  expect_refusal(glmmix(event ~ x, data, "betabinomial"), "unidentified")
  expect_refusal(
    emtest(surv(y, y + 1, type = "interval2") ~ x, data, gaussian),
    "method"
  )
  expect_refusal(
    emtest(y ~ x, data, dispersion = ~w, method = "asymptotic"),
    "method"
  )
  expect_refusal(glmmix(count ~ x, data, poisson, dispersion = ~w), "family")
  expect_refusal(glmmix(y ~ x, data, dispersion = ~ 0 + w), "formula")
  expect_refusal(glmmix(y ~ x, data, dispersion = ~y), "formula")
  expect_refusal(glmmix_family("student", nu = 4), "family")
  expect_refusal(glmmix_family("zero_inflated_poisson", zero = 2), "argument")
  foreign <- structure(
    list(family = "student", link = "identity"),
    class = "family"
  )
  expect_refusal(glmmix(y ~ x, data, foreign), "family")
})

test_that("a dispersion formula drops rows and columns as the others do", {
  data <- transform(patients(), copy = 2 * w, gappy = replace(w, 1:4, NA))
  fit <- expect_caution(
    glmmix(y ~ x, data, dispersion = ~ w + copy + arm),
    "aliased"
  )
  expect_identical(
    is.na(coef(fit, full = TRUE)[paste0(
      "log(sigma):",
      c("w", "copy", "armb")
    )]),
    c(FALSE, TRUE, FALSE),
    ignore_attr = TRUE
  )
  fit <- glmmix(y ~ x, data, dispersion = ~gappy, na.action = na.exclude)
  expect_identical(unname(which(is.na(residuals(fit)))), 1:4)
  expect_equal(predict(fit, data["x"])[-(1:4)], fitted(fit)[-(1:4)])
})

test_that("survival's special terms are not taken for covariates", {
  for (term in c("strata(sex)", "survival::cluster(inst)", "frailty(inst)")) {
    model <- reformulate(c("age", term), quote(survival::Surv(time, status)))
    environment(model) <- asNamespace("survival")
    expect_refusal(glmmix(model, survival::lung, Gamma("log")), "formula")
  }
})

test_that("update() adds to a dispersion formula", {
  fit <- glmmix(y ~ x, patients(), m = 1, dispersion = ~x)
  expect_same_fit(
    update(fit, dispersion = ~ . + z),
    glmmix(y ~ x, patients(), m = 1, dispersion = ~ x + z)
  )
})

test_that("a fit to intervals is no pilot, since they cannot be drawn", {
  fit <- glmmix(
    survival::Surv(floor(y), floor(y) + 1, type = "interval2") ~ x,
    patients(),
    gaussian
  )
  expect_error(as_scenario(fit), "interval", class = "emtest_error")
})

test_that("a censored Gamma response with little noise has its likelihood", {
  withr::local_seed(1)
  for (shape in c(1e5, 1e8)) {
    y <- rgamma(100, shape, shape / 50)
    exact <- y < 50
    fit <- glmmix(
      survival::Surv(pmin(y, 50), exact) ~ 1,
      family = Gamma("log"),
      m = 1
    )
    loglik <- function(parameters) {
      shape <- exp(-parameters[[2]])
      rate <- shape / exp(parameters[[1]])
      sum(dgamma(y[exact], shape, rate, log = TRUE)) +
        sum(!exact) * pgamma(50, shape, rate, lower.tail = FALSE, log.p = TRUE)
    }
    estimates <- coef(fit, full = TRUE)
    errors <- sqrt(diag(vcov(fit, full = TRUE)))
    expect_true(fit$converged)
    expect_equal(c(logLik(fit)), loglik(estimates), tolerance = 1e-6)
    # In standard errors, the information is the inverse of a correlation.
    information <- -optimHess(
      c(0, 0),
      function(step) loglik(estimates + step * errors),
      control = list(ndeps = c(0.01, 0.01))
    )
    expect_equal(diag(solve(information)), c(1, 1), tolerance = 1e-3)
  }
})
