skip_unless_full()

test_that("Gaussian ties are flagged, and a collapse is no fit", {
  withr::local_seed(1)
  data <- data.frame(
    x = rnorm(100),
    zeros = c(numeric(60), rnorm(40, 3)),
    few = rep(1:2, 50)
  )
  fit <- expect_flagged(
    "unsuitable_family",
    zeros ~ x,
    data,
    variance = "unequal"
  )
  expect_gt(min(sigma(fit)), 1e-3)
  expect_flagged("unsuitable_family", few ~ x, data, m = 1)
  collapsed <- expect_flagged("collapsed", few ~ 1, data)
  expect_false(collapsed$converged)
  expect_true(all(is.na(vcov(collapsed))))
})
