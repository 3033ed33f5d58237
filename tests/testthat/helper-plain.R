# The model in plain R, sharing no code with the package.

plain_density <- function(family, y, mean, dispersion, trials = 1) {
  switch(
    family,
    gaussian = dnorm(y, mean, dispersion),
    binomial = dbinom(y, trials, mean),
    poisson = dpois(y, mean),
    negbin = dnbinom(y, size = dispersion, mu = mean),
    Gamma = dgamma(y, shape = 1 / dispersion, scale = mean * dispersion),
    inverse.gaussian = exp(-(y - mean)^2 / (2 * dispersion * mean^2 * y)) /
      sqrt(2 * pi * dispersion * y^3)
  )
}

# `theta` has a column for each subgroup.
plain_spread <- function(theta, shares, x) {
  centred <- x %*% (theta - drop(theta %*% shares))
  sum(shares * colMeans(centred^2))
}

# Functions of the parameters of a two-subgroup fit of `~ x | z`, in the order
# of coef(full = TRUE): each unit's log-likelihood, and the objective.
plain_model <- function(
  data,
  y,
  family,
  link,
  trials = 1,
  u = matrix(1, nrow(data)),
  unit = seq_len(nrow(data)),
  spread = 0
) {
  x <- cbind(1, data$x)
  parts <- function(parameters) {
    logit <- parameters[5 + seq_len(ncol(u))]
    log_dispersions <- parameters[-seq_len(5 + ncol(u))]
    list(
      theta = matrix(parameters[1:4], 2),
      gamma = parameters[5],
      logit = drop(u %*% logit)[!duplicated(unit)],
      log_dispersions = log_dispersions,
      dispersion = rep_len(
        exp(c(log_dispersions, 0)[seq_len(max(1, length(log_dispersions)))]),
        2
      )
    )
  }
  by_unit <- function(parameters) {
    at <- parts(parameters)
    density <- sapply(1:2, function(k) {
      mean <- make.link(link)$linkinv(
        drop(x %*% at$theta[, k]) + at$gamma * data$z
      )
      tapply(
        plain_density(family, y, mean, at$dispersion[k], trials),
        unit,
        prod
      )
    })
    log(plogis(-at$logit) * density[, 1] + plogis(at$logit) * density[, 2])
  }
  # The penalty on variances is anchored at the estimates, and does not move.
  objective <- function(parameters, estimates = parameters) {
    at <- parts(parameters)
    second <- mean(plogis(at$logit))
    value <- sum(by_unit(parameters)) -
      spread * plain_spread(at$theta, c(1 - second, second), x) -
      0.1 * 2 * mean(((at$logit - mean(at$logit)) / 2)^2)
    if (length(at$log_dispersions) == 2) {
      fitted <- parts(estimates)
      shares <- c(mean(plogis(-fitted$logit)), mean(plogis(fitted$logit)))
      ratio <- (sum(shares * fitted$dispersion) / at$dispersion)^2
      value <- value - sum(ratio - log(ratio) - 1) / length(y)
    }
    value
  }
  list(by_unit = by_unit, objective = objective)
}

# The core's constrained maximum behind EM(1), and its statistics.
core_split <- function(fit, ...) {
  observed <- call_core(
    core_statistic,
    design_of(fit),
    fit$control,
    core_point(fit),
    ...
  )
  count <- 2 * fit$m * sum(fit$spec$outcome$columns$varying)
  list(
    statistics = observed$statistics,
    beta = observed$split_shares,
    theta = matrix(observed$split[seq_len(count)], ncol = 2 * fit$m),
    rest = observed$split[-seq_len(count)]
  )
}

# Positive where a point is nearer to the second null subgroup than to the
# first.
side_of_face <- function(theta, parents, x) {
  normal <- crossprod(x) %*% (parents[, 2] - parents[, 1]) / nrow(x)
  drop(crossprod(normal, theta - rowMeans(parents)))
}
