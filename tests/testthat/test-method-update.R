test_that("update() takes from the caller what the changes name", {
  data <- patients()
  degree <- 1
  fit <- glmmix(y ~ poly(x, degree), data, m = 1)
  degree <- 3
  expect_length(coef(update(fit, . ~ poly(x, degree))), 4)
  expect_length(coef(update(fit, m = 1)), 2)
  expect_equal(nobs(update(fit, subset = id <= 10 * degree)), 120)
})

test_that("update() can add a first shared term", {
  data <- patients()
  names_after <- function(formula) {
    names(coef(update(glmmix(formula, data, m = 1), . ~ . | . + z)))
  }
  expect_identical(names_after(y ~ x), c("(Intercept)[1]", "x[1]", "z"))
  expect_identical(names_after(y ~ 0 + x), c("x[1]", "z"))
})

test_that("update() keeps the values that a loop's variable had", {
  data <- trial()
  sets <- split(data, data$site)
  families <- list(gaussian(), gaussian(), gaussian("log"))
  fits <- list()
  for (k in 1:3) {
    control <- emtest_control(starts = k)
    family <- families[[k]]
    fits[[k]] <- suppressWarnings(list(
      glmmix(y ~ dose, data, family, m = k, maxit = 100 * k, control = control),
      glmmix(y ~ dose, sets[[k]], m = 1),
      glmmix(y ~ dose, data, m = 1, subset = site == k),
      glmmix(y ~ dose, subset(data, site == k), m = 1)
    ))
  }
  for (fit in fits[[2]]) {
    again <- expect_no_warning(update(fit))
    expect_identical(again$control, fit$control)
    expect_same_fit(again, fit)
  }
  expect_identical(update(fits[[2]][[1]], . ~ . | age)$m, 2L)
})

test_that("update() says when its data are gone or have changed", {
  skip_if_not_installed("magrittr")
  `%>%` <- magrittr::`%>%`
  data <- trial()
  piped <- data %>% glmmix(y ~ dose, data = .)
  expect_refusal(update(piped, m = 1), "argument")
  expect_equal(nobs(update(piped, data = data[1:200, ])), 200)
  local_fit <- (function(rows) glmmix(y ~ dose, rows))(data)
  expect_refusal(update(local_fit, m = 1), "argument")

  fit <- glmmix(y ~ dose, data)
  data$extra <- replace(data$age, 1, NA)
  expect_no_warning(update(fit, . ~ . | extra))
  data$dose <- 10 * data$dose
  expect_caution(update(fit, m = 1), "changed_data")
})
