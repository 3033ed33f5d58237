skip_on_cran()

count_warnings <- function(code) {
  count <- 0
  withCallingHandlers(code, emtest_warning_unsupported = function(warning) {
    count <<- count + 1
    invokeRestart("muffleWarning")
  })
  count
}

flowers <- rival_test(Sepal.Width ~ Sepal.Length, iris, max_m0 = 2)
cats <- rival_test(Hwt ~ Bwt, MASS::cats, control = list(replicates = 99))

test_that("the second look finds setosa, which the test as written misses", {
  expect_identical(c(flowers$n_subgroups, flowers$n_robust), 1:2)
  expect_named(flowers$membership_tests, names(flowers$tests))
  by_hand <- quick_test(
    Sepal.Width ~ Sepal.Length,
    iris,
    membership = ~Sepal.Length
  )
  expect_equal(flowers$membership_tests$statistic[1], by_hand$statistic)
  expect_identical(flowers$fits[[flowers$n_robust]]$m, 2L)

  fit <- supported_fit(flowers)
  expect_equal(
    unname(predict(fit, type = "class") == 2),
    iris$Species == "setosa"
  )
  setosa <- lm(Sepal.Width ~ Sepal.Length, iris, Species == "setosa")
  expect_near(coef(fit, type = "matrix")[2, 2], coef(setosa)[2], 0.05)
  expect_same_fit(eval(fit$call), fit)
  expect_lt(aicc(fit), aicc(flowers$rival_fits[[1]]))
})

test_that("the tests behind a verdict leave R's random numbers alone", {
  after <- function(rivals) {
    withr::local_seed(1)
    emtest(Sepal.Width ~ Sepal.Length, iris, rivals = rivals, control = brief)
    runif(1)
  }
  expect_identical(after(TRUE), after(FALSE))
})

test_that("each kind of response gets the second look", {
  data <- patients(120)
  data$grade <- cut(
    data$z + data$x,
    c(-Inf, -1, 0, 1, Inf),
    ordered_result = TRUE
  )
  cases <- alist(
    rival_test(event ~ w, data, binomial, level = 0.01),
    rival_test(grade ~ w, data, "ordinal", level = 0.01),
    rival_test(
      survival::Surv(exp(z), x < 0.7) ~ w,
      data,
      "lognormal",
      level = 0.01
    ),
    rival_test(frequency ~ w, data, poisson, level = 0.01),
    rival_test(z ~ x | w, data, id = id, level = 0.01)
  )
  # With 19 replicates nothing rejects at this level.
  for (case in cases) {
    expect_output(print(eval(case)), "second look, with `membership = ~w`")
  }
  data$treated <- rep(0:1, 60)
  trial <- rival_test(z ~ 0 + treated | w, data, level = 0.01)
  expect_output(print(trial), "`membership = ~w`")
})

test_that("the supported form has what the subgroups need, and no more", {
  withr::local_seed(1)
  second <- runif(400) < 0.4
  data <- data.frame(x = rnorm(400), z = rnorm(400) + 2 * second)
  noise <- rnorm(400)
  data$y <- data$x + data$x^2 + 8 * second + noise * (0.5 + 1.5 * second)
  test <- rival_test(y ~ x | z, data)
  fit <- supported_fit(test)
  truth <- glmmix(
    y ~ x | z + I(x^2),
    data,
    membership = ~z,
    variance = "unequal",
    variance_penalty = 1
  )
  expect_same_fit(fit, truth)
  expect_named(coef(fit), names(coef(truth)))
  expect_same_fit(eval(fit$call), truth)

  data$y <- data$x + 6 * second + noise
  plain <- rival_test(y ~ x, data)
  expect_identical(supported_fit(plain), plain$fit)
  expect_no_warning(coef(plain))
})

test_that("one population is the rival that won, or the model as written", {
  expect_identical(supported_fit(cats), cats$rival_fits[[1]])
  nothing <- rival_test(dist ~ speed, cars, rivals = FALSE)
  expect_equal(
    logLik(supported_fit(nothing)),
    logLik(lm(dist ~ speed, cars)),
    ignore_attr = TRUE
  )
})

test_that("a test without a verdict has no supported fit", {
  data <- patients()
  expect_refusal(supported_fit(rival_test(y ~ x, data, m0 = 1)), "no_verdict")
  expect_refusal(
    supported_fit(rival_test(y ~ x, data, rivals = FALSE)),
    "no_verdict"
  )
  expect_refusal(supported_fit(cats$fit), "argument")
})

test_that("print, summary, glance and plot follow the verdict", {
  for (test in list(flowers, cats)) {
    fit <- supported_fit(test)
    expect_no_warning({
      lines <- capture.output(print(test))
      summarised <- summary(test)
      glanced <- glance(test)
      plot <- autoplot(test)
    })
    expect_match(lines[3], "^At level 0.05, ")
    expect_identical(coef(summarised$supported), coef(summary(fit)))
    expect_identical(glanced[names(glance(fit))], glance(fit))
    expect_no_match(toString(plot$labels$caption), "does not support")
  }
  expect_equal(
    ggplot2::layer_data(autoplot(flowers)),
    ggplot2::layer_data(autoplot(supported_fit(flowers), "curves"))
  )
  expect_output(print(cats), "needed\\s+no\\s+replicates")
})

test_that("other methods warn once of a fit that is not supported", {
  expect_caution(coef(cats), "unsupported")
  methods <- c(
    coef,
    confint,
    predict,
    residuals,
    AIC,
    augment,
    drop1,
    function(test) coef(summary(test)),
    function(test) tidy(test, conf.int = TRUE),
    function(test) autoplot(test, "curves")
  )
  for (method in methods) {
    expect_identical(count_warnings(method(cats)), 1)
  }
  expect_identical(count_warnings(coef(flowers)), 1)
  expect_identical(count_warnings(c(nobs(cats), formula(cats), tidy(cats))), 0)
  expect_identical(quietly(coef(cats)), coef(cats$fit))
  plot <- quietly(autoplot(cats, "qq"))
  expect_match(plot$labels$caption, "does not support")
  described <- quietly(describe_subgroups(cats, ~Sex, MASS::cats))
  expect_match(autoplot(described)$labels$caption, "test\\s+supports\\s+1")
})

test_that("a clear loss and an open question get different words", {
  expect_output(print(cats), "cannot\\s+decide.*planning")
  withr::local_seed(1)
  data <- data.frame(x = rnorm(400))
  data$y <- exp(0.3 * data$x + 0.4 * rnorm(400))
  test <- rival_test(y ~ x, data)
  words <- paste(capture.output(print(test)), collapse = " ")
  expect_match(words, "clearly better")
  expect_no_match(words, "cannot decide")
  expect_gt(
    aicc(test$challenger_fits[[1]]),
    aicc(supported_fit(test)) + 10
  )
})

test_that("a saved test gives the best fit that it holds", {
  saved <- readRDS(test_path("fixtures", "format-2.rds"))$objects
  expect_same_fit(
    supported_fit(saved$robust),
    saved$robust$challenger_fits[[1]]
  )
  expect_same_fit(supported_fit(saved$lost), saved$lost$rival_fits[[1]])
  first <- readRDS(test_path("fixtures", "format-1.rds"))$objects$test
  expect_error(supported_fit(first), class = "emtest_error_no_verdict")
})
