# Whether an effect changes with a measured marker.

# A simulated trial in which the effect of `treated` grows with `a`.
modified_trial <- function(n = 400, strength = 1, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    treated = rbinom(n, 1, 0.5),
    a = rnorm(n),
    b = rexp(n),
    sex = sample(c("f", "m"), n, TRUE),
    site = gl(4, 1, n)
  )
  data$y <- data$b + data$treated * (0.5 + strength * data$a) + rnorm(n)
  data
}

modifiers <- function(..., draws = 499) {
  call <- match.call()
  call[[1]] <- quote(effect_modifiers)
  call$draws <- draws
  withr::with_seed(1, eval(call, parent.frame()))
}

test_that("a marker's statistic is the robust score statistic of glm()", {
  data <- transform(modified_trial(), event = y > 1.2, male = sex == "m")
  peer <- glm(event ~ treated + male + b, binomial, data, epsilon = 1e-12)
  product <- residuals(lm(treated ~ male + b, data)) *
    (data$male - mean(data$male))
  rest <- lm.wfit(model.matrix(peer), product, weights(peer, "working"))
  scores <- rest$residuals * residuals(peer, "response")
  statistic <- sum(scores)^2 / sum(scores^2) * (1 - 4 / 400)

  result <- modifiers(
    event ~ treated | male + b,
    data,
    binomial,
    ~male,
    draws = 9999
  )
  expect_equal(result$markers$statistic, statistic, tolerance = 1e-5)
  expect_near(result$p.value, pchisq(statistic, 1, lower.tail = FALSE), 0.02)
  expect_identical(result$markers$p.adjusted, result$markers$p.value)
})

test_that("the modifier is named for every kind of response, and no other", {
  data <- modified_trial(600, 1.5)
  withr::local_seed(2)
  predictor <- data$treated * data$a
  responses <- list(
    gaussian = data$y,
    binomial = data$y > 1,
    poisson = rpois(600, exp(predictor / 2)),
    ordinal = ordered(findInterval(data$y, 0:2)),
    proportional_hazards = survival::Surv(rexp(600, exp(predictor)))
  )
  for (family in names(responses)) {
    data$y <- responses[[family]]
    result <- modifiers(y ~ treated, data, family)
    expect_identical(result$p.value, 1 / 500)
    named <- result$markers$marker[result$markers$p.adjusted < 0.01]
    expect_identical(named, "a")
    expect_identical(result$fit$spec$family$family, family)
  }
})

test_that("p-values are uniform with unequal arms and variances, and a curve", {
  withr::local_seed(1)
  p_values <- replicate(120, {
    data <- data.frame(treated = runif(150) < 0.7, a = rnorm(150))
    data$b <- runif(150)
    data$y <- with(data, a^3 + treated + (3 - 2 * treated) * rnorm(150))
    quietly(effect_modifiers(y ~ treated, data, draws = 99))$p.value
  })
  expect_near(mean(p_values), 0.5, 3 * sqrt(1 / 12 / 120))
  expect_lte(mean(p_values <= 0.05), 0.05 + 3 * sqrt(0.05 * 0.95 / 120))
})

test_that("they stay so when the small arm is noisy and the markers are many", {
  withr::local_seed(1)
  p_values <- replicate(60, {
    data <- data.frame(treated = 1:120 %% 4 > 0, matrix(rnorm(1200), 120))
    data$y <- rnorm(120, data$treated, 3 - 2 * data$treated)
    quietly(effect_modifiers(y ~ treated, data, draws = 99))$p.value
  })
  expect_near(mean(p_values), 0.5, 3 * sqrt(1 / 12 / 60))
})

test_that("factors and arms add degrees of freedom where they can be seen", {
  data <- modified_trial()
  data$arm <- gl(3, 7, 400)
  degrees <- function(data) {
    markers <- quietly(modifiers(y ~ arm, data, markers = ~ site + a))$markers
    markers$df[order(markers$marker)]
  }
  expect_identical(degrees(data), c(2L, 6L))
  expect_identical(degrees(subset(data, arm != 3 | site != 4)), c(2L, 5L))
})

test_that("weights are copies, and the copies of an id count once", {
  data <- transform(modified_trial(200), y = y > 1, times = 1:2, id = 1:200)
  copies <- data[rep(1:200, data$times), ]
  statistics <- function(result) result$markers$statistic
  markers <- ~ a + sex
  expect_equal(
    statistics(modifiers(
      y ~ treated,
      data,
      binomial,
      markers,
      weights = times
    )),
    statistics(modifiers(y ~ treated, copies, binomial, markers)),
    tolerance = 1e-6
  )
  model <- y ~ treated | a + sex
  twice <- rbind(data, data)
  expect_equal(
    statistics(modifiers(model, twice, binomial, ~sex, id = id)),
    statistics(modifiers(model, data, binomial, ~sex)),
    tolerance = 1e-6
  )
})

