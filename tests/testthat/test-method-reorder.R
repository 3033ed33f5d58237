# Renumbered subgroups, and imputed data.

test_that("a renumbered fit is the same model", {
  data <- patients()
  fit <- quietly(glmmix(count ~ x | z, data, poisson, m = 3, membership = ~w))
  moved <- reorder(fit, c(3, 1))
  order <- c(3, 1, 2)
  expect_equal(
    unname(coef(moved, "matrix")),
    unname(coef(fit, "matrix")[, order])
  )
  expect_equal(predict(moved, se.fit = TRUE), predict(fit, se.fit = TRUE))
  expect_equal(
    lapply(predict(moved, type = "prior", se.fit = TRUE), unname),
    lapply(predict(fit, type = "prior", se.fit = TRUE), function(x) {
      unname(x[, order])
    })
  )
  expect_equal(coef(reorder(moved, fit), full = TRUE), coef(fit, full = TRUE))
  expect_false(is.unsorted(
    -coef(reorder(fit, "x", decreasing = TRUE), "matrix")["x", ]
  ))
  for (by in list(c(1, 1), 4, "z", NULL, quietly(update(fit, m = 2)))) {
    expect_error(reorder(fit, by), class = "emtest_error_argument")
  }
  expect_refusal(
    reorder(fit, quietly(glmmix(dist ~ speed, cars, m = 3))),
    "argument"
  )
})

test_that("descriptions, notes, other fits and tests follow the new numbers", {
  skip_if_not_installed("MASS")
  crabs <- quick_test(log(FL) ~ log(CW), MASS::crabs, m0 = 2)
  turned <- reorder(crabs, 2)
  expect_identical(turned$fits[[2]], turned$fit)
  table <- function(test) {
    describe_subgroups(test, ~BD, MASS::crabs)$estimates[4:8]
  }
  expect_equal(
    table(turned)[2:1, ],
    table(crabs),
    tolerance = 1e-4,
    ignore_attr = TRUE
  )

  stray <- quietly(glmmix(y ~ 1, data.frame(y = c(qnorm(1:60 / 61), 30, 31))))
  expect_output(print(stray), "Subgroup 2 rests")
  expect_output(print(reorder(stray, 2)), "Subgroup 1 rests")

  unsure <- quietly(glmmix(Postwt ~ Treat | Prewt, MASS::anorexia, m = 3))
  other <- function(fit) summary(fit)$alternatives[[1]]
  expect_equal(
    other(reorder(unsure, 3:1))$proportions,
    rev(other(unsure)$proportions)
  )
  expect_equal(
    other(reorder(unsure, 3:1))$coefficients[["TreatFT[1]"]],
    other(unsure)$coefficients[["TreatFT[3]"]]
  )
})

# Simulated subgroups of equal size, whose numbers change from fit to fit.
halves <- function(n = 300) {
  withr::local_seed(2)
  data <- data.frame(x = rnorm(n), z = rnorm(n), second = rep(0:1, n / 2))
  data$y <- 4 * data$second + (1 - data$second) * data$x + data$z + rnorm(n)
  data$aid <- data$z + rnorm(n, sd = 0.5)
  data[-3]
}

test_that("boot() gives the fit's standard errors once refits are lined up", {
  skip_if_not_installed("boot")
  data <- halves()
  fit <- glmmix(y ~ x | z, data)
  both <- function(data, rows) {
    refit <- quietly(update(fit, data = data[rows, ]))
    c(coef(refit)[1], coef(reorder(refit, fit)))
  }
  spread <- apply(withr::with_seed(1, boot::boot(data, both, 100))$t, 2, sd)
  expect_gt(spread[1], 1)
  expect_near(spread[-1] / sqrt(diag(vcov(fit))), rep(1, 5), 0.3)
})

test_that("imputations are lined up, and pool to about the complete-data fit", {
  skip_if_not_installed("mice")
  complete <- halves()
  # With a mirror image of every patient, the shares are equal exactly.
  complete <- rbind(
    complete,
    transform(complete, y = 4 - y, x = -x, z = -z, aid = -aid)
  )
  data <- transform(complete, z = replace(z, 1:120, NA))
  imputed <- mice::mice(data, m = 10, printFlag = FALSE, seed = 1)
  fits <- glmmix(y ~ x | z, imputed)
  apart <- lapply(1:10, function(i) {
    glmmix(y ~ x | z, mice::complete(imputed, i))
  })
  first_is_high <- function(fit) coef(fit)[[1]] > 2
  expect_setequal(vapply(apart, first_is_high, TRUE), c(TRUE, FALSE))
  expect_length(unique(vapply(fits$analyses, first_is_high, TRUE)), 1)

  pooled <- expect_no_warning(mice::pool(fits))$pooled
  pooled <- pooled[order(pooled$component, pooled$term), ]
  truth <- reorder(glmmix(y ~ x | z, complete), fits$analyses[[1]])
  expect_lt(
    max(abs(pooled$estimate - coef(truth)) / sqrt(diag(vcov(truth)))),
    1
  )
  estimates <- sapply(fits$analyses, coef)
  within <- rowMeans(sapply(fits$analyses, function(fit) diag(vcov(fit))))
  expect_equal(pooled$t, unname(within + 1.1 * apply(estimates, 1, var)))
  expect_equal(logLik(update(fits$analyses[[3]])), logLik(apart[[3]]))
  expect_output(print(fits), "proportion\\[2\\]")

  expect_equal(reorder(fits, 2)$analyses[[3]], reorder(fits$analyses[[3]], 2))
  for (method in list(predict, AIC, drop1, plot)) {
    expect_error(method(fits), class = "emtest_error_method")
  }
  expect_equal(unname(coef(fits)), pooled$estimate)
  expect_equal(unname(diag(vcov(fits))), pooled$t)

  fits <- glmmix(y ~ x | z, imputed, membership = ~z)
  pooled <- mice::pool(fits)$pooled
  slopes <- sapply(fits$analyses, coef, full = TRUE)["membership:z[2]", ]
  own <- pooled$component == "membership 2" & pooled$term == "membership:z[2]"
  expect_equal(pooled$estimate[own], mean(slopes))
})

test_that("small subgroups of other patients are not alike", {
  withr::local_seed(1)
  noise <- rnorm(200)
  fit <- function(rows) {
    glmmix(y ~ 1, data.frame(y = noise + 10 * (1:200 %in% rows)))
  }
  expect_true(compare_subgroups(fit(1:20), fit(3:22))$alike)
  expect_false(compare_subgroups(fit(1:20), fit(21:40))$alike)
})

test_that("a test of imputed data gives each imputation's answer", {
  skip_if_not_installed("mice")
  data <- transform(halves(120), z = replace(z, 1:20, NA))
  imputed <- mice::mice(data, m = 2, printFlag = FALSE, seed = 1)
  run <- function(data) emtest(y ~ x | z, data, max_m0 = 1, replicates = 19)
  tests <- withr::with_seed(1, expect_no_warning(run(imputed)))
  apart <- withr::with_seed(
    1,
    quietly(lapply(mice::complete(imputed, "all"), run))
  )
  expect_equal(tests$answers$n_robust, unname(sapply(apart, `[[`, "n_robust")))
  expect_equal(tests$analyses[[2]]$tests, apart[[2]]$tests)
  expect_snapshot(print(tests))
  expect_refusal(cv_glmmix(y ~ x | z, imputed), "argument")
  expect_error(
    glmmix(y ~ absent, imputed),
    "Imputation 1",
    class = "emtest_error_variable"
  )
})
