# The methods of a fit of several outcomes.

classes <- glmmix(outcomes(cough, grade, crp) ~ 1, symptoms(), spread = 0)
joint <- pbc_joint(2)

test_that("the profile has each subgroup's weighted means, with their errors", {
  data <- symptoms()
  columns <- cbind(
    data$cough,
    outer(as.integer(data$grade), 1:3, "=="),
    data$crp
  )
  weights <- proportions(predict(classes, type = "posterior"), 2)
  profile <- tidy(classes, type = "profile", conf.int = TRUE)
  expect_near(profile$estimate, crossprod(weights, columns), 1e-5)

  logits <- c("cough:(Intercept)[1]", "cough:(Intercept)[2]")
  cough <- profile[profile$outcome == "cough", ]
  expect_near(
    cbind(cough$conf.low, cough$conf.high),
    plogis(confint(classes, logits)),
    1e-6
  )
})

test_that("a posterior uses whichever outcomes a patient has", {
  chances <- plogis(coef(classes)[paste0("cough:(Intercept)[", 1:2, "]")])
  expected <- proportions(classes$proportions * chances)
  new <- data.frame(cough = TRUE)
  expect_near(predict(classes, new, "posterior"), expected, 1e-8)

  both <- predict(classes, data.frame(cough = c(NA, TRUE)), "class")
  expect_equal(unname(both), c(NA, which.max(expected)), ignore_attr = TRUE)

  means <- coef(classes)[paste0("crp:(Intercept)[", 1:2, "]")]
  expect_near(
    predict(classes, new, outcome = "crp", history = new),
    sum(expected * means),
    1e-8
  )
  expect_refusal(predict(classes, data.frame(age = 1), "posterior"), "newdata")
})

test_that("survival is forecast from the visits so far", {
  visits <- subset(pbc_visits(), id == 4 & year <= 3)
  b <- coef(joint, full = TRUE)
  x <- cbind(1, visits$year)
  covariance <- x %*%
    tcrossprod(VarCorr(joint, outcome = "bili")[1:2, 1:2], x) +
    diag(sigma(joint, outcome = "bili")^2, nrow(x))
  alive <- function(time) {
    sum(sapply(1:2, function(k) {
      own <- function(...) b[paste0(c(...), "[", k, "]")]
      means <- drop(x %*% own("bili:(Intercept)", "bili:year"))
      scale <- exp(own("death:(Intercept)") + b[["death:age"]] * visits$age[1])
      joint$proportions[k] *
        exp(-mahalanobis(log(visits$bili), means, covariance) / 2) *
        pweibull(time, exp(-b[["death:log(scale)"]]), scale, FALSE)
    }))
  }
  forecast <- function(history) {
    predict(
      joint,
      visits[1, ],
      "survival",
      times = c(2, 5, 10),
      history = history,
      landmark = 3
    )
  }
  expect_near(
    forecast(visits),
    c(1, alive(5), alive(10)) / alive(3)^c(0, 1, 1),
    1e-6
  )
  expect_equal(forecast(visits[c("id", "year", "bili")]), forecast(visits))
})

test_that("a marker's forecast does not see the later death", {
  visits <- subset(pbc_visits(), id == 4 & year <= 3)
  forecast <- function(history) {
    predict(
      joint,
      data.frame(id = 4, year = 5),
      outcome = "bili",
      history = history
    )
  }
  expect_equal(forecast(visits), forecast(visits[c("id", "year", "bili")]))
  expect_refusal(forecast(visits[c("id", "bili")]), "newdata")
  none <- predict(
    joint,
    visits[0, ],
    "survival",
    times = 5,
    history = visits,
    landmark = 3
  )
  expect_equal(dim(none), 0:1)
})

test_that("coefficients can be asked for by outcome", {
  names <- c("death:(Intercept)[1]", "death:(Intercept)[2]", "death:age")
  expect_equal(coef(joint, outcome = "death"), coef(joint)[names])
  expect_equal(vcov(joint, outcome = "death"), vcov(joint)[names, names])
  expect_equal(tidy(joint, outcome = "death")$parameter, names)
  expect_equal(dim(coef(joint, "matrix", outcome = "death")), c(2, 2))
  expect_refusal(coef(joint, outcome = "dead"), "argument")
})

test_that("an outcome's predictions average over a trait", {
  data <- symptoms()
  fit <- update(classes, m = 1, dependence = list(traits = 1))
  b <- coef(fit, full = TRUE)
  expected <- over_trait(function(trait) {
    plogis(b[["cough:(Intercept)[1]"]] + b[["trait1:cough"]] * trait)
  })
  expect_near(predict(fit, data[1, ], outcome = "cough"), expected, 1e-4)
})

