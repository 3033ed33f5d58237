# How near the default search comes to one with 20 times the starts and no
# pruning: on real regressions, and on data sets from a true null.

source("validation/common.R")
source("validation/regressions.R")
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
    count = 100
  ),
  "Normal Scenario 3, n = 500, m0 = 3" = list(
    paper$normal_3_null,
    n = 500,
    count = 100
  ),
  "Gaussian, 3 varying, n = 200, m0 = 2" = list(
    null_design("Gaussian", 200, 3, m0 = 2)$x,
    n = 200,
    count = 200
  ),
  "Logistic Scenario 2, n = 500, m0 = 2" = list(
    paper$logistic_2_null,
    n = 500,
    count = 60
  )
)

# For each of `sizes`, the log-likelihood of the fit and the statistic. That is
# NA above three subgroups.
search <- function(fit, sizes, width, ...) {
  core <- function(entry, control, ...) {
    emtest:::call_core(
      entry,
      emtest:::design_of(fit),
      control,
      ...,
      threads = 1,
      starts = width * control$starts,
      fit_starts = width * (control$starts + 12)
    )
  }
  fits <- core(emtest:::core_grow, fit$control, subgroups = max(sizes), ...)
  values <- lapply(sizes, function(m) {
    control <- fit$control
    control$C <- control$C[m]
    test <- if (m <= 3) core(emtest:::core_statistic, control, fits[[m]], ...)
    c(fits[[m]]$objective, c(test$statistics[3], NA)[1])
  })
  do.call(rbind, values)
}

# The wide search less the default one.
shortfall <- function(arguments, sizes) {
  call <- as.call(c(quote(glmmix), arguments, m = 1))
  fit <- suppressWarnings(eval(call))
  search(fit, sizes, 20, prune = FALSE) - search(fit, sizes, 1)
}

gap_row <- function(data, design, gaps) {
  data.frame(
    data,
    design,
    count = length(gaps),
    within = mean(abs(gaps) < 0.05),
    far = sum(gaps > 1),
    largest = signif(max(gaps), 3)
  )
}

real_rows <- function(data, regressions) {
  gaps <- measure_each(
    paste("search", data),
    length(regressions),
    function(at) {
      c(shortfall(as.list(regressions[[at]])[-1], 1:4))
    }
  )
  rbind(
    gap_row(data, "Statistic, m0 = 1", gaps[, 5]),
    gap_row(data, "Statistic, m0 = 2", gaps[, 6]),
    gap_row(data, "Statistic, m0 = 3", gaps[, 7]),
    gap_row(data, "Fit, m = 2 to 4", gaps[, 2:4])
  )
}

simulated_row <- function(name, design) {
  scenario <- design[[1]]
  gaps <- measure_each(paste("search", name), design$count, function(seed) {
    data <- simulate(scenario, n = design$n, seed = seed)
    arguments <- list(scenario$formula, data, scenario$family$family)
    shortfall(c(arguments, scenario$analysis), scenario$m)
  })
  gap_row("Simulated", name, gaps[, 2])
}

store_table(
  file = "search.csv",
  c(
    list(
      real_rows("Real, used in tuning", tuning_regressions),
      real_rows("Real, chosen afterwards", later_regressions)
    ),
    Map(simulated_row, names(designs), designs)
  )
)
