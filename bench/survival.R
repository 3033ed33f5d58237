# What a replicate costs in each survival family, beside a Gaussian one.

source("bench/common.R")
options(emtest.threads = 1)

# Simulated Weibull times, of which about 40% are censored.
set.seed(1)
data <- data.frame(x = rnorm(600), z = rnorm(600), end = rexp(600, 0.5))
time <- rweibull(600, 1.25, exp(0.7 * data$x + 0.4 * data$z))
data$y <- survival::Surv(pmin(time, data$end), time < data$end)
data$normal <- 0.7 * data$x + 0.4 * data$z + rnorm(600)

gaussian <- replicate_seconds(normal ~ x | z, data)
families <- c("weibull", "lognormal", "loglogistic", "proportional_hazards")
rows <- lapply(families, function(family) {
  ratio(
    paste("A replicate:", family, "against gaussian"),
    "seconds",
    replicate_seconds(y ~ x | z, data, family),
    gaussian
  )
})
store_table(rows, "survival.csv")
