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
