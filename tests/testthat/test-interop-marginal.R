# emmeans, marginaleffects, insight and parameters, against calculations by hand
# from coef() and vcov().

data <- patients()
fit <- glmmix(count ~ x | arm + offset(z / 4), data, poisson, membership = ~w)
estimates <- coef(fit, full = TRUE)

# Each subgroup's mean count and prior at `rows`, for these coefficients.
by_hand <- function(b, rows) {
  shared <- c(0, b[c("armb", "armc")])[rows$arm] + rows$z / 4
  second <- plogis(
    b[["membership:(Intercept)[2]"]] + b[["membership:w[2]"]] * rows$w
  )
  means <- unname(exp(cbind(1, rows$x) %*% matrix(b[1:4], 2) + shared))
  list(
    means = means,
    overall = (1 - second) * means[, 1] + second * means[, 2],
    second = second
  )
}

expect_delta <- function(estimate, error, value) {
  named <- function(b) c(value(stats::setNames(b, names(estimates))))
  slopes <- numDeriv::jacobian(named, estimates)
  testthat::expect_equal(estimate, unname(named(estimates)), tolerance = 1e-6)
  testthat::expect_equal(
    error,
    sqrt(diag(slopes %*% vcov(fit, full = TRUE) %*% t(slopes))),
    tolerance = 1e-3
  )
}

test_that("emmeans gives means overall and by subgroup", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("numDeriv")
  grid <- data.frame(arm = gl(3, 1), lapply(data[c("x", "z", "w")], mean))
  overall <- summary(emmeans::emmeans(fit, ~arm))
  expect_delta(overall$emmean, overall$SE, function(b) {
    by_hand(b, grid)$overall
  })
  expect_identical(overall$df, rep(Inf, 3))
  each <- summary(emmeans::emmeans(fit, ~ arm | subgroup, mode = "subgroup"))
  expect_delta(each$emmean, each$SE, function(b) by_hand(b, grid)$means)
  link <- emmeans::emmeans(fit, ~ arm | subgroup, mode = "link")
  expect_equal(summary(link, type = "response")$rate, each$emmean)
  first <- summary(graphics::pairs(link))[1, ]
  expect_delta(first$estimate, first$SE, function(b) -b[["armb"]])
  slopes <- summary(emmeans::emtrends(fit, ~subgroup, "x", mode = "link"))
  expect_delta(slopes$x.trend, slopes$SE, function(b) b[c("x[1]", "x[2]")])
  shares <- summary(emmeans::emmeans(fit, ~subgroup, mode = "prior"))[2, ]
  expect_delta(shares$emmean, shares$SE, function(b) {
    by_hand(b, grid)$second[1]
  })
  expect_error(emmeans::emmeans(fit, ~subgroup), "subgroup")
})

test_that("emmeans is right for one subgroup, and for survival and scores", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("MASS")
  formula <- log(mpg) ~ poly(wt, 2) + factor(cyl)
  means <- function(model) {
    summary(emmeans::emmeans(model, ~cyl, data = mtcars))$emmean
  }
  expect_equal(
    means(quick_test(formula, mtcars)$fits[[1]]),
    means(lm(formula, mtcars))
  )
  veterans <- quietly(glmmix(
    survival::Surv(time, status) ~ 1 | karno + trt,
    survival::veteran,
    "weibull",
    m = 1
  ))
  at <- summary(emmeans::emmeans(
    veterans,
    ~ trt | at_time,
    mode = "survival",
    times = c(30, 90)
  ))
  rows <- data.frame(trt = 1:2, karno = mean(survival::veteran$karno))
  expected <- predict(veterans, rows, "survival", TRUE, times = c(30, 90))
  expect_equal(at$emmean, c(expected$fit))
  expect_equal(at$SE, c(expected$se.fit))
  links <- emmeans::emmeans(veterans, ~trt, mode = "link", at = list(trt = 2:1))
  ratio <- summary(pairs(links), type = "response")$ratio
  expect_equal(ratio, exp(coef(veterans)[["trt"]]))
  ours <- glmmix(
    Sat ~ Infl | Cont,
    MASS::housing,
    "ordinal",
    weights = Freq,
    m = 1
  )
  peer <- MASS::polr(Sat ~ Infl + Cont, MASS::housing, Freq, Hess = TRUE)
  expect_equal(
    sum(emmeans::ref_grid(ours, mode = "probabilities")@grid$.wgt.),
    3 * sum(MASS::housing$Freq)
  )
  expect_error(emmeans::emmeans(ours, ~Infl), "needs a `mode`")
  ours <- summary(emmeans::emmeans(
    ours,
    ~ category | Infl,
    mode = "probabilities"
  ))
  peer <- summary(emmeans::emmeans(
    peer,
    ~ Sat | Infl,
    mode = "prob"
  ))
  expect_near(c(ours$emmean, ours$SE), c(peer$prob, peer$SE), 1e-4)
})

