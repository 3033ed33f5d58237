package_data <- function(name, package = "flexmix") {
  testthat::skip_if_not_installed(package)
  env <- new.env()
  utils::data(list = name, package = package, envir = env)
  env[[name]]
}

pima <- function() {
  rbind(package_data("Pima.tr", "MASS"), package_data("Pima.te", "MASS"))
}

quietly <- function(code) {
  suppressWarnings(code, classes = "emtest_warning")
}

# A test with the cheapest valid calibration, for when only the statistic
# matters.
quick_test <- function(..., m0 = 1) {
  call <- match.call()
  call[[1]] <- quote(emtest)
  call[c("m0", "replicates", "level", "rivals")] <- list(m0, 1, 0.5, FALSE)
  quietly(eval(call, parent.frame()))
}

statistics_of <- function(test) {
  test$iterations$statistic
}

expect_near <- function(actual, expected, within) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(
    max(abs(as.vector(actual) - as.vector(expected))),
    within
  )
}

# Snapshots the message, and checks the class.
expect_refusal <- function(code, cause) {
  error <- testthat::expect_error(code, class = paste0("emtest_error_", cause))
  testthat::expect_s3_class(error, "emtest_error")
  testthat::expect_snapshot_output(cat(conditionMessage(error)))
}

# The same for a warning. Returns the value of `code`.
expect_caution <- function(code, cause) {
  messages <- character()
  value <- withCallingHandlers(code, emtest_warning = function(warning) {
    if (inherits(warning, paste0("emtest_warning_", cause))) {
      messages <<- c(messages, conditionMessage(warning))
    }
    invokeRestart("muffleWarning")
  })
  testthat::expect_gt(length(messages), 0)
  testthat::expect_snapshot_output(cat(messages, sep = "\n"))
  invisible(value)
}

# Simulated patients in two clear subgroups, with a response of every kind.
patients <- function(n = 240, seed = 1) {
  withr::local_seed(seed)
  id <- rep(seq_len(n / 4), each = 4)
  w <- rnorm(n / 4)[id]
  second <- (runif(n / 4)[id] < plogis(w - 0.6))
  data <- data.frame(
    id,
    w,
    x = runif(n, -1, 1),
    z = rnorm(n),
    arm = factor(sample(c("a", "b", "c"), n, TRUE))
  )
  predictor <- ifelse(second, 2.6 - 0.6 * data$x, 0.3 + 0.8 * data$x) +
    0.3 * data$z
  successes <- rbinom(n, 12, plogis(predictor - 1.2))
  cbind(
    data,
    y = predictor + rnorm(n, sd = ifelse(second, 0.3, 0.5)),
    count = rpois(n, exp(predictor)),
    spread = rnbinom(n, 6, mu = exp(1 + predictor)),
    time = rgamma(n, 8, 8 / exp(predictor)),
    successes,
    failures = 12 - successes,
    event = rbinom(n, 1, plogis(2 * predictor - 2.5)),
    frequency = sample(3, n, TRUE)
  )
}

expect_same_fit <- function(actual, expected, tolerance = 1e-6) {
  testthat::expect_equal(
    unname(coef(actual, full = TRUE)),
    unname(coef(expected, full = TRUE)),
    tolerance = tolerance
  )
  testthat::expect_equal(
    logLik(actual),
    logLik(expected),
    tolerance = tolerance
  )
}

# The files test-full-*.R take minutes, and `make test-full` asks for them.
skip_unless_full <- function() {
  testthat::skip_if_not(
    isTRUE(as.logical(Sys.getenv("EMTEST_FULL_TESTS"))),
    "EMTEST_FULL_TESTS is not true"
  )
}

# New R processes need the package installed, which load_all() does not do.
skip_unless_installed <- function() {
  testthat::skip_if_not_installed("callr")
  installed <- file.exists(file.path(
    getNamespaceInfo("emtest", "path"),
    "Meta"
  ))
  testthat::skip_if_not(installed, "emtest is loaded from source")
}

# Simulated patients with crossing dose responses, and a site without effect.
trial <- function() {
  withr::local_seed(4)
  n <- 360
  data <- data.frame(
    dose = rnorm(n),
    age = rexp(n, 1 / 20),
    site = gl(4, 1, n),
    patient = rep(1:120, each = 3)
  )
  mean <- ifelse(runif(n) < 0.4, 4 - data$dose, 2 * data$dose)
  data$y <- mean + 0.02 * data$age + rnorm(n, sd = 0.7)
  data
}

# Calls `work` in a new process that has the helpers, and so may fork. A fork of
# this one would take over the signal by which callr learns that a child ended.
in_new_process <- function(work, ...) {
  skip_unless_installed()
  environment(work) <- globalenv()
  callr::r(
    function(work, helpers, ...) {
      env <- new.env(parent = asNamespace("emtest"))
      lapply(helpers, sys.source, env)
      environment(work) <- env
      work(...)
    },
    list(work, normalizePath(Sys.glob(testthat::test_path("helper-*.R"))), ...)
  )
}

expect_all_refused <- function(...) {
  for (code in rlang::enquos(...)) {
    testthat::expect_error(
      rlang::eval_tidy(code),
      class = "emtest_error_method"
    )
  }
}

expect_can_be_studied <- function(fit) {
  study <- emtest_study(fit, 150, datasets = 2, replicates = 19, seed = 1)
  expect_equal(study$rates$datasets, 2)
}

# Simulated patients whose subgroups overlap, and who differ in `age` by 5.
overlapping <- function(n = 600, seed = 1, marker = 0) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n), w = rnorm(n), active = rep(0:1, n / 2))
  data$second <- runif(n) < plogis(-0.5 + marker * data$w)
  data$y <- 2.5 * data$second + data$x + rnorm(n)
  data$change <- 4 * data$second * data$active + rnorm(n)
  data$age <- 50 + 5 * data$second + 2 * data$w + rnorm(n, sd = 4)
  data$stage <- cut(
    data$second + rnorm(n),
    c(-Inf, 0, 1, Inf),
    c("I", "II", "III")
  )
  data
}

# Checks that both functions warn, and returns the fit.
expect_flagged <- function(
  cause,
  formula,
  data,
  family = gaussian,
  m = 2,
  ...
) {
  classes <- character()
  withCallingHandlers(
    emtest(formula, data, family, ..., m0 = m, replicates = 1, level = 0.5),
    emtest_warning = function(warning) {
      classes <<- c(classes, class(warning))
      invokeRestart("muffleWarning")
    }
  )
  testthat::expect_true(paste0("emtest_warning_", cause) %in% classes)
  fit <- expect_caution(glmmix(formula, data, family, ..., m = m), cause)
  testthat::expect_true(all(is.finite(c(
    logLik(fit),
    fitted(fit),
    predict(fit, type = "posterior")
  ))))
  invisible(fit)
}

is_survival <- function(fit) {
  any(vapply(
    fit$parts %||% list(fit),
    function(x) is_time(x$spec$family),
    TRUE
  ))
}

weak <- function() published_scenarios()$normal_1_weak
