test_that("bend() completes a natural spline, and normal scores undo a log", {
  data <- withr::with_seed(
    1,
    data.frame(psa = rlnorm(300, 0, 0.7), y = rnorm(300))
  )
  knots <- quantile(data$psa, 1:3 / 4, type = 2)
  fit <- glmmix(y ~ psa | bend(psa, 4), data, m = 1)
  spline <- lm(y ~ splines::ns(psa, knots = knots), data)
  expect_equal(predict(fit, data[1:2, ]), fitted(spline)[1:2])
  fit <- glmmix(y ~ psa | bend(psa, 3, free_ends = TRUE), data, m = 1)
  expect_equal(
    predict(fit, data[1:2, ]),
    fitted(lm(y ~ poly(psa, 3), data))[1:2]
  )
  values <- exp(qnorm(ppoints(5000)))
  expect_near(normal_scores(values)[100:4900], log(values)[100:4900], 0.04)
  fit <- glmmix(y ~ normal_scores(psa), data, m = 1)
  expect_equal(predict(fit, data[1:2, ]), fitted(fit)[1:2])
  expect_refusal(bend(c(1, 1, 1)), "argument")
})
