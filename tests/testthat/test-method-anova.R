# Likelihood ratio tests between fits with the same number of subgroups.

test_that("with one subgroup the tests are those of glm()", {
  formula <- breaks ~ wool + tension
  fit <- glmmix(formula, warpbreaks, poisson, m = 1)
  peer <- glm(formula, poisson, warpbreaks)
  columns <- c("Df", "AIC", "LRT", "Pr(>Chi)")
  expect_equal(
    drop1(fit)[columns],
    drop1(peer, test = "LRT")[columns],
    ignore_attr = TRUE
  )
  expect_equal(
    anova(fit, update(fit, . ~ wool))$`Pr(>Chi)`,
    anova(update(peer, . ~ wool), peer, test = "Chisq")$`Pr(>Chi)`
  )
})

test_that("drop1() is anova() against each smaller fit", {
  data <- patients()
  fit <- glmmix(count ~ x | z * arm + time, data, poisson, membership = ~w)
  dropped <- drop1(fit)
  expect_identical(
    rownames(dropped),
    c("<none>", "x", "time", "z:arm", "membership:w")
  )
  smaller <- list(
    update(fit, . ~ . - x),
    update(fit, . ~ . - time),
    update(fit, . ~ . - z:arm),
    update(fit, membership = NULL)
  )
  tests <- do.call(
    rbind,
    lapply(smaller, function(small) anova(small, fit)[2, ])
  )
  expect_equal(dropped$LRT[-1], tests$LRT, tolerance = 1e-5)
  expect_equal(dropped$Df[-1], c(2, 1, 2, 1))
  expect_equal(tests$LRT[1], 2 * c(logLik(fit) - logLik(smaller[[1]])))
  expect_identical(rownames(drop1(fit, ~time)), c("<none>", "time"))
  expect_identical(
    is.na(drop1(glmmix(y ~ 0 + dose | age, trial()))$LRT),
    c(TRUE, TRUE, FALSE)
  )
  expect_refusal(drop1(fit, "age"), "argument")
})

test_that("fits without a chi-square test between them are refused", {
  data <- trial()
  fit <- glmmix(y ~ dose | age, data)
  other <- function(...) quietly(update(fit, ...))
  expect_equal(
    anova(other(. ~ 1 | dose + age), fit, other(variance = "unequal"))$Df,
    c(NA, 1, 1)
  )
  expect_equal(anova(fit, other(dispersion = ~site))$Df, c(NA, 3))
  expect_all_refused(
    anova(fit),
    anova(fit, lm(y ~ dose, data)),
    anova(fit, other(m = 1)),
    anova(fit, other(. ~ age | dose + site)),
    anova(fit, other(. ~ dose | site)),
    anova(fit, other(data = data[-1, ])),
    anova(fit, other(family = "student")),
    anova(
      quietly(update(fit, id = patient)),
      quietly(update(fit, id = patient, random = ~1))
    ),
    drop1(other(. ~ . | . + I(2 * age)))
  )
  stuck <- other(. ~ . | . + site, start = rep(1:2, 180), maxit = 1)
  expect_caution(anova(fit, stuck), "local_maximum")
})

test_that("the adjusted BIC has Sclove's sample size", {
  fit <- glmmix(dist ~ speed, cars, m = 1)
  expect_equal(glance(fit)$SABIC, -2 * c(logLik(fit)) + 3 * log(52 / 24))
})