test_that("simulated outcomes have the fit's associations", {
  fit <- glmmix(
    outcomes(cough, crp, albumin) ~ 1,
    symptoms(),
    dependence = "correlated",
    spread = 0
  )
  drawn <- do.call(rbind, simulate(fit, 100, seed = 1))
  observed <- symptoms()[names(drawn)]
  expect_type(drawn$cough, "logical")
  expect_near(colMeans(drawn), colMeans(observed), 0.04)
  expect_near(cov(drawn[2:3]), cov(observed[2:3]), 0.08)
})

test_that("a replicate's visits end with its event", {
  drawn <- drawn_design(joint, design_of(joint), seed = c(1, 2))$parts
  years <- drawn$bili$arrays$covariates[, 2]
  last <- tapply(years, drawn$bili$patients, max)
  ends <- drawn$death$arrays$y[order(drawn$death$patients)]
  observed <- pbc_visits()[!duplicated(pbc_visits()$id, fromLast = TRUE), ]
  expect_lt(mean(last > ends + 0.1), 0.02)
  expect_near(mean(ends - last), mean(observed$years - observed$year), 0.4)
})

test_that("fits are updated, compared, reordered and described", {
  data <- symptoms()
  larger <- update(classes, list(crp = . ~ . | age), data = data)
  expect_named(coef(larger), c(names(coef(classes)), "crp:age"))
  expect_near(
    anova(classes, larger)$LRT[2],
    2 * (logLik(larger) - logLik(classes)),
    1e-8
  )
  expect_refusal(
    anova(classes, update(classes, outcomes(cough, crp) ~ 1, data = data)),
    "method"
  )
  expect_equal(
    unname(predict(reorder(classes, 2:1), type = "posterior")),
    unname(predict(classes, type = "posterior")[, 2:1])
  )
  expect_same_fit(update(classes, start = data$truth), classes, 1e-5)
  ages <- describe_subgroups(classes, ~age, data)$estimates$estimate
  expect_near(ages, tapply(data$age, data$truth, mean), 0.15)
  expect_equal(augment(classes, data)$age, data$age)
})

test_that("the fits print each outcome with its family", {
  withr::local_options(width = 80)
  expect_snapshot_output(print(classes, digits = 2))
  expect_snapshot_output(print(summary(joint), digits = 2))
})

test_that("the plots show the profile, and trajectories beside survival", {
  built <- ggplot2::ggplot_build(autoplot(classes))
  profile <- tidy(classes, type = "profile")
  crp <- symptoms()$crp
  is_mean <- profile$outcome == "crp"
  profile$estimate[is_mean] <- (profile$estimate[is_mean] - mean(crp)) / sd(crp)
  expect_near(sort(built$data[[4]]$x), sort(profile$estimate), 1e-8)

  built <- ggplot2::ggplot_build(autoplot(joint))
  expect_equal(nrow(built$layout$layout), 2)
  for (type in c("posterior", "profile")) {
    expect_no_error(ggplot2::ggplot_build(autoplot(joint, type)))
  }
  expect_no_error(ggplot2::ggplot_build(autoplot(
    joint,
    "qq",
    outcome = "bili"
  )))
})

test_that("a scenario draws the outcomes that it describes", {
  scenario <- glmmix_scenario(
    outcomes(cough, crp, grade) ~ 1,
    varying = list(
      cough = cbind(-1, 1),
      crp = c(0, 3),
      grade = cbind(c(0.6, 0.3, 0.1), c(0.1, 0.3, 0.6))
    ),
    family = list(cough = binomial, grade = "ordinal"),
    dispersion = c(crp = 0.5)
  )
  data <- simulate(scenario, n = 4000, seed = 1)
  truth <- attr(data, "subgroup")
  expect_near(tapply(data$cough, truth, mean), plogis(c(-1, 1)), 0.04)
  expect_near(tapply(data$crp, truth, mean), c(0, 3), 0.04)
  expect_near(tapply(data$crp, truth, sd), c(0.5, 0.5), 0.03)
  expect_near(
    proportions(table(data$grade, truth), 2),
    c(0.6, 0.3, 0.1, 0.1, 0.3, 0.6),
    0.04
  )
  expect_can_be_studied(scenario)
})

test_that("a fit serves as a pilot study", {
  expect_can_be_studied(classes)
  expect_can_be_studied(joint)
})
