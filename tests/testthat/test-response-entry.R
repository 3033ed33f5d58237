withr::local_package("survival")
skip_if_not_installed("sandwich")

# Simulated patients of two Weibull subgroups, who were alive at their entry.
cohort <- function(n = 500, shape = 3) {
  withr::local_seed(1)
  data <- data.frame(
    x = rnorm(3 * n),
    w = rnorm(3 * n),
    entry = runif(3 * n, 0, 1.5)
  )
  data$second <- runif(3 * n) < plogis(data$w / 2 - 0.5)
  data$time <- exp(data$x / 3) *
    (rexp(3 * n) * exp(4 * data$second))^(1 / shape)
  data <- data[data$time > data$entry, ][seq_len(n), ]
  end <- data$entry + runif(n, 2, 8)
  data$exit <- pmin(data$time, end)
  data$died <- data$time <= end
  data$marker <- rnorm(n, 2 * data$second)
  data
}

data <- cohort()
fit <- glmmix(Surv(entry, exit, died) ~ x, data, "weibull")

test_that("one subgroup is coxph() on flchain by age", {
  people <- subset(flchain, futime > 0)
  people$exit <- people$age + people$futime / 365.25
  formula <- Surv(age, exit, death) ~ sex + log(kappa) + log(lambda) + mgus
  peer <- coxph(formula, people)
  own <- quietly(glmmix(formula, people, m = 1))
  errors <- sqrt(diag(vcov(peer)))
  expect_near((coef(own)[-1] - coef(peer)) / errors, numeric(4), 0.2)
  expect_near(sqrt(diag(vcov(own)))[-1] / errors, rep(1, 4), 0.02)
})

test_that("two subgroups have the likelihood of plain R, at its maximum", {
  # The density and survival of log times that are `z` scales above their
  # centre.
  errors <- list(
    weibull = list(function(z) exp(z - exp(z)), function(z) exp(-exp(z))),
    lognormal = list(dnorm, function(z) pnorm(-z)),
    loglogistic = list(dlogis, function(z) plogis(-z))
  )
  errors$exponential <- errors$proportional_hazards <- errors$weibull
  for (name in names(errors)) {
    data <- cohort(shape = if (name == "exponential") 1 else 3)
    is_spline <- name == "proportional_hazards"
    family <- if (is_spline) glmmix_family(name, df = 1) else name
    own <- quietly(glmmix(
      Surv(entry, exit, died) ~ x,
      data,
      family,
      membership = ~w,
      spread = 0,
      membership_penalty = 0
    ))
    loglik <- function(at) {
      centres <- cbind(1, data$x) %*% matrix(at[1:4], 2)
      second <- plogis(at[5] + at[6] * data$w)
      scale <- if (name == "exponential") 1 else exp(at[7])
      if (is_spline) {
        # The log cumulative hazard is linear in log time, and 0 between the
        # knots.
        scale <- 1 / at[7]
        centres <- mean(own$spec$family$knots) - centres * scale
      }
      mixed <- function(which, time) {
        rowSums(
          cbind(1 - second, second) *
            errors[[name]][[which]]((log(time) - centres) / scale)
        )
      }
      at_exit <- ifelse(
        data$died,
        mixed(1, data$exit) / scale / data$exit,
        mixed(2, data$exit)
      )
      sum(log(at_exit / mixed(2, data$entry)))
    }
    estimates <- unname(coef(own, full = TRUE))
    expect_near(loglik(estimates), logLik(own), 1e-6)
    best <- nlminb(estimates, function(at) -loglik(at))
    expect_near(-best$objective, logLik(own), 1e-4)
    if (name == "weibull") {
      covariance <- solve(optimHess(estimates, function(at) -loglik(at)))
      expect_equal(
        vcov(own, full = TRUE),
        covariance,
        tolerance = 1e-3,
        ignore_attr = TRUE
      )
      expect_near(loglik_at(own, own$estimates), logLik(own), 1e-6)
    }
  }
})