test_that("marginaleffects gives effects overall and by subgroup", {
  skip_if_not_installed("marginaleffects")
  skip_if_not_installed("numDeriv")
  in_arm <- function(level) transform(data, arm = factor(level, levels(arm)))
  effect <- function(b, part) {
    by_hand(b, in_arm("b"))[[part]] - by_hand(b, in_arm("a"))[[part]]
  }
  arms <- list(arm = c("a", "b"))
  overall <- marginaleffects::avg_comparisons(fit, variables = arms)
  expect_delta(overall$estimate, overall$std.error, function(b) {
    mean(effect(b, "overall"))
  })
  each <- marginaleffects::avg_comparisons(
    fit,
    variables = arms,
    type = "subgroup"
  )
  expect_delta(each$estimate, each$std.error, function(b) {
    colMeans(effect(b, "means"))
  })
  slope <- marginaleffects::avg_slopes(fit, variables = "x", type = "link")
  expect_delta(slope$estimate, slope$std.error, function(b) {
    b[c("x[1]", "x[2]")]
  })
  moved <- marginaleffects::avg_comparisons(fit, variables = list(w = 0:1))
  expect_delta(moved$estimate, moved$std.error, function(b) {
    mean(
      by_hand(b, transform(data, w = 1))$overall -
        by_hand(b, transform(data, w = 0))$overall
    )
  })
  test <- quick_test(
    count ~ x | arm + offset(z / 4),
    data,
    poisson,
    membership = ~w,
    m0 = 2
  )
  test$fit <- test$fits[[2]]
  rows <- marginaleffects::predictions(test, data[1:3, ])
  expect_delta(rows$estimate, rows$std.error, function(b) {
    by_hand(b, data[1:3, ])$overall
  })
  expect_error(
    marginaleffects::avg_slopes(fit, vcov = "HC0"),
    "no other covariance"
  )
})

test_that("insight and parameters give the coefficients and their tests", {
  skip_if_not_installed("insight")
  skip_if_not_installed("parameters")
  errors <- unname(sqrt(diag(vcov(fit))))
  z <- unname(coef(fit)) / errors
  expect_equal(insight::get_parameters(fit)$Estimate, unname(coef(fit)))
  expect_equal(insight::get_varcov(fit), vcov(fit))
  expect_equal(insight::get_statistic(fit)$Statistic, z)
  expect_equal(insight::n_obs(fit), 240)
  expect_identical(insight::find_response(fit), "count")
  expect_setequal(
    insight::find_predictors(fit, flatten = TRUE),
    c("x", "arm", "z", "w")
  )
  expect_equal(insight::get_data(fit)$z, data$z)
  table <- parameters::model_parameters(fit, ci = 0.9, exponentiate = TRUE)
  expect_identical(table$Parameter, names(coef(fit)))
  expect_equal(table$CI_low, exp((z - qnorm(0.95)) * errors))
  expect_equal(table$p, 2 * pnorm(-abs(z)))
  expect_output(print(table), "armb")
  expect_equal(parameters::standard_error(fit)$SE, errors)
  expect_equal(parameters::p_value(fit)$p, table$p)
  expect_equal(parameters::ci(fit)$CI_high, (z + qnorm(0.975)) * errors)
  expect_all_refused(
    insight::get_deviance(fit),
    insight::get_predicted(fit),
    parameters::bootstrap_model(fit),
    parameters::p_value(fit, vcov = "HC0")
  )
  expect_error(
    parameters::model_parameters(fit, bootstrap = TRUE),
    class = "emtest_error_argument"
  )
})

test_that("an ambiguous fit gets no marginal means", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("MASS")
  unsure <- quietly(glmmix(Postwt ~ Treat | Prewt, MASS::anorexia, m = 3))
  expect_error(emmeans::emmeans(unsure, ~Treat), "ambiguous")
})

