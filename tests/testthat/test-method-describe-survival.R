# A later event by subgroup, and the differences between subgroups.

skip_if_not_installed("survival")

# Simulated patients in three subgroups, whose censoring differs too. Times are
# in tenths, so that some are tied.
followed <- function(n = 450, gap = 50, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(group = sample(3, n, TRUE, c(0.45, 0.33, 0.22)))
  data$y <- gap * data$group + rnorm(n)
  data$age <- rnorm(n, 50 + 2 * data$group, 5 * data$group)
  data$ill <- runif(n) < 0.2 * data$group
  lifetime <- ceiling(10 * rexp(n, data$group / 10)) / 10
  end <- ceiling(10 * pmin(rexp(n, c(0.02, 0.2, 0.05)[data$group]), 9)) / 10
  data$time <- pmin(lifetime, end)
  data$dead <- lifetime <= end
  data$death <- survival::Surv(data$time, data$dead)
  data
}

three_groups <- function(data) {
  reorder(glmmix(y ~ 1, data, m = 3), "(Intercept)")
}

test_that("far subgroups have the curves, means and errors of survfit()", {
  data <- followed()
  data$death[c(3, 40, 77)] <- NA
  described <- describe_subgroups(three_groups(data), ~death, data, times = 3:2)
  curves <- survival::survfit(death ~ group, data)
  peer <- summary(curves, times = 2:3, rmean = 3)
  by_time <- order(peer$time)
  table <- described$estimates
  expect_identical(table$time, rep(c(2, 3, 3), each = 3))
  expect_near(
    table$estimate,
    c(peer$surv[by_time], peer$table[, "rmean"]),
    1e-6
  )
  errors <- c(peer$std.err[by_time], peer$table[, "se(rmean)"])
  expect_near(table$std.error, errors, 1e-5)
  expect_identical(described$tests$n, 447)
  expect_identical(described$tests$df, 2L)

  drawn <- described$curves[described$curves$subgroup == 2, ]
  expect_near(drawn$survival, summary(curves[2], drawn$time)$surv, 1e-6)
  second <- sort(data$death[data$group == 2, "time"], decreasing = TRUE)
  expect_equal(max(drawn$time), second[5])
  plot <- ggplot2::ggplot_build(autoplot(described, type = "survival"))
  expect_equal(plot$data[[1]]$y, described$curves$survival)
  expect_equal(plot$data[[2]]$ymin, table$conf.low[1:6])
  expect_snapshot(print(described))
})

test_that("overlapping subgroups have Kaplan-Meier curves with BCH weights", {
  data <- followed(gap = 3)
  fit <- three_groups(data)
  posterior <- predict(fit, type = "posterior")
  weights <- posterior %*% solve(crossprod(posterior))
  hazard <- function(time) {
    colSums(weights * (data$time == time & data$dead)) /
      colSums(weights * (data$time >= time))
  }
  expected <- apply(1 - vapply(1:20 / 10, hazard, numeric(3)), 1, prod)
  described <- describe_subgroups(fit, ~death, data, times = 2)
  expect_near(described$estimates$estimate[1:3], expected, 1e-4)
})

test_that("the curves are those of the true subgroups, however censored", {
  data <- followed(20000, gap = 3)
  table <- describe_subgroups(three_groups(data), ~death, data, times = 4)
  survival <- exp(-4 * 1:3 / 10)
  truth <- c(survival, 0.1 * (1 - survival) / (1 - exp(-1:-3 / 100)))
  table <- table$estimates
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3)
})

test_that("the default time is one that every subgroup reaches", {
  data <- followed()
  fit <- three_groups(data)
  tenth <- tapply(data$time, data$group, function(x) sort(x, TRUE)[10])
  time <- describe_subgroups(fit, ~death, data)$estimates$time
  expect_equal(time, rep(floor(min(tenth)), 6))

  data$early <- survival::Surv(pmin(data$time, c(9, 9, 2)[data$group]))
  late <- describe_subgroups(fit, ~early, data, times = c(1, 3))
  expect_identical(which(is.na(late$estimates$estimate)), c(6L, 9L))
  expect_identical(which(is.na(late$estimates$std.error)), c(6L, 9L))
  expect_identical(late$tests$p.value, NA_real_)
  expect_identical(which(is.na(late$differences$p.value)), c(5:6, 8:9))
  expect_identical(note_causes(late$notes), "follow_up")
})

test_that("in a trial the curves are those of the treated", {
  data <- overlapping(4000)
  withr::local_seed(2)
  lifetime <- rexp(4000, ifelse(data$second & data$active, 0.03, 0.3))
  end <- ifelse(data$active == 1, 8, runif(4000, 0, 4))
  data$death <- survival::Surv(pmin(lifetime, end), lifetime < end)
  fit <- reorder(glmmix(change ~ 0 + active, data), "active")
  described <- describe_subgroups(fit, ~death, data, times = 5)
  table <- described$estimates[1:2, ]
  truth <- exp(-5 * c(0.3, 0.03))
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3)
  expect_identical(described$tests$n, 2000)
  expect_identical(note_causes(described$notes), "partial")
})

test_that("a subgroup without events has an uncertain restricted mean", {
  data <- followed()
  data$dead[data$group == 3] <- FALSE
  data$time[data$group == 3] <- 9
  formula <- ~ survival::Surv(time, dead)
  table <- describe_subgroups(three_groups(data), formula, data, times = 2)
  count <- sum(data$group == 3)
  wilson <- prop.test(count, count, correct = FALSE)$conf.int
  limits <- table$estimates[c(3, 6), c("conf.low", "conf.high")]
  expect_near(as.matrix(limits), outer(1:2, wilson), 1e-6)
})

