# How several outcomes are read, and what is refused.

test_that("the type of each column chooses its family", {
  data <- symptoms()
  data$time <- survival::Surv(exp(data$crp / 3), data$cough)
  fit <- glmmix(outcomes(cough:site, crp, time) ~ 1, data, m = 1)
  expect_equal(
    sapply(family(fit), `[[`, "family"),
    c(
      cough = "binomial",
      fever = "binomial",
      grade = "multinomial",
      site = "multinomial",
      crp = "gaussian",
      time = "proportional_hazards"
    )
  )
})

test_that("a single option serves the outcomes to which it can apply", {
  data <- symptoms()
  data$score <- as.integer(data$grade)
  fit <- glmmix(outcomes(cough, crp) ~ 1, data, variance = "unequal")
  expect_length(sigma(fit, outcome = "crp"), 2)
  expect_same_fit(
    glmmix(outcomes(site, score, cough, fever) ~ 1, data, "ordinal"),
    glmmix(outcomes(site, grade, cough, fever) ~ 1, data)
  )
})

test_that("items that are coded as numbers bring a warning", {
  data <- symptoms()
  data$score <- as.integer(data$grade) + data$cough
  expect_caution(
    glmmix(outcomes(score, crp) ~ 1, data, m = 1),
    "unsuitable_family"
  )
})

test_that("a missing outcome drops that outcome, and not the patient", {
  data <- symptoms()
  data$crp[1:30] <- NA
  data$cough[21:40] <- NA
  fit <- glmmix(outcomes(cough, crp) ~ 1, data, m = 1, na.action = na.exclude)
  expect_equal(nobs(fit), 290)
  expect_near(
    coef(fit),
    c(qlogis(mean(data$cough, na.rm = TRUE)), mean(data$crp, na.rm = TRUE)),
    1e-6
  )
  expect_equal(unname(which(is.na(predict(fit, type = "class")))), 21:30)
  expect_equal(unname(which(is.na(residuals(fit)$crp))), 1:30)
})

test_that("bad input is refused by the name of its outcome", {
  data <- symptoms()
  data$same <- 1
  data$lost <- NA_real_
  data$text <- replace(format(data$crp), 7, "<0.5")
  data$total <- data$crp + data$albumin
  fit <- function(formula, ...) glmmix(formula, data, ...)
  expect_refusal(fit(outcomes(crp, same) ~ 1), "response")
  expect_refusal(fit(outcomes(crp, lost) ~ 1), "missing")
  expect_refusal(fit(outcomes(cough, text) ~ 1), "text_numbers")
  expect_refusal(fit(outcomes(cough, absent) ~ 1), "variable")
  expect_refusal(fit(outcomes(crp, cough, crp) ~ 1), "formula")
  expect_refusal(fit(outcomes(crp:absent) ~ 1), "formula")
  expect_refusal(fit(list(crp ~ cough, cough ~ 1)), "formula")
  expect_refusal(fit(outcomes(crp, cough) ~ 1, list(cpr = Gamma)), "argument")
  expect_refusal(
    fit(outcomes(crp, albumin, total) ~ 1, dependence = "correlated"),
    "collinear"
  )
  expect_refusal(
    fit(outcomes(crp, cough) ~ 1, dependence = "correlated"),
    "argument"
  )
  expect_refusal(fit(crp ~ 1, dependence = "correlated"), "argument")
  expect_refusal(outcomes(crp), "formula")
  wide <- as.data.frame(diag(201))
  expect_refusal(glmmix(outcomes(V1:V201) ~ 1, wide), "too_large")
})

test_that("more classes than the items identify are refused or flagged", {
  data <- stouffer_toby()
  fit <- function(formula, m) glmmix(formula, data, weights = n, m = m)
  expect_refusal(fit(outcomes(A, B) ~ 1, 2), "unidentified")
  expect_refusal(fit(outcomes(A, B, C, D) ~ 1, 4), "unidentified")
  expect_caution(fit(outcomes(A, B, C, D) ~ 1, 3), "unidentified")
  expect_no_warning(fit(outcomes(A, B, C) ~ 1, 2))
})

test_that("frames whose ids do not match are refused", {
  data <- pbc_visits()
  frames <- list(bili = data, death = data[!duplicated(data$id), ])
  frames$death$id <- sprintf("P%03d", frames$death$id)
  expect_refusal(pbc_joint(1, data = frames), "ids")
  frames$death$id <- sub("P", "", frames$death$id)
  expect_refusal(pbc_joint(1, data = frames), "ids")
  frames$death$id <- NULL
  expect_refusal(pbc_joint(1, data = frames), "variable")
  data$age <- data$age + data$year
  expect_refusal(pbc_joint(1, data = data), "variable")
})

test_that("names of outcomes and categories stay text", {
  data <- symptoms()
  names(data)[names(data) == "crp"] <- "{stop()} %s"
  data$site <- c(a = "{a", b = "b:c", c = "`")[data$site]
  fit <- glmmix(outcomes(`{stop()} %s`, site, cough) ~ 1, data)
  expect_output(print(summary(fit)), "{stop()} %s", fixed = TRUE)
  expect_same_fit(update(fit), fit)
  data[["{stop()} %s"]] <- 2
  expect_error(update(fit, data = data), "{stop()} %s", fixed = TRUE)
})

test_that("what needs one outcome refuses several", {
  data <- symptoms()
  both <- outcomes(crp, cough) ~ age
  expect_refusal(emtest(both, data, screen = TRUE), "argument")
  expect_refusal(emtest(both, data, method = "asymptotic"), "method")
  expect_refusal(glmmix(both, data, no_effect = ~age), "argument")
  expect_refusal(cv_glmmix(both, data), "argument")
  expect_refusal(effect_modifiers(both, data, markers = ~visits), "argument")
})

test_that("an event copied with faults is refused, and two eyes are not", {
  data <- pbc_visits()
  mistyped <- within(data, years[5] <- years[5] + 0.01)
  expect_refusal(pbc_joint(1, data = mistyped), "variable")
  at_last <- within(data, dead <- dead & !duplicated(id, fromLast = TRUE))
  expect_refusal(pbc_joint(1, data = at_last), "variable")

  eyes <- survival::retinopathy
  fit <- glmmix(
    list(survival::Surv(futime, status) ~ trt, age ~ 1),
    eyes,
    list(`survival::Surv(futime, status)` = "weibull"),
    id = id,
    m = 1
  )
  peer <- survival::survreg(survival::Surv(futime, status) ~ trt, eyes)
  expect_near(coef(fit), c(coef(peer), mean(eyes$age)), 1e-4)
})
