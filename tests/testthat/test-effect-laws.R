# 150 patients with five visits, whose levels are `levels`.
visits_at <- function(levels) {
  data <- data.frame(id = rep(seq_along(levels), each = 5), time = 0:4)
  data$y <- levels[data$id] + 0.3 * data$time + rnorm(nrow(data))
  data
}

test_that("a shape of the patients' levels is no subgroup, and a gap is", {
  withr::local_seed(1)
  test <- function(levels) {
    quietly(emtest(
      y ~ time,
      visits_at(levels),
      id = id,
      random = ~1,
      max_m0 = 1,
      replicates = 19
    ))
  }
  skewed <- test(2 * qexp(ppoints(150)))
  expect_identical(c(skewed$n_subgroups, skewed$n_robust), 2:1)
  expect_match(skewed$rivals$features, "skewed or heavy-tailed random effects")
  expect_output(print(skewed$rival_fits[[1]]), "has normal random effects")
  flat <- test(8 * ppoints(150))
  expect_identical(c(flat$n_subgroups, flat$n_robust), 2:1)
  expect_match(flat$rivals$features, "flat-topped random effects")
  expect_identical(
    test(qnorm(ppoints(75)) + rep(c(0, 6), each = 75))$n_robust,
    2L
  )
  expect_identical(
    test(qnorm(ppoints(50)) + rep(6 * 0:2, each = 50))$n_robust,
    2L
  )
})

test_that("the gain from another law is that of integrating over it", {
  withr::local_seed(1)
  data <- visits_at(rexp(60))
  data$count <- rpois(300, exp(1 + rexp(60, 2)[data$id]))
  law <- function(u) sinh(0.8 * asinh((u + 0.3) / 0.7) - 0.4)
  density <- function(u) dnorm(law(u)) * (law(u + 1e-6) - law(u - 1e-6)) / 2e-6
  check <- function(formula, family, row_density) {
    fit <- quietly(glmmix(formula, data, family, m = 1, id = id, random = ~1))
    y <- data[[all.vars(formula)[1]]]
    predictor <- drop(cbind(1, data$time) %*% coef(fit)[1:2])
    u <- seq(-10, 15, 0.01)
    shifted <- outer(predictor, drop(random_factor(fit)) * u, "+")
    likelihoods <- exp(rowsum(row_density(y, shifted, fit), data$id))
    expected <- sum(log(likelihoods %*% density(u) / likelihoods %*% dnorm(u)))

    effects <- conditional_effects(fit, design_of(fit)$arrays)
    cells <- effect_cells(effects, matrix(1, 60), 1)
    gain <- sum(log(cells$ratios %*% diff(pnorm(law(cells$edges)))))
    expect_gt(abs(expected), 1)
    expect_lt(abs(gain - expected), 0.1)
  }
  check(y ~ time, gaussian, function(y, mean, fit) {
    matrix(dnorm(y, mean, sigma(fit), log = TRUE), 300)
  })
  check(count ~ time, poisson, function(y, link, fit) {
    matrix(dpois(y, exp(link), log = TRUE), 300)
  })
})

test_that("no law gains where the rows say nothing of the effects", {
  silent <- list(mean = matrix(0, 1000), covariance = matrix(1, 1000))
  for (grid in list(
    list(nodes = matrix(0, 1000, 0)),
    normal_grid(1000, 49)
  )) {
    cells <- effect_cells(list(c(silent, grid)), matrix(1, 1000), 1)
    expect_near(
      c(skewed_gain(cells, c(0.2, 1)), flat_gain(cells)),
      c(0, 0),
      0.01
    )
  }

  withr::local_seed(1)
  data <- data.frame(id = rep(1:100, each = 6), time = seq(-1, 1, 0.4))
  data$y <- rbinom(600, 1, plogis(ifelse(data$id > 50, 2, -2) * data$time))
  crossing <- quietly(
    emtest(
      y ~ time,
      data,
      binomial,
      id = id,
      random = ~1,
      max_m0 = 1,
      replicates = 19
    )
  )
  expect_identical(crossing$n_robust, 2L)
})
