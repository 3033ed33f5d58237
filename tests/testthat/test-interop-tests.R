# The table of ?glmmix: other packages' functions give the right answer or
# refuse.

data <- trial()
fit <- glmmix(y ~ dose | age + site, data)
one <- update(fit, m = 1)
test <- quick_test(y ~ dose | age + site, data, m0 = 2)

wald <- function(fit, names) {
  drop(coef(fit)[names] %*% solve(vcov(fit)[names, names], coef(fit)[names]))
}

test_that("the accessors of stats give a value or an error", {
  counts <- cbind(ncases, ncontrols) ~ agegp
  grouped <- glmmix(counts, esoph, binomial, m = 1)
  reference <- glm(counts, binomial, esoph)
  for (accessor in c(weights, df.residual, AIC, BIC, model.matrix)) {
    expect_equal(accessor(grouped), accessor(reference))
  }
  expect_equal(df.residual(test), 350)
  expect_equal(unname(weights(test)), rep(1, 360))
  expect_identical(coef(summary(test)), coef(summary(test$fit)))
  late <- quietly(glmmix(
    y ~ 0 + dose | site,
    data,
    contrasts = list(site = "contr.sum")
  ))
  expect_equal(
    model.matrix(late) %*% coef(late, "matrix"),
    predict(late, type = "link")
  )
  expect_all_refused(deviance(fit), deviance(test), weights(fit, "working"))
  for (code in expression(hatvalues(fit), step(fit))) {
    expect_error(eval(code), "no applicable method")
  }
})

test_that("car tests the right coefficients", {
  skip_if_not_installed("car")
  sites <- paste0("site", 2:4)
  expected <- c(
    wald(fit, c("dose[1]", "dose[2]")),
    wald(fit, "age"),
    wald(fit, sites)
  )
  expect_equal(car::Anova(test)$Chisq, expected, tolerance = 1e-6)
  expect_equal(car::Anova(fit)$Df, c(2, 1, 3))
  for (type in 2:3) {
    expect_equal(
      car::Anova(
        glmmix(count ~ x * arm | z, patients(), poisson, m = 1),
        type
      )$Chisq,
      car::Anova(
        glm(count ~ x * arm + z, poisson, patients()),
        type = type,
        test.statistic = "Wald"
      )$Chisq,
      tolerance = 1e-5
    )
  }
  expect_equal(car::linearHypothesis(fit, sites)$Chisq[2], expected[3])
  expect_equal(
    car::deltaMethod(fit, "2 * age")$SE,
    2 * sqrt(vcov(fit)["age", "age"])
  )
  expect_all_refused(car::vif(fit), car::Boot(fit), car::vif(test))
})

test_that("lmtest compares only fits with the same number of subgroups", {
  skip_if_not_installed("lmtest")
  smaller <- update(fit, . ~ . - site)
  expect_equal(
    lmtest::waldtest(fit, smaller)$Chisq[2],
    wald(fit, paste0("site", 2:4))
  )
  expect_equal(
    lmtest::lrtest(fit, smaller)$Chisq[2],
    2 * (fit$loglik - smaller$loglik)
  )
  expect_equal(lmtest::coeftest(test)[, 4], coef(summary(test))[, 4])
  expect_equal(lmtest::coefci(fit), confint(fit))
  linear <- lm(y ~ dose + age + site, data)
  expect_all_refused(
    lmtest::waldtest(one, fit),
    lmtest::lrtest(one, fit),
    suppressWarnings(lmtest::lrtest(test, one)),
    suppressWarnings(lmtest::lrtest(linear, fit)),
    lmtest::bptest(fit),
    lmtest::dwtest(test),
    lmtest::resettest(fit)
  )
})

test_that("vcovHC() is the sandwich, or is refused", {
  skip_if_not_installed("sandwich")
  late <- glmmix(y ~ 0 + dose | age, data, m = 1)
  order <- c("dose", "(Intercept)", "age")
  for (type in c("HC0", "HC1")) {
    expect_equal(
      sandwich::vcovHC(late, type),
      sandwich::vcovHC(lm(y ~ dose + age, data), type)[order, order],
      ignore_attr = TRUE,
      tolerance = 1e-6
    )
  }
  expect_all_refused(sandwich::vcovHC(fit), sandwich::vcovBS(test))
})

