# What a result takes from its caller, and from data given to it later.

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

test_that("columns can be named through another function's dots", {
  data <- patients()
  # Counts without the correlation within ids, of which a fit would warn.
  data$count <- withr::with_seed(1, rpois(nrow(data), 3 + 9 * (data$id %% 2)))
  data$frequency <- 1 + (data$id == 1)
  expected <- glmmix(
    count ~ x,
    data,
    poisson,
    id = id,
    weights = frequency,
    starts = 3
  )
  fit <- lapply(
    list(count ~ x),
    glmmix,
    data = data,
    family = poisson,
    id = id,
    weights = frequency,
    starts = 3
  )[[1]]
  expect_same_fit(fit, expected)
  expect_same_fit(update(fit), expected)
  expect_refusal(glmmix(y ~ x, data, id = "id"), "argument")
})

test_that("augment() refuses data that are not the fit's", {
  data <- patients()
  fit <- glmmix(y ~ log(time) | arm, data)
  expect_identical(augment(fit, data)$count, data$count)
  expect_refusal(augment(fit, data[240:1, ]), "argument")
})

test_that("times in new data are read in the units of the fit", {
  data <- transform(
    patients(),
    date = as.Date("2020-01-01") + id,
    wait = as.difftime(time, units = "days")
  )
  fit <- glmmix(y ~ wait | date, data)
  in_hours <- data
  units(in_hours$wait) <- "hours"
  expect_equal(predict(fit, in_hours), fitted(fit))
  expect_refusal(
    predict(fit, transform(data, date = as.POSIXct(date))),
    "newdata"
  )
  expect_no_warning(ggplot2::ggplot_build(autoplot(fit, "curves")))
})

test_that("new data need exactly the names that were columns", {
  data <- transform(patients(), pi = time)
  settings <- list(degree = 2)
  fit <- glmmix(
    y ~ poly(x, settings$degree) | sapply(pi, function(v) log(v)),
    data,
    m = 1
  )
  expect_equal(predict(fit, data[c("x", "pi")]), fitted(fit))
  expect_refusal(predict(fit, data["x"]), "newdata")
})

test_that("missing codes, blank ids and stray contrasts are noticed", {
  skip_if_not_installed("haven")
  data <- patients()
  data$coded <- haven::labelled_spss(replace(data$x, 1:3, -99), na_values = -99)
  expect_equal(nobs(glmmix(y ~ I(coded / 2), data)), 237)
  expect_refusal(
    glmmix(y ~ x, data, id = replace(as.character(id), 2, "")),
    "variable"
  )
  expect_refusal(
    glmmix(y ~ arm, data, contrasts = list(amr = "contr.sum")),
    "argument"
  )
})

test_that("a scenario's coefficients go by name, and a void study says why", {
  draw <- function(varying) {
    simulate(glmmix_scenario(y ~ x1 + z, uniform_covariates, varying), seed = 1)
  }
  expect_identical(draw(c(z = 5, x1 = 1, `(Intercept)` = 0)), draw(c(0, 1, 5)))
  expect_error(draw(c(a = 5, x1 = 1, z = 0)), class = "emtest_error_scenario")
  null <- published_scenarios()$normal_1_null
  expect_caution(emtest_study(null, 2, datasets = 2), "all_refused")
  expect_error(
    quietly(emtest_tune(null, 2, datasets = 2)),
    class = "emtest_error_scenario"
  )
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

test_that("an id given through a wrapper is found in new data", {
  data <- patients()
  expected <- predict(glmmix(y ~ x, data, id = id), type = "class")
  wrapper <- function(data, name) glmmix(y ~ x, data, id = data[[name]])
  for (fit in list(wrapper(data, "id"), glmmix(y ~ x, data, id = data$id))) {
    expect_identical(predict(fit, data, type = "class"), expected)
  }
  other <- data
  fit <- glmmix(y ~ x, data, id = other$id)
  expect_refusal(predict(fit, data, type = "class"), "newdata")
})

test_that("a seed for simulate() leaves the caller's stream as it was", {
  withr::local_seed(1)
  before <- .Random.seed
  simulate(glmmix(dist ~ speed, cars, m = 1), seed = 5)
  simulate(published_scenarios()$normal_1_null, seed = 5)
  expect_identical(.Random.seed, before)
})
