# Two null subgroups that overlap, so that a split often ends on a cell's face.
overlapping <- function(seed) {
  withr::local_seed(seed)
  x <- runif(200, -1, 1)
  data.frame(x, y = rpois(200, exp(1.5 + 0.5 * x + 0.6 * rbinom(200, 1, 0.4))))
}

test_that("EM steps agree with a plain R version", {
  skip_if_not_installed("numDeriv")
  data <- patients()
  x <- cbind(1, data$x)
  # Under the default partition the shared column is orthogonal to the varying
  # ones.
  shift <- qr.coef(qr(x), data$z)
  z <- drop(data$z - x %*% shift)
  cases <- list(
    list(
      y = data$y,
      family = "gaussian",
      link = "identity",
      trials = 1,
      spread = 0
    ),
    list(
      y = data$count,
      family = "poisson",
      link = "log",
      trials = 1,
      spread = 0
    ),
    list(
      y = data$successes,
      family = "binomial",
      link = "logit",
      trials = 12,
      spread = 0.1
    )
  )
  for (case in cases) {
    data$response <- if (case$trials > 1) cbind(case$y, 12 - case$y) else case$y
    null <- glmmix(response ~ x | z, data, case$family, m = 1)
    split <- core_split(null, beta = 0.1, C = 2, iterations = 3)
    at <- list(
      theta = split$theta + shift * split$rest[1],
      gamma = split$rest[1],
      sigma = exp(split$rest[2]),
      beta = 0.1
    )

    joint <- function(at) {
      mean <- make.link(case$link)$linkinv(x %*% at$theta + z * at$gamma)
      density <- plain_density(case$family, case$y, mean, at$sigma, case$trials)
      sweep(matrix(density, ncol = 2), 2, c(at$beta, 1 - at$beta), "*")
    }
    penalty <- function(at) {
      2 *
        log(1 - abs(1 - 2 * at$beta)) -
        case$spread * plain_spread(at$theta, c(at$beta, 1 - at$beta), x)
    }
    statistic <- function(at) {
      2 * (sum(log(rowSums(joint(at)))) + penalty(at) - logLik(null))
    }
    step <- function(at) {
      posterior <- proportions(joint(at), 1)
      maximise <- function(name) {
        set <- function(value) {
          `[[<-`(at, name, `[<-`(at[[name]], value = value))
        }
        expected <- function(value) {
          -sum(posterior * log(joint(set(value)))) - penalty(set(value))
        }
        set(
          nlminb(at[[name]], expected, function(value) {
            numDeriv::grad(expected, value)
          })$par
        )
      }
      at <- maximise("theta")
      totals <- colSums(posterior)
      at$beta <- min((totals[1] + 2) / (sum(totals) + 2), 0.5)
      at <- maximise("gamma")
      at$sigma <- sqrt(
        sum(posterior * (case$y - x %*% at$theta - z * at$gamma)^2) / nrow(x)
      )
      at
    }
    path <- Reduce(function(at, count) step(at), 1:2, at, accumulate = TRUE)
    expect_near(split$statistics, vapply(path, statistic, 0), 1e-4)
    expect_gt(diff(range(split$statistics)), 1)
  }
})

test_that("nlminb() agrees on a split whose maximum lies on a cell's face", {
  on_face <- 0
  for (seed in 1:25) {
    data <- overlapping(seed)
    x <- cbind(1, data$x)
    null <- quietly(glmmix(y ~ x, data, poisson))
    split <- core_split(null, C = 1, iterations = 1)
    parents <- coef(null, type = "matrix")
    if (
      length(split$beta) == 0 ||
        min(abs(side_of_face(split$theta, parents, x))) > 1e-8
    ) {
      next
    }
    on_face <- on_face + 1

    # In these coordinates the face is a bound on each child's first one.
    normal <- crossprod(x) %*% (parents[, 2] - parents[, 1]) / nrow(x)
    basis <- solve(rbind(drop(normal), c(-normal[2], normal[1])))
    loss <- function(par) {
      theta <- rowMeans(parents) + basis %*% matrix(par[1:8], 2)
      shares <- rep(plogis(c(-par[9], par[9])), each = 2) *
        c(rbind(split$beta, 1 - split$beta))
      -sum(log(dpois(data$y, exp(x %*% theta)) %*% shares)) -
        sum(log(2 * split$beta))
    }
    found <- c(solve(basis, split$theta - rowMeans(parents)), split$rest)
    best <- nlminb(
      0.97 * found,
      loss,
      lower = c(rep(-Inf, 4), 0, -Inf, 0, -Inf, -Inf),
      upper = c(0, Inf, 0, rep(Inf, 6)),
      control = list(iter.max = 2000, eval.max = 4000)
    )
    expect_near(split$statistics, 2 * (-loss(found) - logLik(null)), 1e-6)
    expect_near(split$statistics, 2 * (-best$objective - logLik(null)), 1e-4)
  }
  expect_gt(on_face, 0)
})

