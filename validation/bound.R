# The most power that any valid test can have against each of the paper's
# logistic alternatives. It is that of the Neyman-Pearson test against the
# nearest null mixture. Nothing here uses the package's own likelihood.

source("validation/common.R")

# The probability of an event at each row of `x`.
chance <- function(x, mixture) {
  drop(plogis(x %*% mixture$varying) %*% mixture$proportions)
}

# The mixture of `m0` subgroups with the least Kullback-Leibler divergence from
# the scenario. A nearer one would only lower the bound.
nearest_null <- function(scenario, m0) {
  x <- as.matrix(scenario$covariates(3000))
  truth <- chance(x, scenario)
  mixture <- function(values) {
    odds <- exp(c(0, values[-seq_len(2 * m0)]))
    list(
      varying = matrix(values[seq_len(2 * m0)], 2),
      proportions = odds / sum(odds)
    )
  }
  divergence <- function(values) {
    null <- pmin(pmax(chance(x, mixture(values)), 1e-12), 1 - 1e-12)
    1000 *
      mean(
        truth * log(truth / null) + (1 - truth) * log((1 - truth) / (1 - null))
      )
  }
  runs <- lapply(1:6, function(start) {
    nlminb(rnorm(3 * m0 - 1, sd = 0.2), divergence)
  })
  mixture(runs[[which.min(vapply(runs, `[[`, 0, "objective"))]]$par)
}

bound_rows <- function(name) {
  set.seed(sum(utf8ToInt(name)))
  scenario <- published_scenarios()[[name]]
  null <- nearest_null(scenario, as.numeric(substr(name, 10, 10)))
  rows <- lapply(c(500, 1000, 1500), function(n) {
    ratios <- replicate(4000, {
      x <- as.matrix(scenario$covariates(n))
      chances <- cbind(chance(x, null), chance(x, scenario))
      gains <- qlogis(chances[, 2]) - qlogis(chances[, 1])
      sum(log1p(-chances[, 2]) - log1p(-chances[, 1])) +
        drop(gains %*% (runif(2 * n) < chances))
    })
    power <- function(sets) {
      mean(ratios[2, sets] > quantile(ratios[1, sets], 0.9))
    }
    # The critical value is simulated too, so the error comes from batches.
    batches <- tapply(1:4000, rep(1:20, 200), power)
    data.frame(
      scenario = name,
      n,
      bound = power(1:4000),
      mc.se = signif(sd(batches) / sqrt(20), 2)
    )
  })
  do.call(rbind, rows)
}

alternatives <- grep(
  "^logistic.*(weak|strong)",
  names(published_scenarios()),
  value = TRUE
)
store_table(
  parallel::mclapply(
    alternatives,
    bound_rows,
    mc.cores = parallelly::availableCores()
  ),
  "bound.csv"
)
