# How the cost grows with threads, rows and subgroups.

source("bench/common.R")

# One thread and two take turns, so that a busy host slows both alike.
bootstrap_seconds <- function() {
  data <- simulated("binomial", 1, 1)
  run <- function(threads) {
    seconds(emtest(
      y ~ x | z,
      data,
      binomial,
      m0 = 1,
      rivals = FALSE,
      stop_after = 1000,
      threads = threads
    ))
  }
  apply(replicate(7, c(run(1), run(2))), 1, median)
}

mean_run <- function(call, n) {
  cost_in_new_process(call, function(seed) {
    set.seed(seed)
    data <- data.frame(a = rnorm(n), b = rnorm(n), c = rnorm(n), d = rnorm(n))
    data$y <- rbinom(n, 1, plogis(0.5 * data$a - 0.3 * data$b + 0.4 * data$c))
    data
  })
}

# The null fit and the statistic, on one thread.
statistic_seconds <- function(m0) {
  scenario <- published_scenarios()[[paste0("normal_", m0, "_null")]]
  mean(vapply(
    simulate(scenario, 30, seed = 1, n = 1000),
    function(data) {
      fit <- glmmix(scenario$formula, data, sigma = 1, m = 1, threads = 1)
      design <- emtest:::design_of(fit)
      control <- fit$control
      control$C <- control$C[m0]
      seconds({
        null <- emtest:::grow_reports(design, control, list(), m0)[[m0]]
        emtest:::observe(design, control, null)
      })
    },
    0
  ))
}

test <- quote(emtest::emtest(
  y ~ .,
  data,
  binomial,
  m0 = 1,
  method = "asymptotic"
))
large <- mean_run(test, 1e6)
medium <- mean_run(test, 1e5)
plain <- mean_run(quote(glm(y ~ ., binomial, data)), 1e6)
by_threads <- bootstrap_seconds()
units <- c("seconds", "MB")
store_table(
  file = "scaling.csv",
  list(
    ratio(
      "Bootstrap: 1 thread against 2",
      "seconds",
      by_threads[1],
      by_threads[2]
    ),
    ratio(
      "Statistic: m0 = 3 against m0 = 1",
      "seconds",
      statistic_seconds(3),
      statistic_seconds(1)
    ),
    ratio("A million rows: the test against glm()", units, large, plain),
    ratio("The test: a million rows against 100,000", units, large, medium)
  )
)