test_that("shares are those of the cohort, and predictions count from time 0", {
  expect_near(
    fit$proportions,
    colMeans(predict(fit, type = "posterior")),
    0.002
  )
  at_origin <- plogis(coef(fit, full = TRUE)[["membership:(Intercept)[2]"]])
  expect_near(predict(fit, type = "prior")[, 2], rep(at_origin, 500), 1e-10)
  expect_gt(abs(fit$proportions[2] - at_origin), 0.05)
  for (type in c("median", "subgroup", "posterior")) {
    expect_equal(predict(fit, type = type), predict(fit, data, type))
  }
  expect_equal(
    predict(fit, interval = "prediction")[1:3, ],
    predict(fit, data[1:3, "x", drop = FALSE], interval = "prediction")
  )
  expect_output(print(fit), "500 with delayed entry")
})

test_that("an entry at 0 changes nothing, and nor do units or unique ids", {
  expect_same_fit(
    glmmix(Surv(0 * entry, exit, died) ~ x, data, "weibull"),
    glmmix(Surv(exit, died) ~ x, data, "weibull")
  )
  data$row <- 500:1
  expect_same_fit(
    glmmix(Surv(entry, exit, died + 1) ~ x, data, "weibull", id = row),
    fit
  )
  statistic <- function(unit) {
    quick_test(Surv(unit * entry, unit * exit, died) ~ x, data)$statistic
  }
  expect_near(statistic(365), statistic(1), 1e-4)
})

test_that("a draw takes the subgroup, and then the time, of someone alive", {
  drawn <- do.call(rbind, lapply(simulate(fit, 40, seed = 1), unclass))
  expect_equal(drawn[, "start"], rep(data$entry, 40))
  expect_true(all(drawn[, "stop"] > drawn[, "start"]))
  # Nobody is censored within two years of entry.
  scales <- exp(predict(fit, type = "link"))
  alive <- function(time) {
    rowSums(
      predict(fit, type = "prior") * exp(-(time / scales)^(1 / sigma(fit)))
    )
  }
  for (wait in c(0.3, 1.9)) {
    expected <- mean(alive(data$entry + wait) / alive(data$entry))
    expect_near(
      mean(drawn[, "stop"] > drawn[, "start"] + wait),
      expected,
      0.012
    )
  }
  residuals <- withr::with_seed(1, residuals(fit, "quantile"))
  expect_gt(ks.test(residuals, pnorm)$p.value, 0.01)
  expect_lt(abs(cor(residuals, data$entry)), 0.12)
})

test_that("the core's replicates are those that a user would compute", {
  small <- data[1:120, ]
  small$y <- with(small, Surv(entry, exit, died))
  test <- withr::with_seed(
    1,
    quietly(emtest(
      y ~ x,
      small,
      "weibull",
      m0 = 1,
      replicates = 60,
      rivals = FALSE
    ))
  )
  by_hand <- vapply(
    simulate(test$fits[[1]], 60, seed = 1),
    function(y) {
      small$y <- y
      quick_test(y ~ x, small, "weibull")$statistic
    },
    0
  )
  expect_gt(
    suppressWarnings(ks.test(test$null_statistics[[1]], by_hand))$p.value,
    0.001
  )
})

test_that("subgroups withstand their rival, and are described and drawn", {
  test <- withr::with_seed(
    1,
    quietly(emtest(
      Surv(entry, exit, died) ~ x,
      data,
      "weibull",
      max_m0 = 1,
      replicates = 19
    ))
  )
  expect_identical(test$n_robust, 2L)
  means <- describe_subgroups(fit, ~marker, data)$estimates$estimate
  expect_near(sort(means), tapply(data$marker, data$second, mean), 0.15)
  expect_equal(
    colSums(sandwich::estfun(update(fit, spread = 0))),
    numeric(4),
    tolerance = 1e-3,
    ignore_attr = TRUE
  )

  layers <- ggplot2::ggplot_build(autoplot(fit, "survival"))$data
  start <- quantile(data$entry, 0.05, type = 2, names = FALSE)
  peer <- survfit(
    Surv(pmax(entry, start), exit, died) ~ 1,
    data[data$exit > start, ]
  )
  expect_equal(layers[[1]]$y, c(1, peer$surv))
  whole <- layers[[3]][layers[[3]]$colour == "black", ]
  expect_near(whole$y, summary(peer, whole$x, extend = TRUE)$surv, 0.08)
  expect_no_warning(ggplot2::ggplot_build(autoplot(test, "rival")))
  expect_all_refused(anova(
    fit,
    glmmix(Surv(exit, died) ~ x | w, data, "weibull")
  ))
})

