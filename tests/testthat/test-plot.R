skip_on_cran()

layer_of <- function(plot, layer) {
  expect_no_warning(ggplot2::ggplot_build(plot))$data[[layer]]
}

test_that("the plots of a fit show its numbers", {
  data <- patients()
  fit <- quietly(glmmix(count ~ poly(x, 2) | log(time), data, poisson))
  expect_setequal(layer_of(autoplot(fit), 2)$xmin, confint(fit)[, 1])

  curves <- layer_of(autoplot(fit, "curves", covariate = "x"), 3)
  typical <- data.frame(x = unique(curves$x), time = sort(data$time)[120])
  expect_equal(curves$y, c(predict(fit, typical, "subgroup")))

  bars <- layer_of(autoplot(fit, "posterior"), 1)
  expect_equal(c(rowsum(bars$count, bars$PANEL)), summary(fit)$subgroups$size)
  points <- withr::with_seed(1, layer_of(autoplot(fit, "qq"), 3))
  expect_equal(
    points$y,
    unname(sort(withr::with_seed(1, residuals(fit, "quantile"))))
  )
})

test_that("the plots of a test show its numbers", {
  test <- withr::with_seed(1, emtest(dist ~ speed, cars))
  expect_equal(
    sum(layer_of(autoplot(test), 1)$count),
    sum(test$tests$replicates)
  )
  expect_equal(layer_of(autoplot(test), 2)$xintercept^2, test$statistic)
  expect_equal(
    layer_of(autoplot(test, "criteria"), 3)$y[5],
    BIC(glmmix(dist ~ speed, cars))
  )
})

test_that("every plot draws for every kind of model", {
  withr::local_pdf(NULL)
  data <- transform(patients(), date = as.Date("2020-01-01") + round(99 * x))
  tests <- list(
    quick_test(time ~ arm | z, data, Gamma("log"), m0 = 2),
    quick_test(
      event ~ date,
      data,
      binomial("probit"),
      id = id,
      membership = ~w,
      m0 = 2
    ),
    quick_test(
      y ~ x,
      data,
      variance = "unequal",
      weights = frequency,
      offset = z / 3,
      m0 = 4
    ),
    quick_test(spread ~ x, data, "negbin")
  )
  for (test in tests) {
    for (type in c(
      "null",
      "criteria",
      "coefficients",
      "curves",
      "posterior",
      "qq"
    )) {
      expect_s3_class(expect_no_warning(plot(test, type = type)), "ggplot")
    }
  }
  expect_refusal(plot(glmmix(y ~ 1, data), type = "curves"), "argument")
})

test_that("the pictures of the markers show the fit's subgroups", {
  skip_if_not_installed("Rtsne")
  data <- patients(120)
  fit <- glmmix(count ~ x | z, data, poisson, membership = ~w)
  sizes <- summary(fit)$subgroups$size
  expect_equal(tabulate(layer_of(autoplot(fit, "tsne"), 1)$group), sizes)
  lines <- layer_of(autoplot(fit, "marker", covariate = "w"), 1)
  expect_equal(c(rowsum(lines$count, lines$PANEL))[1:2], sizes)

  # A point's distance from the ring is proportional to its standardised mean.
  columns <- scale(data[c("x", "z", "w", "count")])
  means <- crossprod(columns, proportions(predict(fit, type = "posterior"), 2))
  points <- layer_of(autoplot(fit, "radar"), 5)
  ratio <- (sqrt(points$x^2 + points$y^2) - 0.5) / c(means)
  expect_equal(ratio, rep(abs(ratio[1]), 8))
  expect_refusal(plot(glmmix(y ~ x, data), type = "radar"), "argument")
})

