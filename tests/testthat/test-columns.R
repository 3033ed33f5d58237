# Columns and terms whose numbers could change their meaning on the way.

test_that("a term that summarises its column keeps the fitted summary", {
  data <- transform(trial(), age = replace(age, 5, NA))
  formulas <- c(
    y ~ dose | I(age - mean(age, na.rm = TRUE)),
    y ~ dose | I(scale(age)^2),
    y ~ dose | cut(age, 3),
    y ~ dose | cut(age, quantile(age, na.rm = TRUE), include.lowest = TRUE),
    y ~ I(dose > median(dose)) | log(age / max(age, na.rm = TRUE)),
    I(y - mean(y)) ~ dose + offset(dose / sd(dose)),
    y ~ dose | as.numeric(site)
  )
  rows <- which(data$site == 3)[1:4]
  newdata <- droplevels(data[rows, ])
  for (formula in formulas) {
    fit <- quietly(glmmix(formula, data, subset = patient < 100))
    for (type in c("response", "posterior")) {
      fitted <- as.matrix(predict(fit, type = type))[as.character(rows), ]
      expect_equal(predict(fit, newdata, type), fitted)
    }
  }
  fit <- glmmix(y ~ dose, data, offset = dose - mean(dose))
  expect_equal(predict(fit, newdata), fitted(fit)[rows])
})

test_that("held-out rows are centred on their training fold", {
  data <- trial()
  predictions <- function(formula) {
    cv_glmmix(
      formula,
      data,
      folds = data$age > 15,
      competitors = "glm"
    )$predictions
  }
  expect_equal(
    predictions(y ~ dose | I(age - mean(age))),
    predictions(y ~ dose | age),
    tolerance = 1e-5
  )
})

test_that("a term that hides its summary is refused for other rows", {
  data <- trial()
  centre <- function(x) x - mean(x)
  fit <- glmmix(y ~ dose | centre(age), data)
  expect_equal(predict(fit, data), fitted(fit))
  expect_refusal(predict(fit, data[1:3, ]), "whole_column")
  expect_error(autoplot(fit, "curves"), class = "emtest_error_whole_column")
  for (formula in c(
    y ~ dose | rank(age),
    y ~ dose | as.numeric(factor(patient))
  )) {
    expect_error(
      predict(glmmix(formula, data), data[10:12, ]),
      class = "emtest_error_whole_column"
    )
  }
  # A summary within an id is the same wherever all its rows are.
  fit <- quietly(glmmix(
    y ~ I(dose - ave(dose, patient)),
    data,
    id = patient,
    m = 1
  ))
  expect_equal(predict(fit, data[4:9, ]), fitted(fit)[4:9])
})

test_that("curves are drawn through categories and scaled columns", {
  skip_if_not_installed("haven")
  data <- trial()
  data$sex <- haven::labelled(data$patient %% 2, c(man = 0, woman = 1))
  data$scaled <- scale(data$age)
  data$visit <- data$patient %% 10
  formulas <- c(
    y ~ cut(age, 3),
    y ~ haven::as_factor(sex),
    y ~ scaled,
    y ~ factor(visit)
  )
  for (formula in formulas) {
    fit <- quietly(glmmix(formula, data, m = 1))
    expect_equal(range(autoplot(fit, "curves")$data$y), range(fitted(fit)))
    beside <- quietly(update(
      fit,
      substitute(. ~ dose | z, list(z = formula[[3]])),
      m = 2
    ))
    expect_false(anyNA(autoplot(beside, "curves")$data$y))
  }
  fit <- glmmix(y ~ haven::as_factor(sex), data, m = 1)
  expect_identical(levels(autoplot(fit, "curves")$data$x), c("man", "woman"))
})

test_that("large whole numbers stay distinct as ids, folds and labels", {
  skip_if_not_installed("bit64")
  data <- patients()
  data$long <- bit64::as.integer64("9007199254740992000") + data$id
  fit <- glmmix(y ~ x, data, id = long)
  expect_same_fit(fit, glmmix(y ~ x, data, id = id))
  expect_equal(fit$units, 60)
  expect_identical(predict(fit, data, "class"), predict(fit, type = "class"))
  for (labels in list(data$long, 2^52 + data$id)) {
    expect_identical(label_numbers(labels), data$id)
  }
})

test_that("new data are read in the units of the fit", {
  skip_if_not_installed("units")
  data <- trial()
  data$height <- units::set_units(1 + data$age / 100, "m")
  fit <- glmmix(y ~ dose | height, data)
  in_units <- function(height) predict(fit, `$<-`(data, "height", height))
  expect_equal(in_units(units::set_units(data$height, "cm")), fitted(fit))
  expect_refusal(in_units(as.double(data$height)), "newdata")
  expect_error(
    in_units(units::set_units(data$age, "kg")),
    class = "emtest_error_newdata"
  )
  expect_no_error(ggplot2::ggplot_build(autoplot(fit, "curves", "height")))
})

test_that("a response that cannot be modelled is refused by its class", {
  skip_if_not_installed("survival")
  data <- trial()
  data$visits <- as.list(data$age)
  data$day <- as.Date("2020-01-01") + data$patient
  expect_refusal(glmmix(day ~ dose, data), "response")
  formulas <- c(
    visits ~ dose,
    data[1:2] ~ dose,
    survival::Surv(age, age + 1, dose > 0) ~ site
  )
  for (formula in formulas) {
    for (family in c("gaussian", "binomial")) {
      expect_error(
        glmmix(formula, data, family),
        class = "emtest_error_response"
      )
    }
  }
})

test_that("copies of a continuous response are flagged", {
  data <- patients()
  expect_caution(glmmix(y ~ x, data, weights = frequency), "copies")
  expect_caution(glmmix(y ~ x, rbind(data, data)), "copies")
  expect_warning(
    glmmix(time ~ x, data, Gamma("log"), weights = frequency / 2),
    class = "emtest_warning_copies"
  )
  expect_no_warning(glmmix(count ~ x, data, poisson, weights = frequency))
  expect_no_warning(glmmix(round(3 * y) ~ round(2 * x), data, m = 1))
})