test_that("rows that split a follow-up are refused, and whole years are not", {
  data$patient <- seq_len(500)
  split <- survSplit(Surv(entry, exit, died) ~ x + patient, data, cut = 1:2)
  model <- Surv(entry, exit, died) ~ x
  expect_refusal(glmmix(model, split), "response")
  expect_refusal(glmmix(model, split, id = patient), "response")
  data[c("age", "last")] <- list(50 + 20 * data$entry, 50 + 20 * data$exit)
  by_age <- survSplit(Surv(age, last, died) ~ x, data, cut = 6:8 * 10)
  yearly <- survSplit(
    Surv(exit, died) ~ x,
    transform(data, exit = ceiling(exit)),
    cut = 1:9
  )
  pieces <- list(
    heart[c("start", "stop", "event")],
    cgd[c("tstart", "tstop", "status")],
    cgd[order(cgd$enum), c("tstart", "tstop", "status")],
    bladder2[c("start", "stop", "event")],
    by_age[order(by_age$age), c("age", "last", "died")],
    yearly[order(yearly[[3]]), 2:4]
  )
  for (rows in pieces) {
    names(rows) <- c("entry", "exit", "died")
    expect_error(glmmix(Surv(entry, exit, died) ~ 1, rows, "weibull"), "split")
  }
  for (rows in list(
    with(
      flchain,
      data.frame(entry = age, exit = age + futime %/% 365 + 1, died = death)
    ),
    with(
      myeloma,
      data.frame(entry = entry %/% 365, exit = futime %/% 365 + 1, died = death)
    )
  )) {
    whole <- quietly(glmmix(
      Surv(entry, exit, died) ~ 1,
      rows,
      "weibull",
      m = 1
    ))
    expect_equal(nobs(whole), nrow(rows))
  }
})

test_that("replicates are rounded as ages or as lengths of follow-up", {
  withr::local_seed(1)
  data <- data.frame(entry = runif(400), x = rnorm(400))
  data$wait <- rexp(400, 0.7 * exp(data$x / 2))
  data$late <- pmin(data$entry + ceiling(data$wait), data$entry + 5)
  data$aged <- pmin(ceiling(data$entry + data$wait), 6)
  models <- c(
    Surv(entry, late, wait < 5) ~ x,
    Surv(entry, aged, entry + wait < 6) ~ x
  )
  for (model in models) {
    test <- quietly(emtest(
      model,
      data,
      "weibull",
      m0 = 1,
      replicates = 19,
      rivals = FALSE
    ))
    # Unrounded replicates would be near 0.
    expect_lt(test$statistic, 3 + 2 * max(test$null_statistics[[1]]))
  }
})

test_that("the curve of a right model follows Kaplan and Meier's", {
  withr::local_seed(3)
  data <- data.frame(x = rnorm(1e4), entry = runif(1e4, 40, 90))
  data$time <- rweibull(1e4, 5, 75 * exp(-0.2 * data$x))
  data <- transform(
    data[data$time > data$entry, ],
    exit = pmin(time, entry + 10)
  )
  one <- glmmix(Surv(entry, exit, exit == time) ~ x, data, "weibull", m = 1)
  layers <- ggplot2::ggplot_build(autoplot(one, "survival"))$data
  steps <- layers[[1]]$y[findInterval(layers[[3]]$x, layers[[1]]$x)]
  expect_near(layers[[3]]$y, steps, 0.03)
})

test_that("what cannot go with delayed entry is refused, with a way out", {
  model <- Surv(entry, exit, died) ~ x
  expect_refusal(glmmix(model, data, gaussian), "response")
  expect_refusal(glmmix(model, data, "weibull", random = ~1), "response")
  expect_refusal(cv_glmmix(model, data), "response")
  expect_refusal(emtest_study(fit, 100), "response")
  expect_refusal(glmmix(Surv(entry - 1, exit, died) ~ x, data), "response")
  expect_refusal(
    glmmix(Surv(entry, exit, died + (x > 0)) ~ x, data),
    "response"
  )
})
