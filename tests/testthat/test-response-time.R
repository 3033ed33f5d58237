# Survival times, against survival's own fits and plain R.

Surv <- survival::Surv # nolint: object_name_linter.
lung <- survival::lung
recurrences <- survival::colon[survival::colon$etype == 1, ]
accelerated <- c("weibull", "lognormal", "loglogistic", "exponential")

# A simulated trial, in which the treatment helps 40% of the patients greatly.
responders <- function(n = 400, family = "weibull", seed = 1, ...) {
  sign <- if (family == "proportional_hazards") -1 else 1
  scenario <- glmmix_scenario(
    y ~ 0 + arm | z,
    function(n) {
      data.frame(
        arm = rep_len(0:1, n),
        z = rnorm(n),
        id = (seq_len(n) + 3) %/% 4
      )
    },
    sign * cbind(-1, 3.5),
    sign * c(0, 0.4),
    c(0.6, 0.4),
    family,
    dispersion = if (family %in% accelerated[1:3]) 0.5 else 1,
    censoring = function(data) runif(nrow(data), 10, 60),
    ...
  )
  simulate(scenario, n = n, seed = seed)
}

# A Weibull fit's chance of outliving `time` in each subgroup, for one row.
plain_survival <- function(fit, x, time) {
  locations <- drop(x %*% coef(fit, type = "matrix"))
  unname(pweibull(time, 1 / sigma(fit), exp(locations), lower.tail = FALSE))
}

test_that("one subgroup is the fit of survreg(), under any censoring", {
  withr::local_seed(1)
  lung$lower <- ifelse(lung$time < 60, NA, 30 * (lung$time %/% 30))
  lung$upper <- ifelse(
    lung$status == 1 & lung$time >= 60,
    NA,
    30 * (lung$time %/% 30 + 1)
  )
  formulas <- c(
    Surv(time, status) ~ age + factor(sex) + offset(ph.ecog / -10),
    Surv(time, status, type = "left") ~ age,
    Surv(lower, upper, type = "interval2") ~ age + sex
  )
  for (family in accelerated) {
    for (formula in formulas) {
      fit <- glmmix(formula, lung, family, m = 1)
      peer <- survival::survreg(formula, lung, dist = family)
      expect_near(logLik(fit), logLik(peer), 1e-6)
      expect_near(c(coef(fit), sigma(fit)), c(coef(peer), peer$scale), 1e-5)
      expect_near(
        sqrt(diag(vcov(fit, full = TRUE))),
        sqrt(diag(vcov(peer))),
        1e-5
      )
    }
    ours <- predict(fit, lung[1:3, ], se.fit = TRUE)
    theirs <- predict(peer, lung[1:3, ], "quantile", p = 0.5, se.fit = TRUE)
    expect_equal(
      unlist(ours),
      unlist(theirs),
      tolerance = 1e-4,
      ignore_attr = TRUE
    )
  }
})

test_that("the spline is close to coxph(), and with 1 df is the Weibull", {
  gap <- function(formula, data) {
    peer <- survival::coxph(formula, data)
    (coef(glmmix(formula, data, m = 1))[-1] - coef(peer)) /
      sqrt(diag(vcov(peer)))
  }
  expect_near(gap(Surv(time, status) ~ age + sex, lung), numeric(2), 0.1)
  expect_near(
    gap(Surv(rfstime, status) ~ hormon + nodes + age, survival::gbsg),
    numeric(3),
    0.1
  )
  expect_near(
    gap(Surv(time, status) ~ rx + node4 + age, recurrences),
    numeric(4),
    0.1
  )

  line <- glmmix_family("proportional_hazards", df = 1)
  for (type in c("right", "left")) {
    formula <- Surv(time, status, type = type) ~ age + sex
    spline <- glmmix(formula, lung, line, m = 1)
    weibull <- glmmix(formula, lung, "weibull", m = 1)
    expect_near(logLik(spline), logLik(weibull), 1e-7)
    expect_equal(
      summary(spline)$ratios,
      summary(weibull)$ratios[1:2, ],
      tolerance = 1e-4
    )
    expect_equal(fitted(spline), fitted(weibull), tolerance = 1e-6)
  }
})

