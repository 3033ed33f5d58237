# How often the default search comes within 0.01 of one with 20 times the
# starts and no pruning, on data sets from a true null.

source("validation/common.R")
source("inst/validation/designs.R")

paper <- published_scenarios()
designs <- list(
  "Bernoulli, 5 varying, n = 859, m0 = 1" = list(
    null_design("Bernoulli", 859, 5)$x,
    n = 859,
    count = 200
  ),
  "Normal Scenario 2, n = 500, m0 = 2" = list(
    paper$normal_2_null,
    n = 500,
    count = 200
  ),
  "Normal Scenario 3, n = 500, m0 = 3" = list(
    paper$normal_3_null,
    n = 500,
    count = 200
  ),
  "Gaussian, 3 varying, n = 200, m0 = 2" = list(
    null_design("Gaussian", 200, 3, m0 = 2)$x,
    n = 200,
    count = 60
  ),
  "Logistic Scenario 2, n = 500, m0 = 2" = list(
    paper$logistic_2_null,
    n = 500,
    count = 60
  )
)

# The wide search less the default one, for EM(1) and EM(3).
shortfall <- function(scenario, n, seed) {
  data <- simulate(scenario, n = n, seed = seed)
  arguments <- list(
    scenario$formula,
    data,
    scenario$family$family,
    m = scenario$m,
    threads = 1
  )
  fit <- suppressWarnings(do.call(glmmix, c(arguments, scenario$analysis)))
  design <- emtest:::design_of(fit)
  control <- fit$control
  control$C <- control$C[fit$m]
  search <- function(width, ...) {
    core <- function(entry, ...) {
      emtest:::call_core(
        entry,
        design,
        control,
        ...,
        starts = width * control$starts,
        fit_starts = width * (control$starts + 12)
      )
    }
    null <- core(emtest:::core_grow, subgroups = fit$m, ...)[[fit$m]]
    core(emtest:::core_statistic, null, ...)$statistics[c(1, 3)]
  }
  search(20, prune = FALSE) - search(1)
}

store_table(
  file = "search.csv",
  lapply(names(designs), function(name) {
    design <- designs[[name]]
    gaps <- measure_each(paste("search", name), design$count, function(seed) {
      shortfall(design[[1]], design$n, seed)
    })
    data.frame(
      design = name,
      datasets = design$count,
      first = mean(abs(gaps[, 1]) < 0.01),
      third = mean(abs(gaps[, 2]) < 0.01),
      mean_gap = signif(mean(gaps[, 2]), 2)
    )
  })
)
