# How often 95% Wald intervals cover the truth, with two well-separated
# subgroups and 600 rows.

source("validation/common.R")

covariates <- function(n) {
  data.frame(
    x = runif(n, -1, 1),
    z = rnorm(n),
    patient = (seq_len(n) - 1) %/% 10
  )
}
shares <- c(0.75, 0.25)
scenario <- function(family, low, high, ...) {
  glmmix_scenario(
    y ~ x | z,
    covariates,
    cbind(c(low, 0.5), c(high, -0.3)),
    0.3,
    shares,
    family,
    ...
  )
}
scenarios <- list(
  "Gaussian" = scenario("gaussian", 0, 5),
  "Binomial of 20" = scenario("binomial", -1.5, 1.5, trials = 20),
  "Bernoulli, 10 rows an id" = scenario("binomial", -1.8, 1.8, id = "patient"),
  "Poisson" = scenario("poisson", 1, 3),
  "Negative binomial" = scenario("negbin", 1, 3.5, dispersion = 8),
  "Gamma" = scenario(Gamma("log"), 0, 2.5, dispersion = 0.15),
  "Inverse Gaussian" = scenario(
    inverse.gaussian("log"),
    -2,
    0,
    dispersion = 0.15
  )
)

covered <- function(scenario, seed) {
  fit <- do.call(
    glmmix,
    c(
      list(
        scenario$formula,
        simulate(scenario, n = 600, seed = seed),
        threads = 1
      ),
      list(family = emtest:::family_object(scenario$family)),
      if (!is.null(scenario$id)) list(id = as.name(scenario$id))
    )
  )
  limits <- confint(fit, full = TRUE)
  truth <- c(
    scenario$varying,
    scenario$shared,
    qlogis(shares[2]),
    log(scenario$dispersion[1])
  )[seq_len(nrow(limits))]
  # An interval that does not exist covers nothing.
  as.numeric((limits[, 1] <= truth & truth <= limits[, 2]) %in% TRUE)
}

store_table(
  file = "coverage.csv",
  lapply(names(scenarios), function(name) {
    rates <- colMeans(measure_each(
      paste("coverage", name),
      1000,
      function(seed) {
        covered(scenarios[[name]], seed)
      }
    ))
    data.frame(
      family = name,
      datasets = 1000,
      mean = round(mean(rates), 3),
      lowest = min(rates),
      highest = max(rates)
    )
  })
)
