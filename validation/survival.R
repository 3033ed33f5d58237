# The power of a trial with a survival outcome, and the choice of the default
# `spread`.

source("validation/common.R")
source("inst/validation/trial.R")

# The rates of one study. Its seed follows from its name, so none was chosen.
study_rates <- function(labels, scenario, n, ...) {
  name <- paste(c(paste(names(labels), labels), n), collapse = " ")
  study <- emtest_study(
    scenario,
    n,
    ...,
    threads = 1,
    seed = sum(utf8ToInt(name) * seq_len(nchar(name))),
    checkpoint = file.path(
      ".cache",
      "survival",
      gsub("[^[:alnum:].]+", "-", name)
    )
  )
  shown <- study$rates[c("n", "method", "datasets", "rate", "mc.se")]
  data.frame(labels, shown, row.names = NULL)
}

on_all_cores <- function(cells, rates) {
  parallel::mclapply(
    split(cells, seq_len(nrow(cells))),
    rates,
    mc.cores = parallelly::availableCores(),
    mc.preschedule = FALSE
  )
}

# Two subgroups that differ in a slope, or one whose slope lies between them.
slope_scenario <- function(family, slopes, ...) {
  covariates <- function(n) data.frame(x = rnorm(n), z = rnorm(n))
  glmmix_scenario(
    y ~ x | z,
    covariates,
    rbind(0, slopes, deparse.level = 0),
    0.5,
    family = family,
    ...
  )
}

spread_designs <- function(slopes) {
  list(
    "Weibull, 70% censored" = slope_scenario(
      "weibull",
      slopes,
      censoring = 0.3
    ),
    "Proportional hazards, 70% censored" = slope_scenario(
      "proportional_hazards",
      slopes,
      censoring = 0.3
    ),
    "Ordinal, 4 categories" = slope_scenario(
      "ordinal",
      1.5 * slopes,
      baseline = -1:1
    )
  )
}

spread_row <- function(cell) {
  null <- spread_designs(0.75)[[cell$design]]
  infinite <- vapply(
    simulate(null, 200, seed = 1, n = 200),
    function(data) {
      fit <- suppressWarnings(glmmix(
        null$formula,
        data,
        null$family$family,
        spread = cell$spread,
        threads = 1
      ))
      max(abs(coef(fit))) > 20
    },
    TRUE
  )
  two <- spread_designs(c(0, 1.5))[[cell$design]]
  power <- emtest_study(
    two,
    200,
    datasets = 400,
    method = "warp",
    spread = cell$spread,
    seed = 1,
    threads = 1
  )
  data.frame(cell, infinite = mean(infinite), power$rates[c("rate", "mc.se")])
}

spreads <- expand.grid(
  spread = c(0, 0.1, 0.3),
  design = names(spread_designs(0)),
  stringsAsFactors = FALSE
)
store_table(on_all_cores(spreads, spread_row), "spread.csv")

power_row <- function(cell) {
  study_rates(
    cell,
    responder_trial(cell$hazard_ratio),
    600,
    membership = if (cell$membership) ~marker,
    datasets = 200,
    replicates = 39,
    rivals = TRUE
  )
}

size_row <- function(cell) {
  study_rates(
    cell,
    responder_trial(cell$hazard_ratio),
    c(1500, 4000),
    membership = if (cell$membership) ~marker,
    datasets = 200,
    method = "warp"
  )
}

trials <- expand.grid(
  membership = c(FALSE, TRUE),
  hazard_ratio = c(0.1, 0.25, 0.5)
)
larger <- trials[trials$hazard_ratio > 0.1, ]
store_table(
  c(on_all_cores(trials, power_row), on_all_cores(larger, size_row)),
  "trial.csv"
)