test_that("the spline is the natural one of Royston and Parmar", {
  knots <- c(5, 150, 350, 900)
  fit <- glmmix(
    Surv(time, status) ~ sex,
    lung,
    glmmix_family("proportional_hazards", knots = knots),
    m = 1
  )
  basis <- function(time) {
    splines::ns(
      log(time),
      knots = log(knots[2:3]),
      Boundary.knots = log(knots[-(2:3)])
    )
  }
  times <- exp(seq(0, 8, 0.25))
  log_hazards <- log(
    -log(drop(predict(fit, data.frame(sex = 0), "survival", times = times)))
  )
  curve <- lm.fit(cbind(1, basis(times)), log_hazards)
  expect_near(curve$residuals, 0 * times, 1e-8)
  loglik <- function(values) {
    at <- function(time) drop(cbind(1, basis(time), lung$sex) %*% values)
    slope <- (at(lung$time * (1 + 1e-6)) - at(lung$time * (1 - 1e-6))) /
      (2e-6 * lung$time)
    sum((lung$status == 2) * (at(lung$time) + log(slope)) - exp(at(lung$time)))
  }
  start <- c(curve$coefficients, coef(fit)[2])
  expect_near(loglik(start), logLik(fit), 1e-5)
  expect_lt(
    -nlminb(start, function(values) -loglik(values))$objective,
    logLik(fit) + 1e-4
  )
})

test_that("the default search reaches the maxima of a wide one in plain R", {
  logliks <- function(...) {
    vapply(1:2, function(m) logLik(quietly(glmmix(..., m = m, spread = 0))), 0)
  }
  expect_near(
    c(
      logliks(Surv(time, status) ~ karno | trt, survival::veteran, "weibull"),
      logliks(
        Surv(rfstime, status) ~ 1 | hormon + nodes,
        survival::gbsg,
        "weibull"
      ),
      logliks(Surv(time, status) ~ 1 | rx + node4, recurrences, "lognormal")
    ),
    c(-725.792, -716.124, -2604.123, -2590.296, -4026.570, -3998.898),
    0.01
  )
})

test_that("a mixture's predictions and ratios agree with plain R", {
  data <- responders()
  fit <- glmmix(y ~ 0 + arm | z, data, "weibull")
  row <- data.frame(arm = 1, z = 0.5)
  alive <- function(time) plain_survival(fit, c(1, 1, 0.5), time)
  whole <- Vectorize(function(time) sum(fit$proportions * alive(time)))
  expect_near(
    predict(fit, row, "survival", times = c(0, 2, 30)),
    whole(c(0, 2, 30)),
    1e-10
  )
  expect_near(
    predict(fit, row, "survival", times = 2, subgroup = 2),
    alive(2)[2],
    1e-10
  )
  expect_near(
    predict(fit, row, "rmst", times = 20),
    integrate(whole, 0, 20)$value,
    1e-4
  )
  expect_near(whole(predict(fit, row)), 0.5, 1e-10)
  medians <- predict(fit, row, "subgroup")
  expect_near(c(alive(medians[1])[1], alive(medians[2])[2]), c(0.5, 0.5), 1e-10)
  expect_near(
    whole(predict(fit, row, interval = "prediction")[2:3]),
    c(0.975, 0.025),
    1e-10
  )

  ratios <- summary(fit)$ratios
  expect_equal(
    ratios$estimate,
    unname(exp(c(-coef(fit)[-3] / sigma(fit), coef(fit)[-3])))
  )
  expect_equal(
    ratios$conf.low[4:6],
    unname(exp(confint(fit))[-3, 1]),
    tolerance = 1e-6
  )
  at <- c("z", "log(scale)")
  gradient <- c(-1, coef(fit)[["z"]]) / sigma(fit)
  error <- sqrt(drop(gradient %*% vcov(fit, full = TRUE)[at, at] %*% gradient))
  expect_near(
    log(ratios$conf.high[3] / ratios$estimate[3]),
    qnorm(0.975) * error,
    1e-5
  )
})

test_that("a subgroup without events is a cured fraction, with finite output", {
  withr::local_seed(1)
  data <- data.frame(z = rnorm(400), end = runif(400, 5, 10))
  time <- ifelse(runif(400) < 0.3, Inf, rweibull(400, 1.5, exp(data$z / 4)))
  data$y <- Surv(pmin(time, data$end), time < data$end)
  for (spread in c(0, 0.1)) {
    fit <- expect_caution(
      glmmix(y ~ 1 | z, data, "weibull", spread = spread),
      "cured_fraction"
    )
    expect_near(fit$proportions[2], mean(time == Inf), 0.03)
    expect_true(all(is.finite(c(
      coef(fit),
      predict(fit, type = "subgroup"),
      predict(fit, data[1:5, ], "rmst", times = 5),
      summary(fit)$ratios$estimate
    ))))
    expect_no_warning(ggplot2::ggplot_build(autoplot(fit, "survival")))
  }
})

