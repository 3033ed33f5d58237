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
