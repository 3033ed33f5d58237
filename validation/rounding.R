# The level of the test when times are recorded in whole days, weeks or months.

source("validation/common.R")
options(emtest.threads = 1)

# One population, followed for 1,000 to 3,000 days. `level` is the log of its
# scale in days, and `step` the number of days in the recorded unit.
designs <- utils::read.csv(
  strip.white = TRUE,
  text = "
  family,               shape, n,   level, step, rounding
  weibull,              0.5,   100, 8.6,   1,    ceiling
  weibull,              0.5,   300, 6.3,   1,    ceiling
  weibull,              0.5,   300, 6.6,   7,    ceiling
  weibull,              0.6,   300, 6,     1,    ceiling
  weibull,              0.8,   150, 6.9,   1,    ceiling
  weibull,              0.8,   300, 5.5,   1,    ceiling
  weibull,              0.8,   300, 6.6,   7,    ceiling
  weibull,              1.3,   150, 6.6,   1,    ceiling
  weibull,              1.3,   300, 5.5,   1,    ceiling
  weibull,              1.3,   300, 6.6,   7,    ceiling
  weibull,              0.6,   300, 6,     1,    floor
  weibull,              0.8,   300, 6.6,   7,    round
  proportional_hazards, 0.6,   300, 6,     1,    ceiling
  proportional_hazards, 0.8,   300, 6.6,   7,    ceiling
  Gamma,                0.6,   300, 6,     1,    ceiling
  Gamma,                0.8,   300, 6.6,   7,    ceiling
  Gamma,                1.3,   300, 6,     30,   ceiling
  weibull,              0.6,   200, 6,     30,   mixed_10
  weibull,              0.6,   200, 6,     30,   mixed_30
  weibull,              0.8,   300, 6,     30,   visits"
)

# Months, but for a share of the patients whose times are in days.
mixed <- function(share) {
  function(months) {
    exact <- runif(length(months)) < share
    ifelse(exact, ceiling(30 * months) / 30, ceiling(months))
  }
}
roundings <- list(
  ceiling = ceiling,
  floor = floor,
  round = round,
  mixed_10 = mixed(0.1),
  mixed_30 = mixed(0.3),
  visits = function(months) ifelse(months <= 3, 3, 6 * ceiling(months / 6))
)

one_test <- function(design, seed) {
  set.seed(seed)
  x <- rnorm(design$n)
  scale <- exp(design$level + x / 2)
  is_gamma <- design$family == "Gamma"
  days <- if (is_gamma) {
    rgamma(design$n, design$shape, design$shape / scale)
  } else {
    rweibull(design$n, design$shape, scale)
  }
  end <- runif(design$n, 1000, 3000)
  recorded <- roundings[[design$rounding]](pmin(days, end) / design$step)
  data <- data.frame(
    x,
    time = replace(recorded, recorded == 0, 0.5),
    status = days <= end
  )
  test <- suppressWarnings(
    emtest(
      survival::Surv(time, status) ~ x,
      data,
      if (is_gamma) Gamma("log") else design$family,
      m0 = 1,
      rivals = FALSE,
      replicates = 39,
      stop_after = 2
    ),
    classes = "emtest_warning"
  )
  events <- data$time[data$status]
  c(mean(events %in% events[duplicated(events)]), test$p.value <= 0.05)
}

store_table(
  file = "rounding.csv",
  lapply(split(designs, seq_len(nrow(designs))), function(design) {
    # Each design has seeds of its own, so that their errors are independent.
    first <- 10000 * as.integer(rownames(design))
    values <- measure_each(toString(c("rounding", design)), 1000, function(at) {
      one_test(design, first + at)
    })
    rate <- mean(values[, 2])
    data.frame(
      design,
      datasets = nrow(values),
      tied = round(mean(values[, 1]), 2),
      rate,
      mc.se = signif(sqrt(rate * (1 - rate) / nrow(values)), 2)
    )
  })
)
