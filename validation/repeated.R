# Tests of a treatment, and forecasts for known patients, under random effects.

source("validation/common.R")
options(emtest.threads = 1)

# Simulated patients, half of them treated to no effect. A `gap` puts 40% of
# them in a second subgroup.
draw_trial <- function(patients, visits, gap = 0, slope_sd = 0) {
  id <- rep(seq_len(patients), each = visits)
  data <- data.frame(id, time = seq_len(visits) - 1, treated = id %% 2)
  second <- (runif(patients) < 0.4)[id]
  slope <- 0.3 + slope_sd * rnorm(patients)[id]
  data$mean <- gap * second + rnorm(patients)[id] + slope * data$time
  data$y <- data$mean + rnorm(nrow(data), sd = 0.7)
  data
}

rate_row <- function(check, design, values) {
  values <- values[!is.na(values)]
  data.frame(
    check,
    design,
    datasets = length(values),
    rate = mean(values),
    mc.se = sd(values) / sqrt(length(values))
  )
}

treatment_rows <- function(m, count = 2000) {
  outcomes <- measure_each(paste("treatment", m), count, function(seed) {
    set.seed(1e5 * m + seed)
    data <- draw_trial(60, 4, gap = 4 * (m - 1))
    fit <- function(...) {
      suppressWarnings(glmmix(
        y ~ 1 | treated + time,
        data,
        m = m,
        id = id, # nolint.
        ...
      ))
    }
    significant <- function(fit) coef(summary(fit))["treated", 4] <= 0.05
    without <- fit()
    causes <- vapply(without$notes, `[[`, "", "cause")
    0 +
      c(
        significant(fit(random = ~1)),
        significant(without),
        "correlated_rows" %in% causes
      )
  })
  checks <- c(
    "The treatment is significant, with random = ~ 1",
    "The treatment is significant, with id alone",
    "With id alone, the warning comes"
  )
  design <- paste("60 patients,", c("one subgroup", "two subgroups")[m])
  Map(rate_row, checks, design, asplit(outcomes, 2))
}

needless_row <- function(count = 1000) {
  warned <- measure_each("needless correlation", count, function(seed) {
    set.seed(3e5 + seed)
    data <- draw_trial(60, 4)
    data$y <- 3 * (runif(60) < 0.4)[data$id] + rnorm(240)
    fit <- suppressWarnings(glmmix(y ~ time, data, id = id)) # nolint.
    0 + "correlated_rows" %in% vapply(fit$notes, `[[`, "", "cause")
  })
  rate_row(
    "With id alone, the warning comes",
    "Two subgroups, no random effects",
    warned
  )
}

# Each fit forecasts the fifth visit of 100 new patients from their first three.
forecast_row <- function(design, draw, ..., count = 200) {
  covered <- measure_each(paste("forecast", design), count, function(seed) {
    set.seed(1000 * sum(utf8ToInt(design)) + seed)
    fit <- suppressWarnings(glmmix(y ~ time, draw(), id = id, ...)) # nolint.
    new <- draw()
    last <- new[new$time == 4, ]
    limits <- predict(
      fit,
      last,
      history = new[new$time < 3, ],
      interval = "prediction"
    )
    mean(last$y >= limits[, "lwr"] & last$y <= limits[, "upr"])
  })
  rate_row("A 95% forecast interval covers", design, covered)
}

draw_counts <- function() {
  data <- draw_trial(100, 5)
  replace(data, "y", rpois(500, exp(2 + data$mean / 2)))
}

store_table(
  c(
    treatment_rows(1),
    treatment_rows(2),
    list(
      needless_row(),
      forecast_row(
        "100 patients, random intercepts",
        function() draw_trial(100, 5),
        m = 1,
        random = ~1
      ),
      forecast_row(
        "100 patients, two subgroups, random slopes",
        function() draw_trial(100, 5, 4, 0.4),
        m = 2,
        random = ~time
      ),
      forecast_row(
        "100 patients, Poisson counts",
        draw_counts,
        family = poisson,
        m = 1,
        random = ~1
      )
    )
  ),
  "repeated.csv"
)
