# How well describe_subgroups() recovers survival curves, and the differences
# between every two subgroups.

source("validation/common.R")
options(emtest.threads = 1)
invisible(loadNamespace("survival"))

# A later death in three subgroups. The first two have the same hazard, and the
# third has twice that. Censoring is three times as fast in the second. `other`
# is an unrelated event, with the same censoring.
survival_one <- function(design, seed, n = 600) {
  set.seed(seed)
  data <- data.frame(x = rnorm(n), marker = rnorm(n))
  group <- cut(design$marker * data$marker + rlogis(n), c(-Inf, -0.5, 1, Inf))
  group <- as.integer(group)
  data$y <- design$gap * group + data$x + rnorm(n)
  end <- pmin(rexp(n, c(0.05, 0.15, 0.05)[group]), 8)
  seen <- function(time) survival::Surv(pmin(time, end), time <= end)
  hazards <- c(0.1, 0.1, 0.2)
  data$death <- seen(rexp(n, hazards[group]))
  data$other <- seen(rexp(n, 0.1))
  membership <- if (design$marker > 0) ~marker
  fit <- suppressWarnings(glmmix(
    y ~ 1 | x,
    data,
    m = 3,
    membership = membership
  ))
  described <- suppressWarnings(
    describe_subgroups(reorder(fit, "(Intercept)"), ~ death + other, data)
  )
  covers <- function(rows, truth) {
    (rows$conf.low <= truth & truth <= rows$conf.high) %in% TRUE
  }
  rows <- described$estimates[1:6, ]
  survival <- exp(-hazards * rows$time[1])
  truth <- cbind(survival, (1 - survival) / hazards)
  pairs <- described$differences
  gaps <- truth[c(2, 3, 3), ] - truth[c(1, 1, 2), ]
  rejects <- function(p_values) any(p_values <= 0.05, na.rm = TRUE)
  c(
    glance(fit)$entropy,
    pairs$estimate[c(2, 5)] / gaps[2, ] - 1,
    colMeans(matrix(covers(rows, c(truth)), 3)),
    colMeans(matrix(covers(pairs[1:6, ], c(gaps)), 3)),
    rejects(described$tests$p.value[2]),
    rejects(pairs$p.adjusted[10:12]),
    rejects(pairs$p.value[4])
  )
}

survival_designs <- list(
  "Overlapping" = list(gap = 3, marker = 0),
  "Overlapping, with a marker" = list(gap = 3, marker = 1),
  "Far apart" = list(gap = 10, marker = 0)
)
measures <- c("survival", "restricted mean")
store_table(
  lapply(names(survival_designs), function(name) {
    values <- measure_each(paste("later death", name), 1000, function(seed) {
      survival_one(survival_designs[[name]], seed)
    })
    checks <- c(
      "Entropy",
      paste("Relative bias: difference in", measures),
      paste("Coverage:", c(measures, paste("difference in", measures))),
      paste(
        "Rejections:",
        c("an unrelated event", "any pair in that event", "the equal pair")
      )
    )
    mean_rows(checks, name, values)
  }),
  "later-death.csv"
)
