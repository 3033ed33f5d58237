rival_call <- function(formula, data, ...) {
  withr::local_seed(1)
  quietly(emtest(
    formula,
    data,
    ...,
    max_m0 = 1,
    replicates = 19,
    stop_after = 1
  ))
}

test_that("a term is evaluated once, with rivals or without", {
  data <- faulty()
  for (rivals in c(FALSE, TRUE)) {
    counts <- c(y = 0, x = 0, z = 0, w = 0)
    seen <- function(name, values) {
      counts[name] <<- counts[name] + 1
      values
    }
    test <- rival_call(
      seen("y", curved) ~ seen("x", x) | seen("z", z),
      data,
      dispersion = ~ seen("w", w),
      rivals = rivals
    )
    expect_identical(counts, c(y = 1, x = 1, z = 1, w = 1))
  }
  expect_match(test$rivals$features, "curve.*interaction")
})

test_that("a random term has the same values in every fit", {
  cases <- list(
    list(jitter(curved, amount = 0.2) ~ jitter(x) | z, gaussian, identity),
    list(jitter(positive, amount = 0.01) ~ jitter(x), Gamma("log"), log)
  )
  for (case in cases) {
    test <- rival_call(case[[1]], faulty(), case[[2]])
    own <- test$fit$model
    rival <- test$rival_fits[[1]]$model
    expect_identical(rival[[1]], case[[3]](own[[1]]))
    expect_identical(rival[["jitter(x)"]], own[["jitter(x)"]])
    expect_identical(test$challenger_fits[[1]]$model[1:2], own[1:2])
  }
})

test_that("a derived design is the one that its call gives", {
  data <- transform(faulty(), curved = curved + 2 * (arm == "b") * z)
  test <- quietly(withr::with_seed(
    1,
    emtest(
      curved ~ arm +
        scale(x) |
        I(gaps - mean(gaps, na.rm = TRUE)) + offset(w / 9),
      data,
      contrasts = list(arm = "contr.sum"),
      subset = id > 3,
      na.action = na.exclude,
      m0 = 1,
      replicates = 19
    )
  ))
  for (fit in c(test$rival_fits, test$challenger_fits)) {
    typed <- quietly(eval(fit$call))
    expect_gt(ncol(fit$model), ncol(test$fit$model))
    expect_equal(fit_arrays(fit), fit_arrays(typed), ignore_attr = TRUE)
    expect_identical(
      names(coef(fit, full = TRUE)),
      names(coef(typed, full = TRUE))
    )
    expect_equal(predict(fit, data[21:22, ]), fitted(fit)[c("21", "22")])
  }
})

test_that("a design keeps what the patients share apart from its part", {
  fit <- quietly(glmmix(y ~ x | z, patients(), id = id, membership = ~w))
  design <- design_of(fit)
  expect_named(design$whole$arrays, c("membership", "clusters", "weights"))
  expect_length(design$parts, 1)
  expect_mapequal(only_part(design)$arrays, fit_arrays(fit))
  doubled <- with_arrays(design, list(y = 2 * fit$model$y))
  sigmas <- vapply(
    list(design, doubled),
    function(design) {
      exp(utils::tail(searched_report(design, fit$control)$parameters, 1))
    },
    0
  )
  expect_equal(sigmas[2], 2 * sigmas[1])
})