test_that("the coding of the status and the units of time change nothing", {
  lung$died <- lung$status == 2
  lung$followed <- as.difftime(lung$time, units = "days")
  lung$months <- ceiling(lung$time / 30)
  for (family in c("weibull", "proportional_hazards")) {
    test <- function(response) {
      withr::local_seed(1)
      formula <- eval(bquote(.(substitute(response)) ~ sex | age))
      expect_no_warning(
        result <- quietly(emtest(
          formula,
          lung,
          family,
          m0 = 1,
          replicates = 5,
          level = 0.2,
          rivals = FALSE
        ))
      )
      c(statistics_of(result), unlist(result$null_statistics))
    }
    expected <- test(Surv(time, status))
    expect_near(test(Surv(time, status - 1)), expected, 1e-8)
    expect_near(test(Surv(followed, died)), expected, 1e-8)
    expect_near(test(Surv(time / 365.25, died)), expected, 1e-4)
    expect_near(test(Surv(months / 12, died)), test(Surv(months, died)), 1e-4)
  }
  expect_no_warning(glmmix(Surv(months, died) ~ sex, lung, m = 1))

  # A new row that is censored has the code 1, which alone would mean an event.
  fit <- quietly(glmmix(Surv(time, status) ~ 1 | age, lung, "weibull"))
  expect_identical(lung$status[3], 1)
  expect_refusal(
    predict(fit, transform(lung, status = died), "class"),
    "newdata"
  )
  expect_equal(
    predict(fit, lung[3, ], "posterior")[1, ],
    predict(fit, type = "posterior")[3, ]
  )
})

test_that("replicates are rounded as the data were", {
  withr::local_seed(1)
  x <- rnorm(3000)
  months <- rweibull(3000, 1, 6 * exp(x / 2))
  recorded <- list(
    ceiling(months),
    round(ceiling(months) / 12, 2),
    replace(ceiling(months), 1:2, 2.5),
    pmax(round(months), 1),
    pmax(floor(months), 0.02)
  )
  for (time in recorded) {
    test <- quietly(emtest(
      time ~ x,
      family = "weibull",
      m0 = 1,
      replicates = 5,
      level = 0.2,
      rivals = FALSE
    ))
    # Rounding alone gives a statistic that unrounded times would never reach.
    expect_gt(test$statistic, 50)
    expect_near(log(median(test$null_statistics[[1]]) / test$statistic), 0, 0.5)
  }
  expect_caution(
    glmmix(ceiling(months) ~ x, family = "weibull"),
    "coarse_times"
  )
})

for (family in c(accelerated, "proportional_hazards")) {
  test_that(paste(family, "works in the test, every method, and studies"), {
    withr::local_seed(1)
    data <- responders(family = family)
    test <- quietly(emtest(
      y ~ 0 + arm | z,
      data,
      family,
      replicates = 19,
      max_m0 = 1
    ))
    expect_equal(test$p.value, 0.05)
    fit <- test$fit
    errors <- sqrt(diag(vcov(fit)))[-3]
    truth <- c(-1, 3.5, 0.4) * if (family %in% accelerated) 1 else -1
    expect_near(coef(fit)[-3] / errors, truth / errors, 4)
    expect_gt(shapiro.test(residuals(fit, "quantile"))$p.value, 1e-3)
    expect_output(print(summary(test)), "ratios, with 95% intervals")
    expect_same_fit(quietly(update(fit, start = fit)), fit, 1e-4)
    expect_equal(augment(fit, newdata = data)$.fitted, unname(fitted(fit)))
    expect_identical(attr(simulate(fit)[[1]], "type"), "right")
    expect_false(anyNA(confint(fit, method = "bootstrap", replicates = 3)))
    for (type in c(
      "survival",
      "rival",
      "curves",
      "coefficients",
      "qq",
      "radar",
      "marker"
    )) {
      expect_no_warning(ggplot2::ggplot_build(autoplot(test, type)))
    }
    drawn <- simulate(as_scenario(fit), n = 4000, seed = 1)
    expect_near(mean(drawn$.y[, 2]), mean(data$y[, 2]), 0.04)
    expect_can_be_studied(fit)
  })
}

