# Fits in which a term has no effect in one subgroup.

# A simulated trial whose smaller subgroup does not respond.
responders <- function(n = 300) {
  withr::local_seed(1)
  data <- data.frame(treated = rep_len(0:1, n), age = rnorm(n, 60, 10))
  responds <- runif(n) < 0.7
  data$y <- (3 + 3.5 * data$treated) * responds + data$age / 10 + rnorm(n)
  data
}

restricted_fit <- function(data = responders(), ...) {
  quietly(glmmix(y ~ treated | age, data, no_effect = ~treated, ...))
}

test_that("the estimates and their errors are those of a plain R likelihood", {
  data <- responders()
  fit <- restricted_fit(data)
  loglik <- function(p) {
    density <- function(mean) dnorm(data$y, mean + p[4] * data$age, exp(p[6]))
    second <- plogis(p[5])
    sum(log(
      (1 - second) *
        density(p[1]) +
        second * density(p[2] + p[3] * data$treated)
    ))
  }
  peer <- optim(
    c(0, 3, 3.5, 0.1, 1, 0),
    loglik,
    method = "BFGS",
    hessian = TRUE,
    control = list(
      fnscale = -1,
      reltol = 1e-14,
      parscale = c(1, 1, 1, 0.01, 1, 1)
    )
  )
  expect_identical(coef(fit)[["treated[1]"]], 0)
  expect_near(coef(fit, full = TRUE)[-2], peer$par, 1e-3)
  expect_near(logLik(fit), peer$value, 1e-5)
  expect_identical(attr(logLik(fit), "df"), 6L)
  errors <- sqrt(diag(solve(-peer$hessian)))
  expect_near(sqrt(diag(vcov(fit, full = TRUE))), append(errors, 0, 1), 2e-3)
  expect_near(
    unlist(summary(fit)$no_effect[c("conf.low", "conf.high")]),
    plogis(-peer$par[5] + qnorm(c(0.025, 0.975)) * errors[5]),
    1e-3
  )
  expect_output(print(fit), "Subgroup 1 is assumed to have no effect")
  expect_identical(tidy(fit)$p.value[2], NA_real_)
})

test_that("anova() and drop1() count the parameters that were estimated", {
  data <- responders()
  fit <- quietly(glmmix(y ~ treated | age, data, no_effect = ~treated))
  free <- quietly(update(fit, no_effect = NULL))
  test <- anova(free, fit)
  expect_identical(test$Df[2], 1L)
  expect_equal(test$LRT[2], 2 * c(logLik(free) - logLik(fit)))
  wald <- coef(free)^2 / diag(vcov(free))
  expect_near(test$LRT[2], wald[["treated[2]"]], 0.2)

  smaller <- quietly(list(
    glmmix(y ~ 1 | age, data),
    update(fit, . ~ . - age)
  ))
  tests <- do.call(rbind, lapply(smaller, function(x) anova(x, fit)[2, ]))
  expect_equal(drop1(fit)$Df[-1], c(1, 1))
  expect_equal(drop1(fit)$LRT[-1], tests$LRT, tolerance = 1e-5)
  shared <- quietly(glmmix(y ~ 1 | treated + age, data))
  expect_error(anova(shared, fit), "not nested")
})

test_that("the restriction follows its subgroup, and binds the bootstrap", {
  fit <- reorder(restricted_fit(), 2)
  expect_identical(coef(fit)[["treated[2]"]], 0)
  expect_identical(summary(fit)$no_effect$subgroup, 2L)
  limits <- withr::with_seed(
    1,
    confint(fit, method = "bootstrap", replicates = 19)
  )
  expect_equal(unname(limits["treated[2]", ]), c(0, 0))
  expect_near(limits["treated[1]", ], confint(fit)["treated[1]", ], 0.4)
  expect_same_fit(restricted_fit(start = fit), restricted_fit(), 1e-4)
})

test_that("all columns of a factor are fixed, in any family", {
  data <- patients()
  data$count <- withr::with_seed(
    1,
    rpois(240, exp(1 + 2 * (data$arm != "a") * (data$id %% 2)))
  )
  fit <- quietly(
    glmmix(count ~ 0 + arm | 1, data, poisson, id = id, no_effect = ~arm)
  )
  estimates <- coef(fit, type = "matrix")
  expect_true(all(estimates[startsWith(rownames(estimates), "arm"), 1] == 0))
  expect_near(fit$proportions, c(0.5, 0.5), 0.05)
  expect_near(estimates[c("armb", "armc"), 2], c(2, 2), 0.3)
})

