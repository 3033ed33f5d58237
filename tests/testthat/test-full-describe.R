skip_unless_full()

test_that("the standard errors are those of the jackknife", {
  data <- overlapping(160, marker = 1)
  data$age[1:10] <- NA
  describe <- function(data, ...) {
    fit <- quietly(glmmix(y ~ 1 | x, data, membership = ~w, ...))
    list(
      fit = fit,
      table = describe_subgroups(fit, ~ age + w + y, data)$estimates
    )
  }
  whole <- describe(data)
  # A small step in one row's weight gives its influence without higher terms.
  influence <- sapply(seq_len(nrow(data)), function(row) {
    data$count <- 1 + 0.01 * (seq_len(nrow(data)) == row)
    fit <- quietly(glmmix(
      y ~ 1 | x,
      data,
      membership = ~w,
      weights = count,
      start = whole$fit
    ))
    (describe_subgroups(fit, ~ age + w + y, data)$estimates$estimate -
      whole$table$estimate) /
      0.01
  })
  expect_equal(
    whole$table$std.error,
    sqrt(rowSums(influence^2)),
    tolerance = 0.02
  )
})