test_that("markers follow the rows, and a missing one drops none", {
  data <- modified_trial()
  data$y[1:5] <- NA
  data$a[6:25] <- NA
  names(data)[2] <- "a {marker}`"
  result <- modifiers(y ~ treated, data, subset = site != 4)
  kept <- modifiers(y ~ treated, droplevels(subset(data, site != 4 & y == y)))
  expect_identical(result$markers, kept$markers)
  expect_identical(result$markers$marker[1], "a {marker}`")
  expect_equal(nobs(result$fit), sum(data$site != 4 & !is.na(data$y)))
  expect_output(print(result), "in\\s+15\\s+rows")
  expect_identical(as.data.frame(tidy(result)), result$markers)
})

test_that("the result does not depend on the threads", {
  data <- modified_trial(strength = 0)
  expect_identical(
    modifiers(y ~ treated, data, threads = 1)$markers,
    modifiers(y ~ treated, data, threads = 2)$markers
  )
})

test_that("the plot has the effects and robust limits of lm()", {
  skip_if_not_installed("sandwich")
  data <- modified_trial()
  result <- modifiers(y ~ treated | b + sex, data, markers = ~sex)
  drawn <- autoplot(result)$data
  peer <- lm(y ~ b + sex + sex:treated, data)
  errors <- sqrt(diag(sandwich::vcovHC(peer, "HC1")))[4:5]
  expect_equal(drawn$estimate, unname(coef(peer)[4:5]), tolerance = 1e-6)
  expect_equal(
    drawn$upr - drawn$estimate,
    qnorm(0.975) * unname(errors),
    tolerance = 1e-5
  )
  plot <- autoplot(modifiers(y ~ treated, data), c("a", "site"))
  curve <- plot$data[plot$data$marker == "a", ]
  peer <- lm(y ~ b + treated * splines::ns(a, 3), data)
  at <- function(treated) {
    predict(peer, data.frame(a = curve$value, b = 0, treated))
  }
  expect_near(curve$estimate, at(1) - at(0), 0.15)
  expect_identical(nrow(ggplot2::ggplot_build(plot)$layout$layout), 2L)
})

test_that("the effect in all patients is adjusted as the curves are", {
  data <- modified_trial()
  data$y <- data$y + 3 * (data$sex == "m") > 2.5
  result <- modifiers(y ~ treated, data, binomial, ~sex)
  peer <- glm(y ~ treated + sex, binomial, data)
  line <- ggplot2::layer_data(autoplot(result), 2)$yintercept
  expect_near(line, coef(peer)[["treated"]], 1e-5)
})

test_that("a change score's baseline is a marker, and a slip is refused", {
  data <- modified_trial()
  result <- modifiers(I(y - b) ~ treated | b, data)
  expect_true("b" %in% result$markers$marker)
  expect_error(modifiers(y ~ treated, data, markers = ~ . - A), "'A' not found")
  expect_error(modifiers(y ~ treated, data[c("y", "treated")]), "no variable")
})

test_that("what cannot be tested is named", {
  data <- transform(modified_trial(), study = 1, name = paste0("p", 1:400))
  data$arm <- data$treated + 1
  result <- expect_caution(modifiers(y ~ treated, data), "untested_markers")
  expect_setequal(result$markers$marker, c("a", "b", "sex", "site"))
  data$later <- data$treated + data$b
  expect_caution(
    modifiers(y ~ treated, data, markers = ~later),
    "not_randomised"
  )
  expect_caution(modifiers(y ~ treated, data[1:20, 1:6]), "few_events")
  expect_refusal(modifiers(y ~ treated, data, markers = ~study), "variable")
  expect_refusal(modifiers(y ~ 1 | treated, data), "formula")
  expect_refusal(modifiers(y ~ treated, data, markers = "a"), "argument")
  expect_refusal(modifiers(y ~ treated, data, markers = ~ a * b), "formula")
  expect_refusal(modifiers(y ~ treated, data, markers = ~ a + y), "formula")
  expect_refusal(modifiers(y ~ treated, data, markers = ~ I(1:3)), "variable")
  expect_refusal(
    modifiers(y ~ treated, data, markers = ~ I(1 / (b > 1))),
    "infinite"
  )
})

test_that("the verdict reports a modifier, and whether subgroups remain", {
  data <- modified_trial(strength = 1.5)
  alone <- rival_test(y ~ 0 + treated | a + b, data)
  expect_identical(alone$n_robust, 1L)
  expect_identical(
    unlist(alone$modifiers[1:2]),
    c(term = "treated", marker = "a")
  )
  expect_match(verdict(alone), "No hidden subgroup is shown", all = FALSE)

  data$y <- data$y + 8 * (seq_len(400) %% 3 == 0)
  both <- rival_test(y ~ treated | a + b, data)
  expect_identical(both$n_robust, 2L)
  expect_identical(both$modifiers$marker, "a")
  expect_match(verdict(both), "subgroups remain beyond", all = FALSE)

  expect_null(rival_test(y ~ b | a + treated, modified_trial())$modifiers)
})

test_that("the summary lists every marker, and a single one is named", {
  data <- modified_trial()
  data[paste0("noise", 1:9)] <- withr::with_seed(2, rnorm(400 * 9))
  result <- modifiers(y ~ treated, data)
  weakest <- paste0(" ", result$markers$marker[13], " +[0-9]")
  expect_false(any(grepl(weakest, utils::capture.output(print(result)))))
  expect_output(print(summary(result)), weakest)
  expect_output(print(modifiers(y ~ treated, data, markers = ~a)), "with `a`")
})
