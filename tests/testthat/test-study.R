skip_on_cran()

test_that("a scenario draws from the model that it describes", {
  scenario <- glmmix_scenario(
    y ~ x + offset(w) | arm,
    function(n) {
      data.frame(
        x = rnorm(n),
        w = runif(n),
        arm = gl(2, 1, n),
        id = (1:n + 1) %/% 2
      )
    },
    varying = cbind(c(-2, 1), c(1, -0.5)),
    shared = 0.4,
    family = binomial,
    trials = 9,
    id = "id",
    proportions = c(0.7, 0.3)
  )
  data <- simulate(scenario, n = 4000, seed = 1)
  expect_identical(data, simulate(scenario, 2, n = 4000, seed = 1)[[1]])
  expect_setequal(tapply(attr(data, "subgroup"), data$id, var), 0)
  fit <- glmmix(y ~ x + offset(w) | arm, data, binomial, id = id)
  errors <- sqrt(diag(vcov(fit, full = TRUE)))
  expect_near(
    coef(fit, full = TRUE) / errors,
    c(-2, 1, 1, -0.5, 0.4, qlogis(0.3)) / errors,
    4
  )
  expect_output(print(scenario), "Scenario with 2 subgroups")
})

test_that("a fit becomes a scenario with the same parameters", {
  fit <- glmmix(
    y ~ x | arm,
    patients(),
    variance = "unequal",
    membership = ~w,
    id = id,
    offset = z / 3
  )
  scenario <- as_scenario(fit)
  data <- simulate(scenario, n = 8000, seed = 1)
  refit <- do.call(
    glmmix,
    c(list(scenario$formula, data, id = quote(.id)), scenario$analysis)
  )
  errors <- sqrt(diag(vcov(refit, full = TRUE)))
  expect_near(
    coef(refit, full = TRUE) / errors,
    coef(fit, full = TRUE) / errors,
    4
  )
})

test_that("a study of a fit reads formulas in the user's names", {
  data <- transform(patients(), x1 = x, u2 = w)
  fit <- glmmix(
    log(count + 1) ~ x1 | poly(z, 2) + arm,
    data,
    membership = ~u2,
    offset = w / 3
  )
  study <- function(...) {
    emtest_study(fit, 150, ..., datasets = 20, method = "warp", seed = 1)
  }
  usual <- study()$results$statistic
  expect_equal(
    study(
      formula = log(count + 1) ~ x1 | z + I(z^2) + arm,
      membership = ~u2
    )$results$statistic,
    usual,
    tolerance = 1e-4
  )
  smaller <- study(formula = log(count + 1) ~ x1)$results$statistic
  expect_gt(max(abs(smaller - usual)), 1)
  expect_error(study(formula = count ~ x1), class = "emtest_error_formula")
  expect_error(study(membership = ~count), class = "emtest_error_variable")
  expect_refusal(study(membership = ~ data$w), "variable")
})

test_that("a study of a fit counts its offset once", {
  fit <- glmmix(count ~ x, patients(), poisson, m = 1, offset = z / 3)
  statistics <- function(...) {
    study <- emtest_study(
      fit,
      80,
      ...,
      datasets = 20,
      method = "warp",
      seed = 1
    )
    study$results$statistic
  }
  expect_equal(statistics(formula = count ~ x), statistics())
  expect_equal(statistics(formula = count ~ x + offset(z / 3)), statistics())
})

test_that("a scenario that would mislead gets a warning", {
  covariates <- function(n) data.frame(x = rnorm(n))
  expect_caution(
    glmmix_scenario(y ~ x, covariates, 1:2, family = poisson, dispersion = 5),
    "unused_argument"
  )
  uneven <- glmmix_scenario(y ~ x, covariates, diag(2), dispersion = 1:2)
  study <- function(...) {
    emtest_study(uneven, 50, ..., datasets = 20, method = "warp", seed = 1)
  }
  expect_caution(study(), "unequal_dispersions")
  expect_no_warning(study(variance = "equal"))
})

test_that("every published scenario draws data", {
  scenarios <- published_scenarios()
  expect_length(scenarios, 29)
  for (scenario in scenarios) {
    data <- simulate(scenario, n = 300, seed = 1)
    expect_setequal(attr(data, "subgroup"), seq_len(scenario$m))
  }
  data <- simulate(scenarios$tree_2, n = 50, seed = 1)
  expect_equal(attr(data, "subgroup"), 2 - (data$x1 + data$x2 > 14))
})

test_that("the warp estimate pools one replicate from each data set", {
  expect_equal(
    pooled_p(c(0, 2, 9, NA), c(0, 2, 5, Inf, NA)),
    c(5, 4, 2, NA) / 5
  )
  study <- emtest_study(
    published_scenarios()$normal_1_strong,
    100,
    datasets = 20,
    method = "warp",
    seed = 1
  )
  expect_equal(study$rates$rate, 1)
  expect_output(print(study), "one replicate per data set")
})

test_that("tuning shares the first maxima, and picks the closest C", {
  null <- published_scenarios()$normal_2_null
  tuned <- emtest_tune(
    null,
    200,
    C = c(0.1, 5),
    datasets = 15,
    draws = 200,
    seed = 1
  )
  alone <- emtest_study(
    null,
    200,
    m0 = 2,
    C = 5,
    datasets = 15,
    method = "published",
    draws = 200,
    seed = 1
  )
  expect_equal(
    tuned$results$statistic[tuned$results$C == 5],
    alone$results$statistic
  )
  distance <- tapply(
    abs(tuned$rates$rate - tuned$rates$level),
    tuned$rates$C,
    sum
  )
  expect_equal(distance[[as.character(tuned$C)]], min(distance))
})

test_that("refused data sets are counted, and mistakes are errors", {
  study <- emtest_study(
    published_scenarios()$logistic_1_null,
    100,
    datasets = 10,
    replicates = 19,
    seed = 1
  )
  expect_gt(study$rates$refused, 5)
  expect_refusal(
    emtest_study(weak(), 50, sigma = NULL, method = "published"),
    "method"
  )
  expect_refusal(emtest_study(cars, 50), "argument")
  expect_refusal(
    simulate(glmmix_scenario(y ~ x1, uniform_covariates, 1)),
    "scenario"
  )
  expect_refusal(
    simulate(glmmix_scenario(
      y ~ 1,
      uniform_covariates,
      t(1:2),
      proportions = 1:2
    )),
    "scenario"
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
