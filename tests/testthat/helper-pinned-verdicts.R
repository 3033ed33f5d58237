# The verdicts that no change of the code may move, for each kind of response
# and each kind of feature. fixtures/pinned-verdicts.rds holds them.

# Simulated patients. Most responses come from one population with some fault.
faulty <- function(n = 240) {
  data <- patients(n)
  withr::local_seed(2)
  e <- rnorm(n)
  level <- rexp(n / 4)[data$id]
  end <- runif(n, 2, 8)
  survive <- function(time) survival::Surv(pmin(time, end), time <= end)
  data$visit <- seq_len(n) %% 4
  data$curved <- data$z^2 + data$x * data$z + e / 2
  data$stepped <- 3 * (data$z > 0.4) + exp(data$x / 2) * e / 2
  data$floored <- pmax(data$x + data$z + e, -0.5)
  data$positive <- exp(data$x / 2 + rt(n, 3) / 2)
  data$zeros <- rpois(n, exp(1.5 + data$x / 2)) * (runif(n) < 0.7)
  data$rates <- rpois(n, exp(1.5 + data$x / 2 + e))
  data$bent <- rbinom(n, 1, plogis(1.5 * data$z^2 - 1.5))
  data$grade <- ordered(findInterval(data$y, c(0, 0.6, 1.8, 2.6, 3.2)))
  data$score <- ordered(findInterval(data$z + exp(data$x) * e, -1:1))
  data$lognormal <- survive(exp(0.8 + data$x / 2 + 1.3 * e))
  data$split <- survive(data$time / 3)
  data$skewed <- 2 * level + 0.3 * data$visit + e / 2
  data$sloped <- (0.3 + rnorm(n / 4)[data$id]) * data$visit + e
  data$repeated <- rpois(n, exp(level))
  data$gaps <- replace(data$z, 1:7, NA)
  data
}

pinned_verdicts <- alist(
  crabs = list(log(FL) ~ log(CW), MASS::crabs),
  iris = list(Petal.Length ~ Sepal.Length, iris),
  ozone = list(Ozone ~ Temp | Wind, airquality),
  subgroups = list(y ~ x | z + arm, membership = ~w),
  curved = list(curved ~ x | gaps),
  basis = list(curved ~ x | poly(z, 1), subset = arm != "c"),
  stepped = list(stepped ~ x | z),
  floored = list(floored ~ z | x),
  known_sigma = list(curved ~ x | z, sigma = 0.5),
  gamma = list(positive ~ x, family = Gamma("log")),
  censored_gamma = list(lognormal ~ x, family = Gamma("log")),
  zeros = list(zeros ~ x, family = poisson, weights = frequency),
  rates = list(rates ~ x, family = "negbin", offset = w / 9),
  counts = list(count ~ x | z, family = poisson),
  binary = list(bent ~ z | x, family = binomial),
  trials = list(cbind(successes, failures) ~ x | z, family = binomial),
  grade = list(grade ~ x | z, family = "ordinal"),
  score = list(score ~ x | z, family = "ordinal"),
  weibull = list(lognormal ~ x, family = "exponential"),
  spline = list(split ~ x | z),
  clustered = list(y ~ x | z, id = id),
  sloped = list(sloped ~ visit, id = id),
  skewed = list(skewed ~ visit, id = id, random = ~1),
  repeated = list(repeated ~ 1, family = poisson, id = id)
)

pinned_verdict <- function(case) {
  data <- faulty() # nolint: object_usage_linter.
  case[[1]] <- quote(emtest)
  if (!identical(rlang::names2(case)[3], "")) {
    case$data <- quote(data)
  }
  case[c("max_m0", "replicates", "stop_after", "level")] <- list(2, 19, 3, 0.1)
  withr::local_seed(1)
  test <- quietly(eval(case))
  rows <- utils::tail(eval(test$call$data), 3)
  describe <- function(fit) {
    list(
      call = deparse1(fit$call),
      loglik = logLik(fit),
      link = predict(fit, rows, "link")
    )
  }
  c(
    test[c("tests", "rivals", "n_subgroups", "n_robust")],
    list(
      words = verdict(test),
      fits = lapply(c(test$rival_fits, test$challenger_fits), describe),
      stream = runif(1)
    )
  )
}