test_that("emmeans transforms only the response, and refuses the rest", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("MASS")
  crabs <- glmmix(log(FL) ~ log(CW) | sex, MASS::crabs)
  shares <- emmeans::emmeans(
    crabs,
    ~subgroup,
    mode = "prior",
    type = "response"
  )
  expect_equal(summary(shares)$emmean, crabs$proportions)
  responses <- function(fitted, ...) {
    summary(emmeans::emmeans(fitted, ~cyl, ..., type = "response"))[[2]]
  }
  expect_equal(
    responses(
      glmmix(sqrt(mpg) ~ factor(cyl), mtcars, Gamma("log"), m = 1),
      mode = "link"
    ),
    responses(glm(sqrt(mpg) ~ factor(cyl), Gamma("log"), mtcars)),
    tolerance = 1e-6
  )
  looms <- glmmix(breaks ~ wool * tension, warpbreaks, poisson, m = 1)
  expect_equal(
    emmeans::joint_tests(looms, mode = "link")$F.ratio,
    emmeans::joint_tests(glm(
      breaks ~ wool * tension,
      poisson,
      warpbreaks
    ))$F.ratio,
    tolerance = 1e-3
  )
  expect_error(emmeans::joint_tests(looms), "Joint tests")
  expect_error(emmeans::ref_grid(fit, offset = 0), "cannot be replaced")
  limits <- tryCatch(
    suppressWarnings(predict(
      emmeans::emmeans(crabs, ~sex),
      interval = "prediction"
    )),
    error = function(error) NULL
  )
  expect_true(all(is.na(limits$lower.PL)))
})

test_that("imputations are lined up for emmeans, and refused by parameters", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("mice")
  skip_if_not_installed("parameters")
  fits <- mice::as.mira(list(fit, reorder(fit, 2)))
  links <- function(model) {
    summary(emmeans::emmeans(model, ~subgroup, mode = "link"))$emmean
  }
  expect_equal(links(fits), links(fit))
  expect_error(suppressWarnings(parameters::model_parameters(fits)), "mix up")
})

test_that("marginaleffects pools imputations only if they are lined up", {
  skip_if_not_installed("marginaleffects")
  skip_if_not_installed("mice")
  gaps <- transform(
    trial()[c("y", "dose", "age")],
    age = replace(age, 1:30, NA)
  )
  imputed <- mice::mice(gaps, m = 2, printFlag = FALSE, seed = 1)
  fits <- glmmix(y ~ dose | age, imputed)
  slopes <- function(fits) {
    marginaleffects::avg_slopes(fits, variables = "dose", type = "link")
  }
  expected <- rowMeans(sapply(fits$analyses, coef))[c("dose[1]", "dose[2]")]
  expect_near(slopes(fits)$estimate, expected, 1e-6)
  fits$analyses[[2]] <- reorder(fits$analyses[[2]], 2)
  # Some versions hide the reason.
  expect_error(slopes(fits), "same numbers|out of bounds")
})

test_that("emmeans replaces an offset, also in a stored grid", {
  skip_if_not_installed("emmeans")
  rows <- transform(data, e = 10 + id %% 3)
  rates <- glmmix(count ~ 1 | arm + offset(log(e)), rows, poisson)
  unit <- data.frame(arm = levels(data$arm), e = 1)
  expected <- predict(rates, unit, se.fit = TRUE)
  stored <- emmeans::ref_grid(rates)
  for (model in list(rates, stored)) {
    means <- emmeans::emmeans(model, ~arm, offset = 0)
    expect_equal(summary(means)$emmean, unname(expected$fit))
    expect_equal(summary(means)$SE, unname(expected$se.fit), tolerance = 1e-4)
    expect_equal(sqrt(diag(vcov(means))), summary(means)$SE, ignore_attr = TRUE)
  }
  link <- emmeans::ref_grid(rates, mode = "link")
  expect_equal(
    predict(emmeans::emmeans(link, ~ arm | subgroup, offset = 0)),
    c(predict(rates, unit, "link"))
  )
  expect_all_refused(
    summary(pairs(means)),
    emmeans::ref_grid(rates, offset = 0),
    emmeans::ref_grid(rates, nuisance = "arm"),
    summary(emmeans::emmeans(glmmix(y ~ 1 | arm, data), ~arm, offset = 1))
  )
})

