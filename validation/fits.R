# How far a fit's warnings and bootstrap intervals can be trusted, and whether
# unequal variances hold the level when subgroups lie far apart.

source("validation/common.R")

quietly <- function(code) suppressWarnings(code, classes = "emtest_warning")
is_ambiguous <- function(fit) length(summary(fit)$alternatives) > 0

rate_row <- function(check, design, count, measure) {
  values <- measure_each(paste(check, design), count, function(seed) {
    set.seed(seed)
    options(emtest.threads = 1)
    as.numeric(quietly(measure()))
  })
  rates <- colMeans(values)
  data.frame(
    check,
    design,
    datasets = count,
    rate = round(mean(rates), 3),
    lowest = min(rates),
    highest = max(rates)
  )
}

gap_rows <- lapply(c(10, 200, 10000), function(gap) {
  rate_row("level", paste("Gap of", gap), 1000, function() {
    y <- c(rnorm(120), rnorm(80, gap, 3))
    emtest(
      y ~ 1,
      variance = "unequal",
      m0 = 2,
      replicates = 19,
      rivals = FALSE
    )$p.value <=
      0.05
  })
})

trials <- expand.grid(share = c(0.5, 0.4, 0.3), n = c(100, 200, 400))
trial_rows <- Map(
  function(share, n) {
    rate_row(
      "false effect",
      paste0("Share ", share, ", n = ", n),
      1000,
      function() {
        arm <- rep(0:1, n / 2)
        y <- 4 * (runif(n) < share) + arm + rnorm(n)
        fit <- glmmix(y ~ arm)
        isTRUE(summary(fit)$heterogeneity$p.value[2] < 0.05) &&
          !is_ambiguous(fit)
      }
    )
  },
  trials$share,
  trials$n
)

redraw <- function(fit, data) {
  function() {
    data$y <- simulate(fit)[[1]]
    is_ambiguous(update(fit, y ~ ., data = data))
  }
}
clear <- list(
  "crabs" = redraw(glmmix(log(FL) ~ log(CW), MASS::crabs), MASS::crabs),
  "whiteside" = redraw(glmmix(Gas ~ Temp, MASS::whiteside), MASS::whiteside),
  "The paper's normal Scenario 2" = function() {
    scenario <- published_scenarios()$normal_2_null
    is_ambiguous(glmmix(scenario$formula, simulate(scenario, n = 500)))
  }
)
clear_rows <- Map(rate_row, "needless warning", names(clear), 1000, clear)

# `truth` has a column for each subgroup: intercept, slope and sigma.
covered <- function(truth, variance) {
  function() {
    group <- sample(2, 600, TRUE)
    x <- rnorm(600)
    y <- rnorm(600, truth[1, group] + truth[2, group] * x, truth[3, group])
    fit <- glmmix(y ~ x, data.frame(x, y), variance = variance)
    posterior <- predict(fit, type = "posterior")
    same <- mean(posterior[cbind(1:600, group)]) > 0.5
    own <- truth[, if (same) 1:2 else 2:1]
    limits <- confint(fit, full = TRUE, method = "bootstrap", replicates = 39)
    values <- c(own[1:2, ], 0, log(own[3, ]))[seq_len(nrow(limits))]
    (limits[, 1] <= values & values <= limits[, 2]) %in% TRUE
  }
}
coverage <- list(
  "Only sigma differs" = covered(cbind(c(0, 1, 1), c(0, 1, 4)), "unequal"),
  "Equal shares" = covered(cbind(c(0, 1, 1), c(3, -1, 1)), "equal")
)
coverage_rows <- Map(rate_row, "coverage", names(coverage), 500, coverage)

store_table(c(gap_rows, trial_rows, clear_rows, coverage_rows), "fits.csv")