test_that("a cluster formula is the vector that matches the scores", {
  skip_if_not_installed("sandwich")
  rows <- transform(patients(), centre = id %% 7, times = rep(0:2, 80))
  rows$x[3] <- NA
  expect_clusters <- function(fit, vector) {
    expect_equal(sandwich::vcovCL(fit, ~centre), sandwich::vcovCL(fit, vector))
  }
  plain <- glmmix(count ~ x | arm, rows, poisson)
  complete <- !is.na(rows$x)
  expect_clusters(plain, rows$centre)
  expect_clusters(update(plain, m = 1), rows$centre[complete])
  expect_clusters(update(plain, id = id), (1:60) %% 7)
  expect_clusters(
    update(plain, . ~ 1 | ., weights = times),
    rep(rows$centre, rows$times)
  )
  expect_clusters(
    update(plain, subset = w > -1, na.action = na.exclude),
    rows$centre[complete & rows$w > -1]
  )
  expect_clusters(quick_test(count ~ x, rows, poisson, m0 = 2), rows$centre)
  expect_refusal(sandwich::vcovCL(update(plain, id = id), ~arm), "argument")
  rows <- rows[240:1, ]
  expect_refusal(sandwich::vcovCL(plain, ~centre), "argument")
})

test_that("performance gives the error of prediction, and no R-squared", {
  skip_if_not_installed("performance")
  expect_equal(c(performance::rmse(fit)), sqrt(mean(residuals(fit)^2)))
  expect_all_refused(
    performance::r2(fit),
    performance::check_collinearity(test)
  )
  counts <- glmmix(breaks ~ 1 | wool, warpbreaks, poisson)
  expect_error(performance::check_overdispersion(counts), "glmmix|mixture")
  expect_all_refused(
    performance::check_zeroinflation(counts),
    performance::check_singularity(counts)
  )
})

test_that("mice pools each subgroup, and lines up their labels", {
  skip_if_not_installed("mice")
  withr::local_seed(1)
  fits <- lapply(1:3, function(imputation) {
    glmmix(
      y ~ dose | age,
      transform(data, age = replace(age, 1:30, sample(age, 30)))
    )
  })
  pool <- function(fits) mice::pool(mice::as.mira(fits))$pooled
  pooled <- expect_no_warning(pool(fits))
  pooled <- pooled[order(pooled$component, pooled$term), ]
  expect_equal(
    as.character(pooled$component),
    rep(c("subgroup 1", "subgroup 2", "shared"), c(2, 2, 1))
  )
  expect_equal(pooled$estimate, unname(rowMeans(sapply(fits, coef))))

  swapped <- replace(fits, 2, list(relabel(fits[[2]], 2:1)))
  expect_equal(expect_caution(pool(swapped), "labels"), pool(fits))
  unrelated <- update(fits[[1]], data = data[sample(360), ])
  expect_caution(pool(c(fits, list(unrelated))), "labels")
  expect_all_refused(pool(c(fits, list(one))))
})

test_that("no package makes a Wald test of an ambiguous estimate", {
  skip_if_not_installed("car")
  skip_if_not_installed("lmtest")
  unsure <- quietly(glmmix(Postwt ~ Treat | Prewt, MASS::anorexia, m = 3))
  expect_identical(is.na(car::Anova(unsure)$Chisq), c(TRUE, FALSE))
  for (covariance in list(NULL, sandwich::sandwich)) {
    p_values <- lmtest::coeftest(unsure, covariance)[, 4]
    expect_identical(
      unname(is.na(p_values[c("TreatFT[1]", "Prewt")])),
      c(TRUE, FALSE)
    )
  }
})

test_that("a covariance gives the same tests as a matrix and as a function", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("sandwich")
  unsure <- quietly(glmmix(Postwt ~ Treat | Prewt, MASS::anorexia, m = 3))
  robust <- sandwich::sandwich(unsure)
  for (tool in list(lmtest::coeftest, lmtest::coefci)) {
    table <- tool(unsure, vcov. = robust)
    expect_equal(table, tool(unsure, vcov. = sandwich::sandwich))
    expect_identical(
      unname(is.na(table[c("TreatFT[1]", "Prewt"), 2])),
      c(TRUE, FALSE)
    )
  }
  smaller <- update(fit, . ~ . - age)
  robust <- sandwich::sandwich(fit)
  expect_equal(
    lmtest::waldtest(fit, smaller, vcov = robust)$Chisq[2],
    coef(fit)[["age"]]^2 / robust["age", "age"]
  )
  expect_all_refused(lmtest::waldtest(update(fit, membership = ~dose), smaller))
})