test_that("joint tests never ask whether subgroups differ", {
  skip_if_not_installed("emmeans")
  expect_refusal(emmeans::joint_tests(fit, mode = "link"), "method")
  stored <- emmeans::ref_grid(fit, mode = "link")
  expect_all_refused(emmeans::joint_tests(stored))
  tests <- emmeans::joint_tests(stored, by = "subgroup")
  arms <- c("armb", "armc")
  wald <- sum(coef(fit)[arms] * solve(vcov(fit)[arms, arms], coef(fit)[arms]))
  expect_near(
    tests$F.ratio[tests$`model term` == "arm"],
    rep(wald / 2, 2),
    1e-3
  )
})

test_that("counterfactuals are averages over the patients, or are refused", {
  skip_if_not_installed("emmeans")
  counts <- glmmix(count ~ x | arm, data, poisson)
  means <- function() {
    predict(emmeans::emmeans(
      counts,
      ~ arm | subgroup,
      mode = "subgroup",
      counterfactuals = "arm"
    ))
  }
  if (exists(".cf.refgrid", asNamespace("emmeans"))) {
    expect_all_refused(means())
  } else {
    expected <- sapply(levels(data$arm), function(level) {
      colMeans(predict(counts, transform(data, arm = level), "subgroup"))
    })
    expect_equal(means(), c(t(expected)))
  }
})

test_that("emmeans takes dates and times as lm() does", {
  skip_if_not_installed("emmeans")
  days <- round(100 * data$x)
  start <- as.POSIXct("2020-01-01", "UTC")
  for (day in list(
    as.Date(start) + days,
    start + 86400 * days,
    as.difftime(days, units = "weeks")
  )) {
    rows <- data.frame(data[c("y", "arm")], day)
    means <- function(model) predict(emmeans::emmeans(model, ~arm, data = rows))
    expect_equal(
      means(glmmix(y ~ arm | day, rows, m = 1)),
      means(lm(y ~ arm + day, rows))
    )
  }
})

test_that("the limits of a probability stay between 0 and 1", {
  skip_if_not_installed("emmeans")
  rows <- data.frame(arm = gl(2, 20), y = c(0, rep(1, 19), 1, rep(0, 19)))
  means <- emmeans::emmeans(
    quietly(glmmix(y ~ arm, rows, binomial, m = 1)),
    ~arm
  )
  table <- summary(means)
  reach <- qnorm(0.975) * sqrt(0.95 * 0.05 / 20)
  expect_near(table$emmean, c(0.95, 0.05), 1e-6)
  expect_near(
    c(table$asymp.LCL, table$asymp.UCL),
    c(0.95 - reach, 0, 1, 0.05 + reach),
    1e-4
  )
  expect_near(summary(pairs(means))$estimate, 0.9, 1e-6)
  both <- rbind(means, pairs(means, reverse = TRUE))
  expect_near(summary(both)$emmean, c(0.95, 0.05, -0.9), 1e-6)
  shifted <- emmeans::contrast(means, "identity", offset = -0.4)
  expect_near(summary(shifted)$estimate, c(0.55, -0.35), 1e-6)
})

test_that("an empty cell has no marginal estimate, and its prediction warns", {
  rows <- subset(warpbreaks, wool == "A" | tension != "H")
  cells <- expand.grid(wool = c("A", "B"), tension = c("L", "H"))
  looms <- quietly(glmmix(breaks ~ 1 | wool * tension, rows))
  expect_no_warning(predict(looms, cells[1:3, ]))
  expect_caution(predict(looms, cells), "inestimable")
  skip_if_not_installed("marginaleffects")
  found <- marginaleffects::predictions(looms, cells)$estimate
  expect_equal(found[!is.na(found)], unname(predict(looms, cells[1:3, ])))
})

test_that("marginaleffects resamples the mixture, and not its subgroups", {
  # Older versions need further packages to resample.
  skip_if_not_installed("marginaleffects", "0.32.0")
  skip_if_not_installed("boot")
  withr::local_seed(1)
  lines <- do.call(glmmix, list(y ~ x, data))
  resampled <- function(estimates, method = "boot") {
    quietly(marginaleffects::inferences(estimates, method, R = 40))
  }
  whole <- marginaleffects::avg_predictions(lines)
  each <- marginaleffects::avg_predictions(lines, type = "subgroup")
  expect_near(resampled(whole)$conf.low, whole$conf.low, 0.1)
  expect_near(resampled(each, "simulation")$conf.low, each$conf.low, 0.1)
  expect_error(resampled(each), "cannot tell the subgroups")
  expect_error(
    resampled(marginaleffects::hypotheses(lines)),
    "cannot tell the subgroups"
  )
})
