tight <- glm.control(epsilon = 1e-14, maxit = 200)

test_that("one subgroup is glm(), for every family and link", {
  data <- patients()
  data$level <- 4 + data$y
  responses <- c(
    gaussian = quote(level),
    binomial = quote(cbind(successes, failures)),
    poisson = quote(round(3 * level)),
    Gamma = quote(level),
    inverse.gaussian = quote(level)
  )
  for (name in names(responses)) {
    for (link in families()[[name]]$links) {
      family <- do.call(name, list(link = link))
      fit <- glmmix(
        eval(bquote(.(responses[[name]]) ~ x | z + arm)),
        data,
        family,
        m = 1
      )
      reference <- glm(
        eval(bquote(.(responses[[name]]) ~ x + z + arm)),
        family,
        data,
        control = tight
      )
      expect_near(coef(fit), coef(reference), 1e-6)
      # For the Gamma family, glm() plugs in a dispersion that is not the
      # maximum.
      if (name == "Gamma") {
        expect_equal(
          1 / sigma(fit)^2,
          MASS::gamma.shape(reference, eps.max = 1e-9)$alpha,
          tolerance = 1e-6
        )
      } else {
        expect_near(logLik(fit), logLik(reference), 1e-6)
        expect_near(
          c(AIC(fit), BIC(fit)),
          c(AIC(reference), BIC(reference)),
          1e-5
        )
      }
    }
  }
})

test_that("the negative binomial is glm.nb(), or glm() at a fixed shape", {
  data <- transform(patients(), spread = spread + 20)
  for (link in families()$negbin$links) {
    fit <- glmmix(spread ~ x | z, data, negbin(link), m = 1)
    reference <- do.call(
      MASS::glm.nb,
      list(spread ~ x + z, data, link = link, control = glm.control(1e-12, 200))
    )
    expect_near(
      coef(fit, full = TRUE),
      c(coef(reference), log(reference$theta)),
      1e-5
    )
    expect_near(logLik(fit), logLik(reference), 1e-6)
  }
  family <- MASS::negative.binomial(1.23456789)
  fit <- glmmix(spread ~ x | z, data, family, m = 1)
  expect_near(
    coef(fit, full = TRUE),
    coef(glm(spread ~ x + z, family, data, control = tight)),
    1e-6
  )
  expect_identical(family(fit)$family, family$family)
})

test_that("large counts take the negative binomial's other branch", {
  data <- transform(patients(), spread = 150 * spread + count)
  fit <- glmmix(spread ~ x, data, "negbin", m = 1)
  reference <- MASS::glm.nb(spread ~ x, data, control = glm.control(1e-12, 200))
  expect_near(logLik(fit), logLik(reference), 1e-6)
  expect_equal(
    summary(fit)$dispersion$std.error,
    reference$SE.theta,
    tolerance = 1e-3
  )
})

test_that("weights and offsets are glm() on the repeated rows", {
  data <- patients()
  repeated <- data[rep(seq_len(nrow(data)), data$frequency), ]
  cases <- list(
    gaussian = y ~ x + offset(w),
    binomial = event ~ x + offset(w),
    poisson = count ~ x + offset(w)
  )
  for (family in names(cases)) {
    fit <- quietly(glmmix(
      cases[[family]],
      data,
      family,
      m = 1,
      weights = frequency,
      offset = z / 3
    ))
    reference <- glm(
      cases[[family]],
      family,
      repeated,
      offset = z / 3,
      control = tight
    )
    expect_near(
      c(coef(fit), logLik(fit)),
      c(coef(reference), logLik(reference)),
      1e-6
    )
    expect_equal(nobs(fit), nobs(reference))
    correction <- if (family == "gaussian") 1 - 2 / nobs(fit) else 1
    expect_equal(
      vcov(fit),
      vcov(reference) * correction,
      tolerance = 1e-6,
      ignore_attr = TRUE
    )
  }
})

test_that("a weight of 3 equals the row three times in a mixture too", {
  data <- patients()
  repeated <- data[rep(seq_len(nrow(data)), data$frequency), ]
  for (extra in list(
    list(),
    list(id = quote(id)),
    list(membership = ~w, variance = "unequal")
  )) {
    weighted <- do.call(
      quick_test,
      c(list(y ~ x | z, data, weights = quote(frequency), m0 = 2), extra)
    )
    plain <- do.call(quick_test, c(list(y ~ x | z, repeated, m0 = 2), extra))
    expect_same_fit(weighted, plain)
    expect_equal(vcov(weighted), vcov(plain), tolerance = 1e-5)
    expect_equal(glance(weighted$fit), glance(plain$fit), tolerance = 1e-6)
    expect_near(statistics_of(weighted), statistics_of(plain), 1e-4)
    # Under one seed both draw the same rows.
    nulls <- lapply(list(weighted, plain), function(test) {
      withr::with_seed(
        1,
        quietly(update(test, m0 = 1, replicates = 5))
      )$null_statistics[[1]]
    })
    expect_near(nulls[[1]], nulls[[2]], 1e-4)
  }
})
