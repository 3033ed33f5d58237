# The scores of a Poisson mixture at every response, with their probabilities.
plain_scores <- function(fit, x, z) {
  grid <- expand.grid(row = seq_len(nrow(x)), y = 0:120)
  x <- x[grid$row, ]
  mean <- exp(cbind(x, z[grid$row]) %*% coef(fit, type = "matrix"))
  density <- matrix(dpois(grid$y, mean), nrow(mean))
  mixture <- drop(density %*% fit$proportions)
  slope <- density * (grid$y - mean) / mixture
  second <- density * ((grid$y - mean)^2 - mean) / mixture
  by_subgroup <- function(values, columns) {
    do.call(cbind, lapply(seq_len(fit$m), function(k) values[, k] * columns))
  }
  list(
    root = sqrt(mixture / length(z)),
    first = cbind(
      (density[, -1] - density[, 1]) / mixture,
      by_subgroup(slope, x)
    ),
    shared = drop(slope %*% fit$proportions) * z[grid$row],
    diagonal = by_subgroup(second, x^2),
    full = by_subgroup(second, cbind(x[, 1]^2, x[, 1] * x[, 2], x[, 2]^2))
  )
}

plain_projection <- function(first, second, root) {
  usable <- root > 0
  crossprod(qr.resid(qr((first * root)[usable, ]), (second * root)[usable, ]))
}

test_that("the chi-bar-square weights agree with quadprog", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  data <- transform(patients(), x = x + 0.7)
  for (m in 1:2) {
    fit <- glmmix(count ~ x | z, data, poisson, m = m, partition = "sum")
    scores <- plain_scores(fit, cbind(1, data$x), data$z)
    covariance <- plain_projection(scores$first, scores$diagonal, scores$root)
    size <- nrow(covariance)
    positives <- apply(
      MASS::mvrnorm(10000, numeric(size), covariance),
      1,
      function(score) {
        sum(quadprog::solve.QP(covariance, score, diag(size))$solution > 1e-9)
      }
    )
    law <- call_core(
      core_limit,
      design_of(fit),
      fit$control,
      core_point(fit),
      method = "published",
      seed = draw_seed()
    )
    expect_near(
      law$weights,
      tabulate(positives + 1, size + 1) / 10000,
      4 * sqrt(2 * 0.25 / 10000)
    )
  }
})

test_that("the corrected limit agrees with a search over a grid", {
  withr::local_seed(1)
  data <- transform(patients(), x = x + 0.7)
  fit <- glmmix(count ~ x | z, data, poisson, m = 1)
  scores <- plain_scores(fit, cbind(1, data$x), data$z)
  covariance <- plain_projection(
    cbind(scores$first, scores$shared),
    scores$full,
    scores$root
  )
  angle <- seq(0, pi, length.out = 500)
  rays <- rbind(cos(angle)^2, 2 * cos(angle) * sin(angle), sin(angle)^2)
  rays <- sweep(rays, 2, sqrt(colSums(rays * (covariance %*% rays))), "/")
  plain <- pmax(
    apply(MASS::mvrnorm(10000, numeric(3), covariance) %*% rays, 1, max),
    0
  )^2

  result <- emtest(count ~ x | z, data, poisson, m0 = 1, method = "asymptotic")
  cuts <- c(1e-3, 1, 3, 6)
  expect_near(
    ecdf(result$null_statistics[[1]])(cuts),
    ecdf(plain)(cuts),
    4 * sqrt(2 * 0.25 / 10000)
  )
})

test_that("one varying column gives half 0 and half chi-square", {
  withr::local_seed(1)
  data <- data.frame(z = rnorm(300), trials = 8)
  data$y <- rbinom(300, 8, plogis(data$z + rnorm(300, sd = 0.35)))
  for (method in c("published", "asymptotic")) {
    result <- emtest(
      cbind(y, trials - y) ~ 1 | z,
      data,
      binomial,
      m0 = 1,
      method = method
    )
    cuts <- c(1e-3, 1, 2.7)
    expect_near(
      ecdf(result$null_statistics[[1]])(cuts),
      (1 + pchisq(cuts, 1)) / 2,
      0.02
    )
    expect_near(
      result$p.value,
      pchisq(result$statistic, 1, lower.tail = FALSE) / 2,
      4 * result$tests$mc.se + 1e-4
    )
    expect_null(result$caution)
  }
})

test_that("the limit laws refuse what they do not cover", {
  data <- patients()
  published <- function(...) emtest(..., data = data, method = "published")
  expect_refusal(published(y ~ x), "method")
  expect_refusal(published(time ~ x, family = Gamma), "method")
  expect_refusal(published(spread ~ x, family = "negbin"), "method")
  expect_refusal(published(event ~ x, family = binomial("probit")), "method")
  expect_refusal(published(y ~ x, variance = "unequal"), "method")
  expect_refusal(
    published(count ~ x, family = poisson, membership = ~w),
    "method"
  )
  expect_refusal(
    emtest(count ~ x, data, poisson, id = id, method = "asymptotic"),
    "method"
  )
  expect_refusal(
    emtest(y ~ 1 | z, data, method = "asymptotic"),
    "degenerate_limit"
  )
})

test_that("the caution names the designs in which a limit law is off", {
  caution <- function(formula, n, family, method = "asymptotic") {
    emtest(
      formula,
      patients(n),
      family,
      m0 = 1,
      method = method,
      draws = 19
    )$caution
  }
  expect_match(caution(event ~ x | z, 400, binomial), "binary response")
  expect_null(caution(event ~ x | z, 5000, binomial))
  expect_match(caution(y ~ x, 400, gaussian), "estimated sigma")
  expect_null(caution(count ~ x, 400, poisson))
  expect_match(
    caution(count ~ x, 400, poisson, "published"),
    "more than one varying"
  )
})
