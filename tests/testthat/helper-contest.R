# With 19 replicates, the first that reaches the statistic settles a test at
# 0.05.
brief <- emtest_control(replicates = 19, stop_after = 1)

rival_test <- function(..., control = brief, max_m0 = 1) {
  call <- match.call()
  call[[1]] <- quote(emtest)
  call[c("control", "max_m0")] <- list(control, max_m0)
  withr::with_seed(1, quietly(eval(call, parent.frame())))
}

# One simulated population, with skewed errors and a curved effect.
skewed <- function(n = 300) {
  withr::local_seed(1)
  data <- data.frame(
    psa = exp(rnorm(n, sd = 0.7)),
    age = rnorm(n),
    times = sample(2, n, TRUE)
  )
  data$y <- 2 * log(data$psa) + data$age / 2 + rgamma(n, 3) / 2
  data
}

aicc <- function(fit) {
  count <- attr(logLik(fit), "df")
  AIC(fit) + 2 * count * (count + 1) / (nobs(logLik(fit)) - count - 1)
}

contest_base <- function(formula, data, ...) {
  arguments <- list(formula = formula, data = data, ...)
  list(design = quietly(new_design(arguments)), control = brief)
}
