# Other variables by subgroup.

test_that("without membership the means are those of the BCH method", {
  data <- overlapping()
  fit <- glmmix(y ~ 1 | x, data)
  described <- describe_subgroups(fit, ~ age + stage, data)
  posterior <- predict(fit, type = "posterior")
  errors <- crossprod(posterior) / colSums(posterior)
  weights <- posterior %*% solve(errors)
  columns <- cbind(data$age, model.matrix(~ 0 + stage, data))
  expected <- crossprod(weights, columns) / colSums(weights)
  expect_near(described$estimates$estimate, expected, 1e-5)
  squares <- crossprod(weights, data$age^2) / colSums(weights)
  expect_near(
    described$estimates$sd[1:2],
    sqrt(squares - expected[, 1]^2),
    1e-4
  )
  expect_identical(described$tests$df, 1:2)
  expect_identical(
    format(described)$Variable,
    c("age", "stage: I", "stage: II", "stage: III")
  )
  expect_identical(
    tidy(described)$p.value,
    rep(described$tests$p.value, c(2, 6))
  )
  expect_snapshot(print(described))
})

test_that("the means are those of the true subgroups, with membership too", {
  data <- overlapping(20000, marker = 1.5)
  fit <- glmmix(y ~ 1 | x, data, membership = ~w)
  described <- describe_subgroups(fit, ~ age + w + y + x, data)$estimates
  truth <- sapply(data[c("age", "w", "y", "x")], tapply, data$second, mean)
  expect_lt(max(abs(described$estimate - c(truth)) / described$std.error), 3)
})

test_that("the arm of a trial is not tied to the subgroups", {
  data <- overlapping()
  fit <- glmmix(change ~ 0 + active, data)
  class <- expect_caution(predict(fit, type = "class"), "uninformed_classes")
  expect_lt(chisq.test(class, data$active)$p.value, 1e-6)
  described <- describe_subgroups(fit, ~ active + age + change, data)
  expect_near(described$estimates$estimate[1:2], c(0.5, 0.5), 1e-4)
  expect_identical(is.na(described$tests$p.value), c(TRUE, FALSE, TRUE))
  expect_snapshot(print(described))
  expect_no_warning(predict(fit, data[data$active == 1, ], "class"))
})

test_that("weights are copies, ids count once, and rows line up", {
  data <- overlapping(200)
  data$count <- rep(1:2, 100)
  data$x[3] <- NA
  table <- function(fit, data) {
    tidy(describe_subgroups(fit, ~ age + stage, data))
  }
  long <- data[rep(1:200, data$count), ]
  expect_equal(
    table(quietly(glmmix(y ~ 1 | x, data, weights = count)), data),
    table(quietly(glmmix(y ~ 1 | x, long)), long),
    tolerance = 1e-4
  )
  visits <- patients()
  fit <- quietly(glmmix(y ~ x | z, visits, id = id))
  described <- describe_subgroups(fit, ~w, visits)
  expect_equal(described$tests$n, 60)
  first <- !duplicated(visits$id)
  class <- predict(fit, type = "class")[first]
  expect_near(
    described$estimates$estimate,
    tapply(visits$w[first], class, mean),
    1e-3
  )
  expect_refusal(describe_subgroups(fit, ~x), "variable")
})

test_that("what cannot be described is refused, and odd variables are kept", {
  data <- overlapping(200)
  fit <- glmmix(y ~ 1 | x, data)
  data[c("day", "same", "{x}", "rare")] <- list(Sys.Date(), 1, "a", 1:200 == 7)
  age <- rev(data$age)
  expect_refusal(describe_subgroups(fit, ~age), "variable")
  expect_refusal(describe_subgroups(fit, ~day, data), "variable")
  expect_refusal(describe_subgroups(fit, y ~ age, data), "argument")
  expect_refusal(describe_subgroups(fit, ~age, data[200:1, ]), "argument")
  expect_refusal(describe_subgroups(update(fit, m = 1), ~x), "method")
  odd <- describe_subgroups(fit, ~ same + `{x}` + rare, data)
  expect_identical(is.na(odd$tests$p.value), c(TRUE, TRUE, TRUE))
  expect_equal(odd$estimates$sd[1:2], c(0, 0))
  expect_true(all(
    odd$estimates$conf.low >= 0 & odd$estimates$conf.high <= 1 + 1e-6
  ))
  expect_output(print(odd), "{x}: a", fixed = TRUE)
  points <- ggplot2::ggplot_build(autoplot(odd))$data[[2]]
  expect_equal(points$x, odd$estimates$estimate[-(5:6)])
})

