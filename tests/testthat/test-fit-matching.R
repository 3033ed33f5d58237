# Which subgroup is which: matching between fits, and fits that cannot tell.

two_class_trial <- function(
  second,
  arm = rep(0:1, length(second) / 2),
  gap = 4
) {
  data.frame(arm, y = gap * second + arm + rnorm(length(arm)))
}

test_that("subgroups are matched for the most agreement", {
  withr::local_seed(1)
  orders <- as.matrix(expand.grid(1:4, 1:4, 1:4, 1:4))
  orders <- orders[!apply(orders, 1, anyDuplicated), ]
  for (case in 1:20) {
    posteriors <- replicate(2, proportions(matrix(rexp(24)^3, 6), 1), FALSE)
    agreement <- function(order) sum(posteriors[[1]] * posteriors[[2]][, order])
    expect_equal(
      agreement(match_subgroups(posteriors[[1]], posteriors[[2]])),
      max(apply(orders, 1, agreement))
    )
  }
})

test_that("relabelling moves estimates and their errors together", {
  data <- transform(patients(), y = y + 8 * (id %% 3 == 0))
  fit <- quietly(glmmix(
    y ~ x | z,
    data,
    m = 3,
    variance = "unequal",
    membership = ~w
  ))
  order <- c(3L, 1L, 2L)
  moved <- relabel(fit, order)
  for (type in c("prior", "subgroup")) {
    expect_equal(
      predict(moved, type = type, se.fit = TRUE),
      lapply(predict(fit, type = type, se.fit = TRUE), function(x) x[, order]),
      ignore_attr = TRUE
    )
  }
  expect_equal(sigma(moved), sigma(fit)[order], ignore_attr = TRUE)
})

test_that("the bootstrap keeps apart subgroups that differ only in sigma", {
  withr::local_seed(1)
  x <- rnorm(600)
  y <- x + rnorm(600, sd = c(1, 4))
  fit <- glmmix(y ~ x, variance = "unequal")
  names <- paste0("log(sigma)[", order(sigma(fit)), "]")
  limits <- function(...) confint(fit, names, full = TRUE, ...)
  expect_near(limits(method = "bootstrap", replicates = 199), limits(), 0.08)
})

test_that("a toss-up between two pairings is flagged, and not tested", {
  withr::local_seed(1)
  # At a gap of 20 the two pairings tie exactly.
  for (gap in c(4, 20)) {
    data <- two_class_trial(rep(0:1, each = 100), gap = gap)
    expect_warning(
      fit <- glmmix(y ~ arm, data),
      "\"arm\"",
      class = "emtest_warning_ambiguous"
    )
    summary <- summary(fit)
    expect_identical(summary$heterogeneity$p.value[2], NA_real_)
    expect_true(all(is.na(tidy(fit)$p.value[tidy(fit)$term == "arm"])))
    other <- summary$alternatives[[1]]
    effects <- c(coef(fit)[c(2, 4)], other$coefficients[c(2, 4)])
    expect_near(sort(effects), c(1 - gap, 1, 1, 1 + gap), 0.6)
    expect_near(
      logLik(quietly(update(fit, start = other$coefficients))),
      logLik(fit) - other$gap,
      1e-4
    )
    expect_true(all(is.na(confint(fit, c(2, 4)))))
  }
  expect_no_warning(glmmix(y ~ arm, two_class_trial(rep(0:1, c(160, 40)))))
})

test_that("the anorexia trial is ambiguous, and clear mixtures are not", {
  anorexia <- package_data("anorexia", "MASS")
  test <- expect_caution(
    withr::with_seed(
      1,
      emtest(
        Postwt ~ Treat | Prewt,
        anorexia,
        m0 = 3,
        replicates = 19,
        rivals = FALSE
      )
    ),
    "ambiguous"
  )
  other <- summary(test$fit)$alternatives[[1]]
  expect_near(other$gap, 0.34, 0.01)
  expect_snapshot_output(print_alternatives(summary(test$fit), 2))
  skip_if_not_installed("car")
  expect_refusal(
    car::linearHypothesis(test, c(0, 1, numeric(length(coef(test)) - 2))),
    "method"
  )
  expect_no_warning(glmmix(log(FL) ~ log(CW), MASS::crabs))
  expect_no_warning(glmmix(Gas ~ Temp, MASS::whiteside))
})
