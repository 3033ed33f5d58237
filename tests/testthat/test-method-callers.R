# The guards that look at the call stack. Those of mice, mitml, mitools,
# emmeans, marginaleffects and performance are tested with the rest of those
# packages.

skip_if_not_installed("MASS")
unsure <- quietly(glmmix(Postwt ~ Treat | Prewt, MASS::anorexia, m = 3))

# The value of `code` while a function of this package is running.
called_by <- function(package, code) {
  caller <- function(code) code
  environment(caller) <- asNamespace(package)
  caller(code)
}

test_that("an accessor gives every caller the same, or refuses", {
  accessors <- list(
    coef,
    vcov,
    formula,
    terms,
    model.frame,
    logLik,
    sigma,
    tidy
  )
  expected <- lapply(accessors, function(accessor) accessor(unsure))
  expect_false(anyNA(expected[[2]]))
  packages <- c(
    "car",
    "emmeans",
    "insight",
    "lmtest",
    "mice",
    "parameters",
    "sandwich"
  )
  for (package in Filter(rlang::is_installed, packages)) {
    given <- lapply(accessors, function(accessor) {
      tryCatch(
        called_by(package, accessor(unsure)),
        emtest_error_method = function(error) NULL
      )
    })
    refused <- lengths(given) == 0
    expect_identical(given[!refused], expected[!refused])
    expect_identical(which(refused), 2L[package == "car"])
  }
})

test_that("lmtest's tests for linear models are refused", {
  skip_if_not_installed("lmtest")
  for (name in c("bg", "bp", "dw", "gq", "harv", "hmc", "rain", "reset")) {
    expect_all_refused(getExportedValue("lmtest", paste0(name, "test"))(unsure))
  }
})

test_that("an ambiguous estimate gets no test from vcov()", {
  for (package in c("car", "insight", "lmtest", "multcomp")) {
    skip_if_not_installed(package)
  }
  # multcomp prints our refusal, and then gives its own.
  withr::local_options(try.outFile = nullfile())
  expect_error(multcomp::glht(unsure), "vcov")
  expect_all_refused(car::compareCoefs(unsure, unsure, print = FALSE))
  shown <- c("TreatFT[1]", "Prewt")
  expect_identical(
    is.na(car::Confint(unsure)[shown, 2]),
    c(TRUE, FALSE),
    ignore_attr = TRUE
  )
  expect_identical(
    is.na(diag(insight::get_varcov(unsure))[shown]),
    c(TRUE, FALSE),
    ignore_attr = TRUE
  )
  expect_identical(car::Anova(unsure, vcov. = vcov(unsure)), car::Anova(unsure))
  expect_error(
    lmtest::waldtest(unsure, unsure, unsure, vcov = vcov(unsure)),
    class = "emtest_error_argument"
  )
})

test_that("sandwich's panel estimators read a formula as its vectors", {
  skip_if_not_installed("sandwich")
  data <- transform(trial(), visit = rep(1:3, 120))
  fit <- glmmix(y ~ dose, data, m = 1, subset = patient > 5)
  rows <- data[data$patient > 5, ]
  for (estimator in list(sandwich::vcovPL, sandwich::vcovPC)) {
    expected <- estimator(fit, cluster = rows$patient, order.by = rows$visit)
    expect_equal(estimator(fit, cluster = ~ patient + visit), expected)
    expect_equal(
      estimator(fit, cluster = ~patient, order.by = ~visit),
      expected
    )
  }
})

test_that("pooled tests are refused only of the estimates that are ambiguous", {
  for (package in c("mice", "mitml", "mitools")) {
    skip_if_not_installed(package)
  }
  data <- transform(MASS::anorexia, other = replace(rev(Prewt), 1:3, NA))
  imputed <- mice::mice(data, 2, maxit = 1, printFlag = FALSE, seed = 1)
  fits <- function(model) {
    quietly(eval(bquote(with(imputed, glmmix(.(model), m = 3)))))
  }
  larger <- fits(quote(Postwt ~ Treat | Prewt))
  test <- suppressWarnings(mice::D1(larger, fits(quote(Postwt ~ Treat))))
  expect_equal(test$result[1], tidy(unsure)$statistic[10]^2)
  expect_all_refused(
    mice::D1(larger, fits(quote(Postwt ~ 1 | Prewt))),
    mitools::MIcombine(larger$analyses)
  )
  own <- quietly(with(imputed, vcov(glmmix(Postwt ~ Treat | Prewt, m = 3))))
  expect_equal(own$analyses[[1]], vcov(unsure))
})
