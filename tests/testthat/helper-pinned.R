# The results that no change of the code may move. fixtures/pinned.rds holds
# them as they were before the core took families of several parameters.

pinned_cases <- alist(
  gaussian = list(y ~ x | z),
  known_sigma = list(y ~ x | z, sigma = 0.5),
  unequal = list(y ~ x | z, variance = "unequal"),
  gaussian_log = list(time ~ x | z, family = gaussian("log")),
  factor = list(y ~ arm | x, partition = "sum"),
  membership = list(y ~ x | z, membership = ~w),
  id = list(y ~ x | z, id = id, membership = ~w, variance = "unequal"),
  bernoulli = list(event ~ x | z, family = binomial),
  bernoulli_id = list(event ~ x, family = binomial("probit"), id = id),
  binomial = list(cbind(successes, failures) ~ x | z, family = binomial),
  cloglog = list(
    cbind(successes, failures) ~ x,
    family = binomial("cloglog")
  ),
  cauchit = list(
    cbind(successes, failures) ~ 1 | x,
    family = binomial("cauchit")
  ),
  poisson = list(count ~ x | z, family = poisson, offset = w / 5),
  weights = list(count ~ 1 | arm, family = poisson, weights = frequency),
  poisson_sqrt = list(count ~ x, family = poisson("sqrt")),
  negbin = list(spread ~ x | z, family = "negbin"),
  known_theta = list(spread ~ x, family = MASS::negative.binomial(5)),
  gamma = list(time ~ x | z, family = Gamma("log"), iterations = 2, C = 1),
  gamma_inverse = list(time ~ 1 | x, family = Gamma),
  inverse_gaussian = list(time ~ x, family = inverse.gaussian("log")),
  asymptotic = list(count ~ x | z, family = poisson, method = "asymptotic"),
  published = list(y ~ x, sigma = 0.5, method = "published")
)

pinned_result <- function(case) {
  data <- patients()
  case[[1]] <- quote(emtest)
  case[c("data", "max_m0", "level", "replicates", "draws", "rivals")] <-
    list(quote(data), 2, 0.99, 9, 200, FALSE)
  test <- withr::with_seed(1, quietly(eval(case)))
  fit <- test$fits[[min(2, length(test$fits))]]
  list(
    iterations = test$iterations,
    null_statistics = test$null_statistics,
    coefficients = coef(fit, full = TRUE),
    errors = sqrt(diag(vcov(fit, full = TRUE))),
    loglik = logLik(fit),
    predictions = predict(fit, data[1:5, ], se.fit = TRUE),
    posterior = predict(fit, data[1:5, ], "posterior"),
    pearson = residuals(fit, "pearson")[1:5],
    quantile = withr::with_seed(1, residuals(fit, "quantile")[1:5]),
    simulated = utils::head(simulate(fit, seed = 1)[[1]], 5)
  )
}
