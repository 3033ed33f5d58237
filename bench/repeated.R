# What random effects cost: beside lmer(), and as the visits and patients grow.

source("bench/common.R")
options(emtest.threads = 1)

# Simulated patients with random intercepts and slopes.
draw_visits <- function(patients, visits = 6, seed = 1) {
  set.seed(seed)
  id <- rep(seq_len(patients), each = visits)
  time <- (seq_len(visits) - 1) * 5 / (visits - 1) + runif(length(id), 0, 0.5)
  slope <- 0.3 + 0.4 * rnorm(patients)[id]
  data.frame(
    id,
    time,
    y = rnorm(patients)[id] + slope * time + rnorm(length(id))
  )
}

slope_seconds <- function(data) {
  replicate_seconds(y ~ time, data, id = id, random = ~time) # nolint.
}

large_fit <- function(patients) {
  cost_in_new_process(
    quote(emtest::glmmix(y ~ time, data, id = id, random = ~time, threads = 1)),
    function(seed) draw_visits(patients, seed = seed)
  )
}

data <- draw_visits(300)
ours <- slope_seconds(data)
lmer <- seconds(lme4::lmer(y ~ time + (time | id), data, REML = FALSE), 21)
store_table(
  file = "repeated.csv",
  list(
    ratio(
      "300 patients: a replicate against one lmer() fit",
      "seconds",
      ours,
      lmer
    ),
    ratio(
      "A replicate: 60 visits against 6",
      "seconds",
      slope_seconds(draw_visits(300, 60)),
      ours
    ),
    ratio(
      "A fit of two subgroups: 30,000 patients against 3,000",
      c("seconds", "MB"),
      large_fit(30000),
      large_fit(3000)
    )
  )
)