test_that("membership, ids and a shared frailty work with survival times", {
  data <- responders(id = "id", random = ~1, random_covariance = 0.25)
  data$w <- data$id %% 2
  fit <- glmmix(
    y ~ 0 + arm | z,
    data,
    "weibull",
    id = id,
    random = ~1,
    membership = ~w
  )
  rows <- data[data$id == 1, ]
  nodes <- seq(-6, 6, 0.02)
  joint <- apply(
    cbind(rows$arm, 1, rows$z) %*% coef(fit, type = "matrix"),
    2,
    function(location) {
      scales <- exp(outer(location, sqrt(c(VarCorr(fit))) * nodes, "+"))
      hazards <- (rows$y[, 1] / scales)^(1 / sigma(fit))
      sum(exp(colSums(rows$y[, 2] * log(hazards) - hazards)) * dnorm(nodes))
    }
  )
  expect_near(
    predict(fit, type = "posterior")[1, ],
    proportions(predict(fit, rows[1, ], "prior") * joint),
    1e-6
  )
  expect_near(attr(VarCorr(fit), "stddev"), 0.5, 0.15)
  expect_gt(
    quick_test(y ~ 0 + arm | z, data, id = id, membership = ~w)$statistic,
    20
  )
})

test_that("cross-validation gives the concordance and the Brier score", {
  skip_if_not_installed("rpart")
  skip_if_not_installed("ranger")
  withr::local_seed(1)
  data <- responders()
  folds <- data$id %% 2
  cv <- cv_glmmix(y ~ 0 + arm | z, data, "weibull", folds = folds, horizon = 20)
  held_out <- data[folds == 0, ]
  training <- glmmix(y ~ 0 + arm | z, data[folds == 1, ], "weibull")
  held_out$risk <- 1 - drop(predict(training, held_out, "survival", times = 20))
  censoring <- survival::survfit(Surv(y[, 1], 1 - y[, 2]) ~ 1, data)
  uncensored <- stepfun(censoring$time, c(1, censoring$surv))
  errors <- with(
    held_out,
    ifelse(y[, 1] > 20, risk^2, y[, 2] * (1 - risk)^2) /
      uncensored(pmin(y[, 1], 20))
  )
  values <- with(cv$folds, value[method == "mixture" & fold == 1])
  expect_near(
    values[1:2],
    c(
      survival::concordance(y ~ risk, held_out, reverse = TRUE)$concordance,
      mean(errors)
    ),
    1e-6
  )
  # Every method must rank the patients the right way round.
  veterans <- cv_glmmix(Surv(time, status) ~ karno | trt, survival::veteran)
  expect_gt(min(with(veterans$metrics, mean[metric == "concordance"])), 0.58)
  expect_output(print(cv), "by\\s+time\\s+20")
  for (type in c("metrics", "roc", "calibration")) {
    expect_no_warning(ggplot2::ggplot_build(autoplot(cv, type)))
  }
  expect_refusal(cv_glmmix(y ~ arm, data, horizon = 100), "argument")
})

test_that("two Weibull subgroups of gbsg do not withstand the rivals", {
  withr::local_seed(1)
  test <- quietly(emtest(
    Surv(rfstime, status) ~ 1 | hormon + nodes,
    survival::gbsg,
    "weibull",
    max_m0 = 1,
    replicates = 19
  ))
  expect_identical(c(test$n_subgroups, test$n_robust), 2:1)
  rival <- test$rival_fits[[1]]
  # One log-normal group already has -2583.826.
  expect_gt(logLik(rival), -2583.826)
  expect_same_fit(eval(rival$call), rival)

  real <- quietly(emtest(
    y ~ 0 + arm | z,
    responders(),
    "weibull",
    max_m0 = 1,
    replicates = 19
  ))
  expect_identical(real$n_robust, 2L)
})

