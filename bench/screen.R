# What screening saves in a replicate.

source("bench/common.R")

set.seed(1)
data <- data.frame(matrix(rnorm(400 * 50), 400))
data$y <- rnorm(400, data$X1 + (data$X2 + data$X3) / 2)
store_table(
  file = "screen.csv",
  list(ratio(
    "A replicate with 50 markers: all varying against screened",
    "seconds",
    replicate_seconds(y ~ ., data, threads = 1, extra = 40),
    replicate_seconds(y ~ ., data, threads = 1, screen = TRUE, extra = 40)
  ))
)
