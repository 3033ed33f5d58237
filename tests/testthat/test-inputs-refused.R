# Input that is refused at once, naming the cause.

# Checks both functions, and snapshots the message of the fit.
expect_both_refuse <- function(cause, ...) {
  call <- match.call()
  call$cause <- NULL
  caller <- parent.frame()
  run <- function(name) eval(`[[<-`(call, 1, name), caller)
  expect_error(run(quote(emtest)), class = paste0("emtest_error_", cause))
  expect_refusal(run(quote(glmmix)), cause)
}

with_values <- function(column, rows, values, data = patients()) {
  data[[column]][rows] <- values
  data
}

test_that("numbers read as text are named", {
  text <- with_values("x", c(4, 9, 12), c("1,5", "<0.1", "n/a"))
  expect_both_refuse("text_numbers", y ~ x, text)
  expect_both_refuse("text_numbers", y ~ log(x), text)
  expect_both_refuse("text_numbers", y ~ 1 | x, transform(text, x = factor(x)))
  expect_both_refuse("text_numbers", y ~ z, with_values("y", 2, "n/a"))
  expect_both_refuse(
    "text_numbers",
    y ~ x,
    transform(patients(), x = sub(".", ",", round(x, 2), fixed = TRUE))
  )
  expect_length(
    coef(glmmix(
      y ~ stage,
      transform(patients(), stage = as.character(frequency)),
      m = 1
    )),
    3
  )
})

test_that("a binary response with other values is refused with them", {
  data <- transform(patients(), answer = c("no ", "yes")[event + 1])
  expect_both_refuse(
    "response",
    answer ~ x,
    with_values("answer", 1, "Yes", data),
    binomial
  )
  expect_both_refuse(
    "response",
    answer ~ x,
    transform(data, answer = c("yes", "Yes")),
    binomial
  )
  expect_both_refuse("response", I(event + 1) ~ x, data, binomial)
  expect_both_refuse("response", arm ~ x, data, binomial)
  expect_both_refuse("response", arm ~ x, data)
  expect_both_refuse("response", successes / 12 ~ x, data, binomial)
})

test_that("impossible values are refused with their rows", {
  expect_both_refuse(
    "response",
    count ~ x,
    with_values("count", c(3, 8), -1),
    poisson
  )
  expect_both_refuse(
    "response",
    count ~ x,
    with_values("count", 5, 2.5),
    poisson
  )
  expect_both_refuse(
    "response",
    cbind(successes, failures) ~ x,
    with_values("failures", 6, -2),
    binomial
  )
  expect_both_refuse("response", time ~ x, with_values("time", 2, 0), Gamma)
  expect_both_refuse("infinite", y ~ log(time), with_values("time", 1:9, 0))
  expect_both_refuse("infinite", y ~ x, with_values("x", 1, 1e200))
  expect_both_refuse(
    "weights",
    y ~ x,
    with_values("frequency", 4, -1),
    weights = frequency
  )
  expect_both_refuse("response", y ~ x, transform(patients(), y = 3))
  expect_both_refuse("exact_fit", y ~ x, transform(patients(), y = 3 * x + 1))
  expect_both_refuse("too_few_rows", y ~ x, transform(patients(), x = NA))
  expect_both_refuse("variable", y ~ absent, patients())
  expect_both_refuse(
    "no_valid_start",
    count ~ 0 + x,
    patients(),
    poisson("identity")
  )
})

test_that("the test refuses survey weights, and a fit takes them", {
  expect_refusal(emtest(y ~ x, patients(), weights = frequency / 2), "weights")
  halved <- quietly(glmmix(y ~ x, patients(), weights = frequency / 2))
  expect_equal(
    coef(halved),
    coef(quietly(glmmix(y ~ x, patients(), weights = frequency))),
    tolerance = 1e-5
  )
})

test_that("complete separation is refused with its columns", {
  expect_both_refuse("separation", I(z > 0.2) ~ x + w | z, patients(), binomial)
  expect_both_refuse(
    "separation",
    I(x + z > 0) ~ x + w | z,
    patients(),
    binomial("probit")
  )
})