test_that("children stay in their cells where the likelihood is flat", {
  splits <- 0
  for (seed in 1:12) {
    data <- simulate(
      published_scenarios()$logistic_2_null,
      n = 300,
      seed = seed
    )
    null <- quietly(glmmix(y ~ 0 + x1 + x2, data, binomial))
    split <- core_split(null, C = 1, iterations = 1, starts = 16, prune = FALSE)
    if (length(split$beta) == 0) {
      next
    }
    sides <- side_of_face(
      split$theta,
      coef(null, type = "matrix"),
      as.matrix(data[1:2])
    )
    expect_gte(min(sides * c(-1, -1, 1, 1)), -1e-6)
    splits <- splits + 1
  }
  expect_gt(splits, 6)
})

test_that("sum cells are cut midway between the parents' sums", {
  children <- 0
  for (seed in 1:8) {
    null <- quietly(glmmix(
      y ~ x,
      overlapping(seed),
      poisson,
      partition = "sum"
    ))
    split <- core_split(null, C = 1, iterations = 1)
    sums <- colSums(coef(null, type = "matrix"))
    if (length(split$beta) == 0) {
      next
    }
    sides <- (colSums(split$theta) - mean(sums)) *
      rep(sign(sums - mean(sums)), each = 2)
    expect_true(all(sides >= -1e-7))
    children <- children + length(sides)
  }
  expect_gte(children, 16)
})

test_that("the null fit escapes local maxima that would fake a subgroup", {
  expect_global <- function(formula, data, labels) {
    from_truth <- quietly(glmmix(formula, data, poisson, start = labels))
    expect_gte(
      quietly(glmmix(formula, data, poisson))$objective,
      from_truth$objective - 1e-4
    )
  }
  for (seed in 1:15) {
    withr::local_seed(seed)
    # Two subgroups can trade places at one level of a factor.
    level <- factor(sample(6, 300, TRUE))
    labels <- sample(2, 300, TRUE, 2:1)
    means <- exp(matrix(rnorm(12, 3), 6))
    expect_global(
      y ~ level,
      data.frame(level, y = rpois(300, means[cbind(level, labels)])),
      labels
    )
    # Subgroups can lie hundreds of standard deviations apart.
    x <- matrix(rnorm(900), 300)
    predictors <- 2 + cbind(1, x) %*% matrix(rnorm(8), 4)
    expect_global(
      y ~ .,
      data.frame(x, y = rpois(300, exp(predictors[cbind(1:300, labels)]))),
      labels
    )
  }
})

test_that("a null fit that its split improves on is replaced", {
  data <- patients()
  best <- glmmix(y ~ x | z, data)
  stuck <- core_point(best)
  stuck$parameters <- unname(coef(
    glmmix(y ~ x | z, data, m = 1),
    full = TRUE
  )[c(1:2, 1:4, 1)])
  observed <- observe(
    design_of(best),
    utils::modifyList(best$control, list(C = 0.8)),
    stuck
  )
  expect_near(observed$null$objective, best$objective, 1e-6)
  expect_near(
    observed$statistics,
    statistics_of(quick_test(y ~ x | z, data, m0 = 2)),
    1e-4
  )
})

test_that("the search finds maxima that pass close to a few rows", {
  skip_if_not_installed("MASS")
  # Splits in a fixed set of directions reach only 15.0 and 23.5.
  cars93 <- function(m0, ...) {
    test <- quick_test(MPG.city ~ Weight, MASS::Cars93, m0 = m0, ...)
    statistics_of(test)
  }
  expect_near(cars93(2), cars93(2, starts = 60), 0.05)
  expect_gt(cars93(3)[3], 20)
})

test_that("a hard search ignores the order of the rows and the units", {
  statistic <- function(data) {
    statistics_of(quick_test(dist ~ speed, data, m0 = 3))
  }
  reordered <- transform(cars[c(50:26, 1:25), ], dist = dist / 1024)
  expect_near(statistic(reordered), statistic(cars), 1e-4)

  # Many of these rows differ only in their offsets.
  exposed <- function(data) {
    formula <- y ~ x + z + offset(log(years))
    statistics_of(quick_test(formula, data, poisson, m0 = 2))
  }
  for (seed in 1:6) {
    withr::local_seed(seed)
    data <- data.frame(x = 0:1, z = rep(0:1, each = 30), years = rlnorm(60))
    data$y <- rpois(60, 2 * data$years * rlnorm(60))
    expect_near(exposed(data[60:1, ]), exposed(data), 1e-3)
  }
})
