# The test of `no_effect` where it is true, and the interval for the share of
# patients who do not respond. The subgroups are three standard deviations
# apart.
#
#   Rscript validation/no-effect.R

source("validation/common.R")
options(emtest.threads = 1)

designs <- data.frame(
  design = c(
    "Only the effect varies",
    "Only the effect varies",
    "The intercept varies too",
    "The intercept varies too"
  ),
  n = c(400, 200, 400, 400),
  share = c(0.6, 0.3, 0.5, 0.3),
  shift = c(0, 0, 3, 3)
)

measure_design <- function(row, count = 1000) {
  design <- designs[row, ]
  model <- if (design$shift == 0) y ~ 0 + treated | x else y ~ treated | x
  found <- measure_each(paste("no effect", row), count, function(seed) {
    set.seed(1e4 * row + seed)
    data <- data.frame(treated = rep_len(0:1, design$n), x = rnorm(design$n))
    responds <- runif(design$n) > design$share
    mean <- data$x / 2 + (design$shift + 3 * data$treated) * responds
    data$y <- rnorm(design$n, mean)
    suppressWarnings(classes = "emtest_warning", {
      free <- glmmix(model, data)
      fit <- glmmix(model, data, no_effect = ~treated)
      p_value <- anova(fit, free)$`Pr(>Chi)`[2]
    })
    share <- summary(fit)$no_effect
    covers <- share$conf.low < design$share && design$share < share$conf.high
    warned <- length(summary(free)$alternatives) > 0
    as.numeric(c(p_value <= 0.05, isTRUE(covers), p_value <= 0.05 && !warned))
  })
  rates <- colMeans(found)
  data.frame(
    design[1:3],
    datasets = count,
    level = rates[1],
    coverage = rates[2],
    unwarned = rates[3]
  )
}

store_table(lapply(seq_len(nrow(designs)), measure_design), "no-effect.csv")
