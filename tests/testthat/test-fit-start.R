test_that("start takes a fit, coefficients or labels", {
  data <- patients()
  fit <- glmmix(y ~ x | z, data)
  labels <- predict(fit, type = "class")
  starts <- list(
    fit,
    coef(fit),
    unname(coef(fit, full = TRUE)),
    rev(coef(fit)),
    coef(fit, type = "matrix")[, 2:1],
    labels,
    c("late", "early")[labels]
  )
  for (start in starts) {
    expect_same_fit(glmmix(y ~ x | z, data, start = start), fit, 1e-5)
  }
  expect_identical(quietly(glmmix(y ~ x | z, data, start = data$arm))$m, 3L)
  expect_refusal(glmmix(y ~ x | z, data, start = 1:3 / 7), "start")
  expect_refusal(glmmix(y ~ x | z, data, m = 3, start = fit), "start")
  expect_refusal(glmmix(y ~ w | z, data, start = fit), "start")
})