test_that("what a survival model cannot take is refused, with a way out", {
  expect_refusal(glmmix(Surv(time - 5, status) ~ age, lung), "response")
  expect_refusal(glmmix(Surv(time, status > 2) ~ age, lung), "response")
  expect_refusal(glmmix(Surv(time, status) ~ age, survival::pbc), "response")
  expect_refusal(
    glmmix(Surv(time, factor(status)) ~ age, survival::pbc),
    "response"
  )
  expect_refusal(
    glmmix(Surv(time, status) ~ age + survival::strata(sex), lung),
    "formula"
  )
  expect_refusal(
    glmmix(Surv(time, status) ~ age + survival::cluster(inst), lung),
    "formula"
  )
  expect_refusal(
    glmmix(Surv(time, status) ~ survival::pspline(age), lung),
    "formula"
  )
  expect_refusal(
    glmmix(Surv(time, c("alive", "dead")[status]) ~ age, lung),
    "response"
  )
  made <- suppressWarnings(with(survival::pbc, Surv(time, status)))
  expect_caution(glmmix(made ~ age, survival::pbc, m = 1), "missing_status")
  expect_refusal(glmmix(Surv(time, status) ~ 1, lung), "unidentified")
  expect_refusal(
    glmmix(Surv(time, status) ~ age, lung, variance = "unequal"),
    "family"
  )
  expect_refusal(glmmix(Surv(time, time == 883) ~ age, lung), "response")
  expect_refusal(glmmix_family("proportional_hazards", scale = 2), "family")
  expect_refusal(glmmix_family("proportional_hazards", knots = 2:1), "argument")
  expect_caution(
    glmmix(status - 1 ~ age + offset(log(time)), lung, poisson, m = 1),
    "survival_as_counts"
  )
  expect_caution(
    glmmix(Surv(time, status == 2 & sex == 1) ~ sex, lung, m = 1),
    "one_sided_level"
  )

  fit <- glmmix(Surv(time, status) ~ age, lung, m = 1)
  expect_refusal(predict(fit, type = "survival"), "argument")
  expect_refusal(predict(fit, type = "probabilities"), "argument")
  expect_refusal(residuals(fit, "pearson"), "argument")
})

test_that("a restricted mean is right at any horizon", {
  withr::local_seed(1)
  time <- rweibull(300, 1.5, 20)
  area <- function(fit, times) {
    unname(predict(fit, type = "rmst", times = times)[1, ])
  }
  fit <- glmmix(time ~ 1, family = "weibull", m = 1)
  horizons <- c(0, 1e-9, 3, 50, 1e7, 1e9, Inf)
  scale <- exp(coef(fit)[[1]])
  expected <- scale *
    gamma(1 + sigma(fit)) *
    pgamma((horizons / scale)^(1 / sigma(fit)), sigma(fit))
  expect_near(area(fit, horizons)[-1] / expected[-1], rep(1, 6), 1e-8)
  expect_identical(area(fit, 0), 0)
  expect_identical(c(predict(fit, type = "survival", times = Inf)[1]), 0)

  # A log-logistic time has a mean only if its scale is below 1.
  for (spread in c(0.01, 0.97, 1.2)) {
    time <- exp(spread * qlogis(ppoints(300)))
    fit <- glmmix(time ~ 1, family = "loglogistic", m = 1)
    angle <- pi * sigma(fit)
    expected <- if (spread < 1) {
      exp(coef(fit)[[1]]) * angle / sin(angle)
    } else {
      Inf
    }
    expect_equal(area(fit, Inf), expected, tolerance = 1e-7)
  }
})

test_that("a frailty far above the noise is integrated accurately", {
  withr::local_seed(1)
  id <- rep(1:60, each = 4)
  time <- rweibull(240, 10, exp(2 * rnorm(60))[id])
  fit <- quietly(glmmix(
    time ~ 1,
    family = "weibull",
    id = id,
    random = ~1,
    m = 1
  ))
  plain <- function(values, time) {
    alive <- function(u) {
      dnorm(u) *
        pweibull(time, exp(-values[2]), exp(values[1] + values[3] * u), FALSE)
    }
    integrate(alive, -8, 8, rel.tol = 1e-10)$value
  }
  skip_if_not_installed("numDeriv")
  values <- unname(coef(fit, full = TRUE))
  for (time in c(0.3, 1.1, 1.5)) {
    ours <- predict(fit, type = "survival", se.fit = TRUE, times = time)
    slopes <- numDeriv::grad(plain, values, time = time)
    expect_near(ours$fit[1], plain(values, time), 1e-6)
    expect_near(
      ours$se.fit[1] / sqrt(slopes %*% vcov(fit, full = TRUE) %*% slopes),
      1,
      1e-3
    )
  }
})