test_that("other packages test only what was estimated, or refuse", {
  for (package in c("car", "lmtest", "sandwich", "mice", "mitml")) {
    skip_if_not_installed(package)
  }
  data <- responders()
  fit <- restricted_fit(data)
  free <- quietly(glmmix(y ~ treated | age, data))
  z <- summary(fit)$coefficients["treated[2]", "z value"]
  expect_equal(unname(unlist(car::Anova(fit)["treated", 1:2])), c(1, z^2))
  robust <- lmtest::coeftest(fit, sandwich::sandwich)
  expect_true(is.na(robust["treated[1]", 2]))
  expect_near(robust[-2, 2] / sqrt(diag(vcov(fit)))[-2], rep(1, 4), 0.25)
  expect_equal(lmtest::lrtest(fit, free)$Chisq[2], anova(fit, free)$LRT[2])
  expect_all_refused(lmtest::waldtest(fit, free))

  data$age[1:20] <- NA
  imputed <- mice::mice(data, 2, maxit = 1, printFlag = FALSE, seed = 1)
  fits <- restricted_fit(imputed)
  frees <- quietly(glmmix(y ~ treated | age, imputed))
  expect_identical(coef(fits)[["treated[1]"]], 0)
  expect_false(any(grepl("Its share", capture.output(print(fits)))))
  expect_all_refused(anova(fits, frees))
  pooled <- anova(fits, frees, method = "D3")$out[[1]]$result
  expect_near(pooled[1:2], c(anova(fit, free)$LRT[2], 1), 0.5)
})

test_that("an ambiguous share gets no interval", {
  fit <- quietly(glmmix(
    survival::Surv(time, status) ~ trt | karno,
    survival::veteran,
    "weibull",
    no_effect = ~trt
  ))
  expect_gt(abs(fit$alternatives[[1]]$proportions - fit$proportions)[1], 0.3)
  expect_identical(summary(fit)$no_effect$conf.low, NA_real_)
})

test_that("no_effect fixes a whole effect, and not the intercept", {
  data <- responders()
  expect_refusal(
    glmmix(y ~ treated * age, data, no_effect = ~treated),
    "formula"
  )
  expect_refusal(
    glmmix(y ~ 0 + factor(treated), data, no_effect = ~ factor(treated)),
    "formula"
  )
  both <- quietly(
    glmmix(y ~ treated * age, data, no_effect = ~ treated + treated:age)
  )
  expect_identical(sum(coef(both) == 0), 2L)
})

test_that("no_effect must name varying terms of several subgroups", {
  data <- responders()
  model <- y ~ treated | age
  expect_refusal(glmmix(model, data, no_effect = "treated"), "argument")
  expect_refusal(glmmix(model, data, no_effect = ~1), "argument")
  expect_refusal(glmmix(model, data, no_effect = ~age), "formula")
  expect_refusal(glmmix(model, data, m = 1, no_effect = ~treated), "argument")
})

test_that("a test against a fit whose pairing is open warns", {
  # Each cluster is half of its arm, so either can go with either of the other.
  data <- expand.grid(e = qnorm(ppoints(40)), responds = 0:1, treated = 0:1)
  data$age <- rep_len(c(0, 1, 1, 0), nrow(data))
  data$y <- (5 + 5 * data$treated) * data$responds + data$e
  free <- quietly(glmmix(y ~ treated | age, data))
  expect_warning(
    anova(restricted_fit(data), free),
    class = "emtest_warning_ambiguous"
  )
  expect_warning(drop1(free, ~age), class = "emtest_warning_ambiguous")
  clear <- quietly(glmmix(y ~ treated | age, responders()))
  expect_no_warning(anova(restricted_fit(), clear))

  skip_if_not_installed("lmtest")
  expect_warning(
    lmtest::lrtest(restricted_fit(data), free),
    class = "emtest_warning_ambiguous"
  )
  expect_no_warning(lmtest::lrtest(restricted_fit(), clear))
})

test_that("linearHypothesis() refuses a fixed effect, and tests the others", {
  skip_if_not_installed("car")
  fit <- restricted_fit()
  only <- function(name) as.numeric(names(coef(fit)) == name)
  fixed <- names(which(coef(fit) == 0))
  expect_error(
    car::linearHypothesis(fit, only(fixed)),
    "no_effect",
    class = "emtest_error_method"
  )
  expect_equal(
    car::linearHypothesis(fit, only("age"))$Chisq[2],
    coef(fit)[["age"]]^2 / vcov(fit)["age", "age"]
  )
})

test_that("a term that is all that the subgroups differ in gets no Wald test", {
  lapply(c("car", "emmeans"), skip_if_not_installed)
  data <- responders()
  for (no_effect in list(NULL, ~treated)) {
    fit <- quietly(glmmix(y ~ 0 + treated | age, data, no_effect = no_effect))
    table <- car::Anova(fit)
    expect_identical(rownames(table)[is.na(table$Chisq)], "treated")
    expect_identical(is.na(table$Chisq), is.na(drop1(fit)$LRT[-1]))
  }
  withr::local_options(try.outFile = nullfile())
  expect_refusal(
    emmeans::joint_tests(fit, mode = "link", by = "subgroup"),
    "method"
  )
})