test_that("a small subgroup gives no false differences", {
  withr::local_seed(1)
  children <- as.data.frame(nlme::Orthodont)
  fit <- quietly(glmmix(distance ~ age, children, id = Subject, random = ~1))
  described <- describe_subgroups(fit, ~Sex, children)
  expect_identical(
    is.na(described$estimates$conf.low),
    c(FALSE, TRUE, FALSE, TRUE)
  )
  expect_identical(described$tests$p.value, NA_real_)

  data <- data.frame(y = rnorm(120) + 6 * (1:120 <= 9))
  noise <- as.data.frame(matrix(runif(120 * 100) < 0.15, 120))
  described <- describe_subgroups(
    glmmix(y ~ 1, data),
    ~ . - y,
    cbind(data, noise)
  )
  expect_identical(described$tests$variable, names(noise))
  expect_lt(mean(described$tests$p.value < 0.05), 0.1)
  shares <- described$estimates[described$estimates$category == "TRUE", ]
  expect_gt(mean(shares$conf.low < 0.15 & 0.15 < shares$conf.high), 0.9)
})

test_that("a variable that too few informative patients have gets no test", {
  data <- overlapping(200)
  fit <- glmmix(change ~ 0 + active, data)
  data$controls <- replace(data$age, data$active == 1, NA)
  data$lone <- replace(data$stage, -2, NA)
  described <- describe_subgroups(fit, ~ controls + lone, data)
  expect_identical(described$tests$p.value, c(NA_real_, NA_real_))
  expect_true(all(is.na(described$estimates$conf.low)))
  expect_output(print(described), "cannot\\s+tell")
  expect_error(describe_subgroups(fit, ~1), class = "emtest_error_argument")
})

test_that("a covariate that membership lacks gives a warning and no test", {
  data <- overlapping(marker = 1.5)
  data$y <- data$y + data$w
  fit <- glmmix(y ~ 1 | x + w, data)
  wrong <- expect_caution(
    describe_subgroups(fit, ~ w + age, data),
    "membership_lacking"
  )
  expect_identical(is.na(wrong$tests$p.value), c(TRUE, FALSE))
  expect_identical(is.na(wrong$estimates$conf.low), c(TRUE, TRUE, FALSE, FALSE))
  fit <- reorder(
    glmmix(y ~ 1 | x + w, data, membership = ~ x + w),
    "(Intercept)"
  )
  right <- expect_no_warning(describe_subgroups(fit, ~w))
  expect_near(
    right$estimates$estimate,
    c(tapply(data$w, data$second, mean)),
    0.15
  )
})

test_that("a side effect of the treatment is described among the treated", {
  data <- overlapping(4000)
  data$rash <- withr::with_seed(
    2,
    data$active * rbinom(4000, 1, 0.2 + 0.4 * data$second)
  )
  fit <- reorder(glmmix(change ~ 0 + active, data), "active")
  described <- describe_subgroups(fit, ~rash, data)
  expect_near(described$estimates$estimate, c(0.2, 0.6), 0.05)
  expect_identical(described$tests$n, 2000)
  expect_match(autoplot(described)$labels$caption, "only among")
})

test_that("the response is known under another name", {
  data <- overlapping()
  data$stored <- survival::Surv(exp(data$y), rep(c(1, 1, 0), 200))
  data$time <- exp(data$y)
  fit <- quietly(glmmix(stored ~ 1 | x, data, "lognormal", membership = ~x))
  expect_identical(describe_subgroups(fit, ~time, data)$tests$p.value, NA_real_)
})

test_that("a variable may be missing mostly in one subgroup", {
  draw <- function(n, gap) {
    second <- runif(n) < 0.4
    ill <- runif(n) < 0.1 + 0.55 * second
    ill[runif(n) < 0.1 + 0.5 * second] <- NA
    data.frame(second, ill, y = gap * second + rnorm(n))
  }
  described <- function(data, formula = ~ill) {
    describe_subgroups(glmmix(y ~ 1, data), formula, data)$estimates
  }
  apart <- withr::with_seed(1, draw(500, 10))
  plain <- tapply(apart$ill, apart$second, mean, na.rm = TRUE)
  table <- described(apart)[3:4, ]
  expect_near(table$estimate, plain, 1e-4)
  known <- tapply(!is.na(apart$ill), apart$second, sum)
  expect_near(table$std.error, sqrt(plain * (1 - plain) / known), 1e-4)

  table <- described(withr::with_seed(1, draw(20000, 2.35)))[3:4, ]
  expect_near(
    table$estimate / table$std.error,
    c(0.1, 0.65) / table$std.error,
    3
  )

  apart$dose <- replace(seq_len(500), apart$second, NA)
  expect_equal(
    described(apart, ~dose)$estimate,
    c(mean(apart$dose, na.rm = TRUE), NA),
    tolerance = 1e-4
  )
})
