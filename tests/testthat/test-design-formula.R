test_that("the bar says which of glm()'s columns vary", {
  data <- patients()
  expect_roles <- function(formula, varying, shared = character()) {
    names <- names(coef(glmmix(formula, data[c("y", "x", "z", "arm")], m = 1)))
    expect_identical(names, c(paste0(varying, "[1]"), shared))
  }
  intercept <- "(Intercept)"
  expect_roles(y ~ x, c(intercept, "x"))
  expect_roles(y ~ x | z, c(intercept, "x"), "z")
  expect_roles(y ~ x | 0 + z, c(intercept, "x"), "z")
  expect_roles(y ~ 0 + x, "x")
  expect_roles(y ~ 0 + x | 1, "x", intercept)
  expect_roles(y ~ 1 | z, intercept, "z")
  expect_roles(y ~ 0 + arm | z, c("armb", "armc"), c(intercept, "z"))
  expect_roles(y ~ 0 + x | 0 + z, "x", "z")
  expect_roles(y ~ z:x | x + z, c(intercept, "z:x"), c("x", "z"))
  expect_roles(y ~ x | ., c(intercept, "x"), c("z", "armb", "armc"))
  expect_roles(y ~ . - arm | log(z + 9), c(intercept, "x"), "log(z + 9)")
  expect_roles(y ~ I(x > 0 | z > 0), c(intercept, "I(x > 0 | z > 0)TRUE"))
})

test_that("a dot leaves out the columns that other arguments name", {
  data <- patients()[c("y", "x", "z", "w", "id", "frequency")]
  fit <- quietly(glmmix(
    y ~ .,
    data,
    m = 1,
    weights = frequency,
    offset = z,
    id = id,
    membership = ~w
  ))
  expect_named(coef(fit), c("(Intercept)[1]", "x[1]"))
})

test_that("update() addresses both parts", {
  data <- patients()
  fit <- glmmix(y ~ x + w | z + arm, data, m = 1)
  expect_updated <- function(change, expected) {
    expect_identical(
      deparse1(update(fit, change, evaluate = FALSE)$formula),
      expected
    )
  }
  expect_updated(. ~ . - z, "y ~ x + w | arm")
  expect_updated(. ~ . - z - arm - w, "y ~ x")
  expect_updated(. ~ . + id, "y ~ x + w + id | z + arm")
  expect_updated(. ~ . | . + id, "y ~ x + w | z + arm + id")
  expect_updated(time ~ ., "time ~ x + w | z + arm")
  expect_updated(. ~ z, "y ~ z")
  expect_same_fit(update(fit, . ~ . - z, m = 2), glmmix(y ~ x + w | arm, data))
})

test_that("options go by full name, and override control", {
  fit <- glmmix(
    dist ~ speed,
    cars,
    starts = 3,
    control = emtest_control(starts = 9, maxit = 99)
  )
  expect_identical(
    fit$control[c("starts", "maxit")],
    list(starts = 3L, maxit = 99L)
  )
  expect_refusal(emtest(dist ~ speed, cars, gaussian, 2), "argument")
  expect_refusal(emtest(dist ~ speed, cars, replicats = 99), "argument")
  expect_refusal(emtest(dist ~ speed, cars, seed = 1), "argument")
  expect_refusal(emtest(dist ~ speed, cars, zzz = 1), "argument")
  expect_refusal(emtest_control(iter = 2), "argument")
  expect_refusal(emtest_control(beta = c(0.1, 0.3)), "argument")
  expect_refusal(emtest_control(C = -1), "argument")
  expect_refusal(emtest(dist ~ speed, cars, method = "exact"), "argument")
  expect_refusal(emtest(dist ~ speed, cars, level = 5), "argument")
  expect_refusal(predict(fit, new_data = cars), "argument")
  expect_refusal(emtest(dist ~ speed, cars, no_effect = ~speed), "argument")
})

test_that("a formula can have hundreds of terms, with a bar deep inside", {
  withr::local_seed(1)
  data <- data.frame(matrix(rnorm(400 * 301), 400))
  formula <- reformulate(names(data)[-1], "X1")
  expect_near(coef(glmmix(formula, data, m = 1)), coef(lm(formula, data)), 1e-8)
  grouped <- reformulate(c("(1 | X2)", names(data)[-1:-2]), "X1")
  expect_error(glmmix(grouped, data), "id = X2", class = "emtest_error_formula")
})
