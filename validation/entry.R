# The level of the EM test with delayed entry, and how often the verdict then
# finds subgroups in one population that the model does not describe.
#
#   Rscript validation/entry.R [pattern of the designs' names]

source("validation/common.R")
options(emtest.threads = 1)
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# `time` and `entry` are expressions in the covariate `x`, for `n` people. Only
# those who are alive at their entry join the cohort.
entry_design <- function(
  family,
  time,
  entry,
  follow_up,
  m0 = 1,
  rivals = FALSE,
  rounded = "not"
) {
  list(
    family = family,
    time = substitute(time),
    entry = substitute(entry),
    follow_up = follow_up,
    m0 = m0,
    rivals = rivals,
    rounded = rounded
  )
}

designs <- list(
  "Weibull, by age" = entry_design(
    "weibull",
    rweibull(n, 8, 85 * exp(x / 20)),
    runif(n, 50, 85),
    c(5, 20)
  ),
  "Spline, by age" = entry_design(
    "proportional_hazards",
    rweibull(n, 8, 85 * exp(x / 20)),
    runif(n, 50, 85),
    c(5, 20)
  ),
  "Weibull, by age in whole years" = entry_design(
    "weibull",
    rweibull(n, 8, 85 * exp(x / 20)),
    sample(50:85, n, TRUE),
    c(5, 20),
    rounded = "ages"
  ),
  "Weibull, follow-up in quarters" = entry_design(
    "weibull",
    rweibull(n, 1, exp(x / 2)),
    runif(n),
    c(2, 5),
    rounded = "follow-up"
  ),
  "Log-normal, late referral" = entry_design(
    "lognormal",
    rlnorm(n, x / 2),
    rexp(n),
    c(1, 6)
  ),
  "Log-logistic, late referral" = entry_design(
    "loglogistic",
    exp(x / 2 + rlogis(n) / 2),
    rexp(n),
    c(1, 6)
  ),
  "Exponential, half on time" = entry_design(
    "exponential",
    rexp(n) * exp(x / 2),
    rexp(n) * rbinom(n, 1, 0.5),
    c(1, 4)
  ),
  "Weibull, two subgroups" = entry_design(
    "weibull",
    rweibull(n, 3, exp(x / 3 + rbinom(n, 1, 0.4))),
    runif(n, 0, 1.2),
    c(2, 6),
    m0 = 2
  ),
  "Gompertz with a gamma frailty, as Weibull" = entry_design(
    "weibull",
    80 + 6 * log(rexp(n) / rgamma(n, 1)) - 3 * x,
    runif(n, 50, 85),
    c(5, 20),
    rivals = TRUE
  )
)

draw_cohort <- function(design, size = 400) {
  people <- list(n = 20 * size, x = rnorm(20 * size))
  data <- data.frame(
    x = people$x,
    time = eval(design$time, people),
    entry = eval(design$entry, people)
  )
  data <- data[data$time > data$entry, ][seq_len(size), ]
  end <- data$entry + runif(size, design$follow_up[1], design$follow_up[2])
  if (design$rounded == "ages") {
    data$time <- ceiling(data$time)
    end <- round(end)
  } else if (design$rounded == "follow-up") {
    data$time <- data$entry + ceiling(4 * (data$time - data$entry)) / 4
    end <- data$entry + round(end - data$entry)
  }
  transform(data, exit = pmin(time, end), died = time <= end)
}

# With 19 replicates, the first that reaches the statistic settles a test at
# 0.05.
measure_design <- function(name) {
  design <- designs[[name]]
  count <- if (design$rivals) 500 else 1000
  # A design's seeds follow from its name, so none was chosen.
  first <- 1000 * sum(utf8ToInt(name))
  found <- measure_each(paste("entry", name), count, function(seed) {
    set.seed(first + seed)
    data <- draw_cohort(design)
    test <- suppressWarnings(
      emtest(
        survival::Surv(entry, exit, died) ~ x,
        data,
        design$family,
        m0 = design$m0,
        rivals = design$rivals,
        replicates = 19,
        stop_after = 1
      ),
      classes = "emtest_warning"
    )
    c(mean(data$died), c(test$p.value, c(test$rivals$p.value, 1)[1]) <= 0.05)
  })
  rates <- colMeans(replace(found, is.na(found), 0))
  message(name, ": ", toString(round(rates, 3)))
  data.frame(
    design = name,
    m0 = design$m0,
    datasets = count,
    events = round(rates[1], 2),
    alone = rates[2],
    with_rivals = if (design$rivals) rates[3] else NA
  )
}

store_table(
  lapply(grep(pattern, names(designs), value = TRUE), measure_design),
  "entry.csv",
  if (nzchar(pattern)) "design"
)