test_that("a time's weights are copies, and its ids count once", {
  data <- followed(240, gap = 4)
  data$count <- rep(1:2, 120)
  data$id <- 1:240
  long <- data[rep(1:240, data$count), ]
  table <- function(fit, data) {
    describe_subgroups(fit, ~ survival::Surv(time, dead), data)[2:5]
  }
  expect_equal(
    table(quietly(glmmix(y ~ 1, data, weights = count)), data),
    table(quietly(glmmix(y ~ 1, long)), long),
    tolerance = 1e-4
  )
  fit <- quietly(glmmix(y ~ 1, long, id = id))
  expect_equal(table(fit, long)$tests$n, 240)
  long$dead[2] <- !long$dead[2]
  expect_refusal(table(fit, long), "variable")
})

test_that("the model's own event gets curves and no test", {
  data <- transform(overlapping(), dead = rep(c(1, 1, 0), 200), time = exp(y))
  fit <- quietly(glmmix(survival::Surv(time, dead) ~ 1 | x, data, "lognormal"))
  described <- describe_subgroups(fit, ~ survival::Surv(time, dead), times = 2)
  for (k in 1:2) {
    weights <- predict(fit, type = "posterior")[, k]
    peer <- survival::survfit(
      survival::Surv(time, dead) ~ 1,
      data,
      weights = weights
    )
    expect_near(described$estimates$estimate[k], summary(peer, 2)$surv, 1e-6)
  }
  expect_true(all(is.na(described$differences$p.value)))
  expect_identical(described$tests$p.value, NA_real_)
})

test_that("times that cannot be described are refused", {
  data <- followed(150)
  fit <- three_groups(data)
  surv <- survival::Surv
  refused <- function(formula, cause, ...) {
    expect_refusal(describe_subgroups(fit, formula, data, ...), cause)
  }
  refused(~ survival::Surv(time, group), "response")
  refused(~ surv(time, factor(group)), "response")
  refused(~ surv(time / 2, time, dead), "variable")
  refused(~ surv(time, dead, type = "left"), "variable")
  refused(~ surv(time - 1, dead), "variable")
  refused(~ surv(0 * time, dead), "variable")
  refused(~age, "argument", times = 1)
  refused(~death, "argument", times = c(1, NA))
  refused(~death, "argument", times = 1:11)
  plain <- describe_subgroups(fit, ~age, data)
  expect_refusal(autoplot(plain, type = "survival"), "argument")
  expect_refusal(tidy(plain, type = "pairs"), "argument")
})

test_that("far subgroups differ as by Welch's error and Newcombe's interval", {
  data <- followed()
  described <- describe_subgroups(three_groups(data), ~ age + ill, data)
  pairs <- tidy(described, type = "differences")
  expect_identical(pairs$subgroup, rep(c(2L, 3L, 3L), 3))
  expect_identical(pairs$versus, rep(c(1L, 1L, 2L), 3))

  welch <- t.test(data$age[data$group == 3], data$age[data$group == 1])
  expect_near(pairs$estimate[2], -diff(welch$estimate), 1e-6)
  expect_near(pairs$std.error[2] / welch$stderr, 1, 0.01)
  expect_near(
    unlist(pairs[2, c("conf.low", "conf.high")]),
    welch$conf.int,
    0.02
  )

  wilson <- function(group) {
    ill <- data$ill[data$group == group]
    limits <- prop.test(sum(ill), length(ill), correct = FALSE)$conf.int
    c(mean(ill), abs(limits - mean(ill)))
  }
  own <- wilson(3)
  other <- wilson(2)
  newcombe <- own[1] - other[1] + c(-1, 1) * sqrt(own[2:3]^2 + other[3:2]^2)
  expect_near(unlist(pairs[9, c("conf.low", "conf.high")]), newcombe, 1e-5)
  expect_equal(pairs$p.adjusted[7:9], p.adjust(pairs$p.value[7:9], "holm"))
  expect_snapshot(print(described, type = "differences"))
})

test_that("a difference has the test of its variable, or none with it", {
  data <- overlapping()
  fit <- glmmix(change ~ 0 + active, data)
  described <- describe_subgroups(fit, ~ age + active + change, data)
  pairs <- described$differences
  expect_equal(pairs$p.value, described$tests$p.value)
  expect_identical(is.na(pairs$conf.low), c(FALSE, TRUE, TRUE))

  data <- transform(overlapping(marker = 1.5), y = y + w)
  biased <- quietly(describe_subgroups(glmmix(y ~ 1 | x + w, data), ~w))
  expect_true(all(is.na(biased$differences[c("conf.high", "p.adjusted")])))
})

test_that("imputations that agree describe a time as one fit does", {
  lapply(c("mice", "mitml"), skip_if_not_installed)
  data <- followed(gap = 4)[c("y", "time", "dead", "age")]
  data$age[1:9] <- NA
  imputed <- mice::mice(data, m = 2, maxit = 1, printFlag = FALSE, seed = 1)
  table <- function(data) {
    fit <- glmmix(y ~ 1, data, m = 3)
    describe_subgroups(fit, ~ survival::Surv(time, dead), data)[2:5]
  }
  expect_equal(table(imputed), table(data), tolerance = 1e-4)
})