test_that("the pictures of the markers count trials and weights", {
  data <- transform(esoph, age = as.integer(agegp), alcohol = as.integer(alcgp))
  fit <- glmmix(cbind(ncases, ncontrols) ~ age + alcohol, data, binomial, m = 1)
  totals <- colSums(data[c("ncontrols", "ncases")])
  expect_identical(
    levels(autoplot(fit, "radar")$data$subgroup),
    paste0("1 (", signif(totals[2] / sum(totals), 2), ")")
  )
  counts <- function(fit) {
    lines <- layer_of(autoplot(fit, "marker"), 1)
    c(with(lines[lines$PANEL == 1, ], rowsum(count, group)))
  }
  expect_equal(counts(fit), unname(totals))
  times <- ifelse(cars$dist > 60, 10, 1)
  weighted <- quietly(glmmix(dist ~ speed, cars, m = 1, weights = times))
  distances <- rep(cars$dist, times)
  expect_equal(
    counts(weighted),
    tabulate(1 + (distances > median(distances)))
  )
})

test_that("coefficients can be ratios, with the membership effects", {
  fit <- glmmix(count ~ x | z, patients(), poisson, membership = ~w)
  plot <- autoplot(fit, exponentiate = TRUE, membership = TRUE)
  limits <- confint(fit, full = TRUE)[-6, ]
  expect_equal(sort(10^layer_of(plot, 2)$xmax), sort(unname(exp(limits[, 2]))))
  expect_refusal(
    autoplot(glmmix(dist ~ speed, cars, m = 1), exponentiate = TRUE),
    "argument"
  )
  expect_refusal(
    autoplot(update(fit, membership = NULL), membership = TRUE),
    "argument"
  )
})

test_that("a varying factor has panels, and the radar has its levels", {
  data <- patients()
  fit <- quietly(glmmix(y ~ x + arm | z, data))
  curves <- layer_of(autoplot(fit, "curves"), 3)
  last <- curves[curves$PANEL == 3, ]
  rows <- data.frame(x = last$x, arm = "c", z = sort(data$z)[120])
  expect_equal(
    last$y,
    predict(fit, rows, "subgroup")[cbind(seq_along(last$y), last$group)]
  )
  expect_equal(
    c(table(layer_of(autoplot(fit, "curves"), 1)$PANEL)),
    c(table(data$arm)),
    ignore_attr = TRUE
  )
  expect_true("arm: b" %in% layer_of(autoplot(fit, "radar"), 6)$label)
  lines <- layer_of(autoplot(fit, "marker"), 1)
  expect_true(all(lines$x > min(data$x) & lines$x < max(data$x)))
})

test_that("calibration has intervals that repetitions do not narrow", {
  rows <- data.frame(
    predicted = 1:100,
    observed = 0:1,
    weight = 1,
    repetition = 1
  )
  twice <- rbind(rows, transform(rows, repetition = 2))
  wilson <- prop.test(5, 10, correct = FALSE)$conf.int
  for (held_out in list(rows, twice)) {
    points <- calibration_points(held_out, list(binary = TRUE))
    expect_equal(c(points$low[2], points$high[2]), c(wilson))
  }
  points <- calibration_points(rows, list(binary = FALSE))
  expect_equal(points$high[1], t.test(rep(0:1, 5))$conf.int[2])
})

test_that("a curve ends where its subgroup's patients do", {
  withr::local_seed(1)
  visits <- expand.grid(time = 0:20, id = 1:40)
  visits <- visits[visits$id <= 25 | visits$time <= 2, ]
  visits$y <- 15 -
    5 * visits$time * (visits$id > 25) -
    3 * (visits$id > 25) +
    rnorm(nrow(visits), sd = 0.3)
  fit <- quietly(glmmix(y ~ time, visits, id = id))
  plot <- autoplot(fit, "trajectories")
  expect_near(tapply(plot$data$x, plot$data$subgroup, max), c(20, 2), 0.21)
  expect_gt(min(plot$coordinates$limits$y), 0)
})

test_that("many coefficients get a row each, and not a panel", {
  withr::local_seed(1)
  data <- data.frame(matrix(rnorm(300 * 32), 300), y = rnorm(300) + 5 * 0:1)
  built <- ggplot2::ggplot_build(autoplot(quietly(glmmix(y ~ X1 | ., data))))
  expect_identical(nrow(built$layout$layout), 2L)
  expect_identical(nrow(built$data[[3]]), 35L)
})
