test_that("a result keeps of its caller only what its formula names", {
  make <- function(fitter, ...) {
    ballast <- runif(2e5)
    data <- patients()
    k <- 2
    halve <- function(x) if (length(x) > 1) vapply(x, halve, 0) else x / k
    formula <- count ~ poly(x, k) | halve(z)
    do.call(fitter, list(formula, quote(data), poisson(), membership = ~w, ...))
  }
  for (result in list(make(glmmix), make(emtest, m0 = 2, replicates = 19))) {
    bytes <- serialize(result, NULL)
    expect_lt(length(bytes), 2e5)
    expect_equal(predict(unserialize(bytes), patients()), fitted(result))
  }
})

test_that("a result from a newer release is refused by name", {
  test <- quick_test(dist ~ speed, cars)
  newer <- function(object) `$<-`(object, "format_version", format_version + 1L)
  expect_refusal(coef(newer(test)), "format")
  methods <- c(
    print,
    summary,
    coef,
    vcov,
    confint,
    predict,
    residuals,
    simulate,
    logLik,
    nobs,
    sigma,
    formula,
    tidy,
    glance,
    augment,
    autoplot,
    update,
    function(x) emtest_study(x, 50)
  )
  for (object in list(test, test$fit)) {
    for (method in methods) {
      expect_error(method(newer(object)), class = "emtest_error_format")
    }
  }
  expect_error(
    simulate(newer(as_scenario(test))),
    class = "emtest_error_format"
  )
})
