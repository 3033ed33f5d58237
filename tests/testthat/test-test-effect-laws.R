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

# The contest of one population with random intercepts against two subgroups.
effect_contest <- function(formula, data, family) {
  arguments <- list(
    formula = formula,
    data = data,
    family = family,
    random = ~1
  )
  base <- list(
    design = new_design(arguments, list(id = quote(id))),
    control = emtest_control(stop_after = 99)
  )
  pair <- lapply(
    1:2,
    fit_variant,
    base = base,
    features = list(),
    form = list()
  )
  # A bonus for the challenger has a law sought, and keeps the statistic above
  # 0.
  pair[[2]]$charge <- pair[[2]]$charge - 200
  job <- contest_job(pair[[1]], pair[[2]], c(1, 1))
  c(job, list(fit = pair[[1]]$fit))
}

test_that("the gain from another law is that of integrating over it", {
  withr::local_seed(1)
  data <- visits_at(2 * rexp(60))
  data$count <- rpois(300, exp(1 + rexp(60)[data$id]))
  u <- seq(-10, 15, 0.02)
  density <- function(at) {
    z <- (u - at[1]) / exp(at[2])
    inner <- at[4] * asinh(z) - at[3]
    dnorm(sinh(inner)) * cosh(inner) * at[4] / sqrt(1 + z^2) / exp(at[2])
  }
  check <- function(formula, family, row_density) {
    job <- effect_contest(formula, data, family)
    fit <- job$fit
    y <- data[[all.vars(formula)[1]]]
    predictor <- drop(cbind(1, data$time) %*% fit$estimates[1:2])
    shifted <- outer(predictor, drop(random_factor(fit)) * u, "+")
    likelihoods <- exp(rowsum(row_density(y, shifted, fit), data$id))
    gain <- function(at) {
      sum(log(likelihoods %*% density(at) / likelihoods %*% dnorm(u)))
    }
    best <- nlminb(
      c(-0.5, -0.3, 0.5, 0.9),
      function(at) -gain(at),
      lower = c(-5, -4, -3, 0.2),
      upper = c(5, 1, 3, 1)
    )
    expect_gt(-best$objective, 4)
    expect_near(
      job$law$gain + job$contest$law_charges[2],
      -2 * best$objective,
      0.3
    )
  }
  check(y ~ time, gaussian, function(y, mean, fit) {
    matrix(dnorm(y, mean, dispersions(fit), log = TRUE), 300)
  })
  check(count ~ time, poisson, function(y, link, fit) {
    matrix(dpois(y, exp(link), log = TRUE), 300)
  })
})

test_that("a replicate has the statistic of a data set from the same law", {
  withr::local_seed(1)
  skewed <- function() visits_at(2 * sinh(0.9 * asinh(rnorm(150)) + 1))
  job <- effect_contest(y ~ time, skewed(), gaussian)
  job$observed <- 0
  replicates <- c(replicate_range(job, c(0, 40)))
  fresh <- replicate(40, effect_contest(y ~ time, skewed(), gaussian)$observed)
  expect_gt(ks.test(replicates, fresh)$p.value, 0.001)
  # Without the law, the subgroups would be far ahead in most.
  expect_gt(job$law$gain, 3 * sd(fresh))
})

test_that("no law gains where the rows say nothing of the effects", {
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