test_that("a binomial mixture that the data cannot identify is refused", {
  data <- patients()
  expect_both_refuse("unidentified", event ~ 1, data, binomial)
  expect_both_refuse("unidentified", event ~ arm, data, binomial)
  expect_refusal(emtest(event ~ arm, data, binomial), "unidentified")
  expect_identical(glmmix(event ~ arm, data, binomial, m = 1)$m, 1L)

  # Two subgroups need three rows in some id, however many ids have fewer.
  pairs <- (seq_len(240) - 1) %/% 2
  expect_refusal(
    glmmix(event ~ 1, data, binomial, id = replace(pairs, 1, -1)),
    "unidentified"
  )
  expect_identical(
    quietly(glmmix(event ~ 1, data, binomial, id = replace(pairs, 3, 0)))$m,
    2L
  )
})

test_that("later in a sequence that is a warning, and the tests are kept", {
  withr::local_seed(1)
  data <- data.frame(y = rep(0:3, c(40, 10, 10, 40)))
  result <- expect_caution(
    emtest(
      cbind(y, 3 - y) ~ 1,
      data,
      binomial,
      rivals = FALSE,
      replicates = 19
    ),
    "untestable"
  )
  expect_identical(
    c(result$tests$m0, result$n_subgroups, result$fit$m),
    c(1L, 2L, 2L)
  )
  expect_output(print(result), "at least 2 subgroups")
})

test_that("a wrong formula or family is refused with the right form", {
  data <- patients()
  expect_both_refuse("formula", y ~ x + z | z, data)
  expect_both_refuse("formula", y ~ x:z | z:x, data)
  expect_both_refuse("formula", y ~ x | z | w, data)
  expect_both_refuse("formula", y ~ 0 | z, data)
  expect_both_refuse("formula", y ~ x + (1 | id), data)
  expect_both_refuse("formula", y ~ . | ., data)
  expect_both_refuse("formula", ~x, data)
  expect_both_refuse("formula", y ~ x, data, membership = y ~ w)
  expect_both_refuse("formula", y ~ x, data, membership = ~y)
  expect_both_refuse("family", count ~ x, data, quasipoisson)
  expect_both_refuse("family", count ~ x, data, "gompertz")
  expect_both_refuse("family", event ~ x, data, binomial("log"))
  expect_both_refuse("family", count ~ x, data, poisson, sigma = 1)
  expect_both_refuse("family", y ~ x, data, sigma = 1, variance = "unequal")
  expect_both_refuse("argument", event ~ x, binomial)
  expect_both_refuse("membership", y ~ x, data, membership = ~z, id = id)
})

test_that("new data that the fit cannot read are refused", {
  data <- patients()
  fit <- glmmix(y ~ x | arm, data)
  expect_refusal(predict(fit, data.frame(x = 0, arm = c("a", "d"))), "newdata")
  expect_refusal(
    predict(fit, data[c("x", "arm")], type = "posterior"),
    "newdata"
  )
  expect_refusal(predict(fit, data["arm"]), "newdata")
  expect_refusal(predict(fit, data.frame(x = "1", arm = "a")), "newdata")
})

test_that("the limits are stated", {
  data <- patients()
  expect_both_refuse("too_few_rows", y ~ x + z, data[1:6, ])
  expect_refusal(glmmix(y ~ x, data, m = 21), "argument")
  expect_refusal(emtest(y ~ x, data, m0 = 7), "argument")
  expect_refusal(glmmix(y ~ factor(id), data, m = 17), "too_large")
  expect_both_refuse("too_large", y ~ factor(id), patients(4400))
  expect_refusal(emtest(y ~ x, data, weights = 1e6 * frequency), "too_large")
})

test_that("a response that cannot be modelled is refused by its class", {
  skip_if_not_installed("survival")
  data <- trial()
  data$visits <- as.list(data$age)
  data$day <- as.Date("2020-01-01") + data$patient
  expect_refusal(glmmix(day ~ dose, data), "response")
  formulas <- c(
    visits ~ dose,
    data[1:2] ~ dose,
    survival::Surv(age, age + 1, dose > 0) ~ site
  )
  for (formula in formulas) {
    for (family in c("gaussian", "binomial")) {
      expect_error(
        glmmix(formula, data, family),
        class = "emtest_error_response"
      )
    }
  }
})
