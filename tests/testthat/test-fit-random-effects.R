# Random effects, against lme4, nlme, lcmm's figures and plain R.

skip_on_cran()

# Simulated patients in two subgroups, with one to six visits each.
visits <- function(patients = 80, seed = 1) {
  withr::local_seed(seed)
  counts <- rep_len(1:6, patients)
  id <- rep(seq_len(patients), counts)
  data <- data.frame(
    id,
    time = sequence(counts) - 1 + runif(length(id), 0, 0.5),
    w = rnorm(patients)[id]
  )
  second <- (runif(patients)[id] < plogis(data$w - 0.5))
  level <- 3 * second + 0.6 * rnorm(patients)[id]
  slope <- 0.4 - 0.8 * second + 0.2 * rnorm(patients)[id]
  data$y <- level + slope * data$time + rnorm(length(id), sd = 0.4)
  data$count <- rpois(length(id), exp(0.8 * level + 0.1 * data$time))
  data
}

# One id's covariance, and its mean in each subgroup, in a fit of `y ~ time`.
plain_moments <- function(fit, rows) {
  z <- cbind(1, rows$time)
  list(
    means = z %*% coef(fit, type = "matrix"),
    covariance = z %*%
      matrix(VarCorr(fit), 2) %*%
      t(z) +
      diag(sigma(fit)^2, nrow(z))
  )
}

# Each subgroup's share, times its density of one id's rows.
plain_linear_joint <- function(fit, rows) {
  moments <- plain_moments(fit, rows)
  distances <- mahalanobis(t(moments$means), rows$y, moments$covariance)
  fit$proportions * exp(-distances / 2) / sqrt(det(2 * pi * moments$covariance))
}

# The same for Poisson counts, with the integrand times `of` the linear
# predictor.
plain_count_joint <- function(fit, rows, of = function(intercept, slope) 1) {
  deviation <- attr(VarCorr(fit), "stddev")
  integrals <- apply(coef(fit, type = "matrix"), 2, function(line) {
    integrand <- function(b) {
      means <- exp(line[1] + b + line[2] * rows$time)
      prod(dpois(rows$count, means)) *
        dnorm(b, 0, deviation) *
        of(line[1] + b, line[2])
    }
    0.01 * sum(vapply(seq(-5, 5, 0.01), integrand, 0))
  })
  unname(fit$proportions * integrals)
}

expect_like_lme4 <- function(fit, peer, within, constant = 0) {
  expect_near(logLik(fit), logLik(peer) + constant, within)
  expect_near(coef(fit), lme4::fixef(peer), within)
  expect_near(
    attr(VarCorr(fit), "stddev"),
    attr(lme4::VarCorr(peer)[[1]], "stddev"),
    within
  )
  # lmer() takes the variances as known in these, so they agree only roughly.
  errors <- sqrt(diag(as.matrix(vcov(peer))))
  expect_near(sqrt(diag(vcov(fit))) / errors, errors / errors, 0.1)
}

test_that("one Gaussian subgroup is the fit of lmer()", {
  skip_if_not_installed("lme4")
  control <- lme4::lmerControl(
    optimizer = "bobyqa",
    optCtrl = list(rhoend = 1e-10),
    check.conv.singular = "ignore"
  )
  lmer <- function(formula, data) {
    lme4::lmer(formula, data, REML = FALSE, control = control)
  }
  sleep <- lme4::sleepstudy
  fit <- glmmix(Reaction ~ Days, sleep, id = Subject, random = ~Days, m = 1)
  peer <- lmer(Reaction ~ Days + (Days | Subject), sleep)
  expect_like_lme4(fit, peer, 1e-4)
  expect_near(sigma(fit), sigma(peer), 1e-4)
  expect_near(as.matrix(ranef(fit)), as.matrix(lme4::ranef(peer)[[1]]), 1e-4)
  expect_identical(rownames(ranef(fit)), levels(sleep$Subject))
  expect_equal(AIC(fit), AIC(peer))

  data <- visits()
  expect_like_lme4(
    glmmix(y ~ time | w, data, id = id, random = ~ 0 + time, m = 1),
    lmer(y ~ time + w + (0 + time | id), data),
    1e-4
  )
  # The variance of these batches is estimated as 0.
  dyes <- lme4::Dyestuff2
  expect_no_warning(
    zero <- glmmix(Yield ~ 1, dyes, id = Batch, random = ~1, m = 1)
  )
  expect_like_lme4(zero, lmer(Yield ~ 1 + (1 | Batch), dyes), 1e-4)
  expect_identical(
    unlist(summary(zero)$random),
    c(estimate = 0, std.error = NA)
  )
})

test_that("one subgroup of other families is the fit of glmer()", {
  skip_if_not_installed("lme4")
  glmer <- function(formula, data, family) {
    lme4::glmer(formula, data, family, nAGQ = 25)
  }
  bacteria <- package_data("bacteria", "MASS")
  for (link in c("logit", "probit")) {
    expect_like_lme4(
      glmmix(
        y ~ trt + week,
        bacteria,
        binomial(link),
        id = ID,
        random = ~1,
        m = 1
      ),
      glmer(y ~ trt + week + (1 | ID), bacteria, binomial(link)),
      1e-3
    )
  }
  # With more than one node, older versions of glmer() leave out the saturated
  # log-likelihood, which the Laplace fit has.
  cases <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  laplace <- lme4::glmer(cases, lme4::cbpp, binomial)
  lacking <- c(logLik(glmer(cases, lme4::cbpp, binomial)) - logLik(laplace)) > 1
  epil <- package_data("epil", "MASS")
  expect_like_lme4(
    glmmix(y ~ lbase + trt, epil, poisson, id = subject, random = ~1, m = 1),
    glmer(y ~ lbase + trt + (1 | subject), epil, poisson),
    1e-3,
    lacking * sum(dpois(epil$y, epil$y, log = TRUE))
  )
  herds <- lme4::cbpp
  herds$y <- cbind(herds$incidence, herds$size - herds$incidence)
  herds$row <- seq_len(nrow(herds))
  expect_like_lme4(
    glmmix(y ~ period, herds, binomial, random = ~1, m = 1),
    glmer(y ~ period + (1 | row), herds, binomial),
    1e-3,
    lacking *
      with(herds, sum(dbinom(incidence, size, incidence / size, log = TRUE)))
  )
})

test_that("a changing sigma beside a random slope is the fit of lme()", {
  fit <- glmmix(
    log(weight) ~ Time,
    ChickWeight,
    id = Chick,
    random = ~Time,
    dispersion = ~Time,
    m = 1
  )
  peer <- nlme::lme(
    log(weight) ~ Time,
    ChickWeight,
    ~ Time | Chick,
    weights = nlme::varExp(form = ~Time),
    method = "ML"
  )
  expect_near(
    c(logLik(fit), coef(fit)),
    c(logLik(peer), nlme::fixef(peer)),
    1e-4
  )
})

test_that("the default search reaches the maxima of lcmm 1.8.1", {
  logliks <- function(...) {
    call <- match.call()
    call[[1]] <- quote(glmmix)
    vapply(1:2, function(m) logLik(quietly(eval(`$<-`(call, "m", m)))), 0)
  }
  expect_near(
    c(
      logliks(
        formula = distance ~ age,
        nlme::Orthodont,
        id = Subject,
        random = ~1
      ),
      logliks(formula = weight ~ Time, nlme::BodyWeight, id = Rat, random = ~1),
      logliks(
        formula = log(weight) ~ Time,
        ChickWeight,
        id = Chick,
        random = ~Time
      )
    ),
    c(-221.695, -216.377, -682.002, -603.133, 354.206, 359.128),
    0.01
  )
})

test_that("a mixture with random slopes agrees with plain R", {
  data <- visits()
  fit <- glmmix(y ~ time, data, id = id, random = ~time)
  joint <- t(vapply(
    split(data, data$id),
    plain_linear_joint,
    c(0, 0),
    fit = fit
  ))
  expect_near(logLik(fit), sum(log(rowSums(joint))), 1e-8)
  expect_near(
    predict(fit, type = "posterior"),
    proportions(joint, 1)[data$id, ],
    1e-8
  )

  # The sixth visit of a patient, given the first four.
  rows <- data[data$id == 6, ]
  earlier <- 1:4
  moments <- plain_moments(fit, rows)
  chances <- proportions(plain_linear_joint(fit, rows[earlier, ]))
  gains <- solve(
    moments$covariance[earlier, earlier],
    moments$covariance[earlier, 6]
  )
  means <- drop(
    moments$means[6, ] + gains %*% (rows$y - moments$means)[earlier, ]
  )
  deviation <- sqrt(
    moments$covariance[6, 6] - sum(gains * moments$covariance[earlier, 6])
  )
  forecast <- function(...) {
    predict(fit, rows[6, ], history = rows[earlier, ], ...)
  }
  expect_near(forecast("prior"), chances, 1e-8)
  expect_near(forecast("subgroup"), means, 1e-8)
  expect_near(forecast("link"), means, 1e-8)
  limits <- forecast(interval = "prediction", level = 0.9)
  below <- function(y) sum(chances * pnorm(y, means, deviation))
  expect_near(
    c(limits[1], below(limits[2]), below(limits[3])),
    c(sum(chances * means), 0.05, 0.95),
    1e-8
  )
  effects <- unlist(ranef(fit, rows[earlier, ], subgroup = 2))
  expect_near(
    sum(c(1, rows$time[6]) * effects),
    means[2] - moments$means[6, 2],
    1e-8
  )

  marginal <- sqrt(diag(moments$covariance))
  expect_near(
    pnorm(residuals(fit, "quantile")[data$id == 6]),
    pnorm(rows$y, moments$means, marginal) %*% fit$proportions,
    1e-8
  )
})

test_that("a mixture of counts agrees with plain integrals", {
  data <- visits(36)
  fit <- quietly(glmmix(count ~ time, data, poisson, id = id, random = ~1))
  joint <- t(vapply(
    split(data, data$id),
    plain_count_joint,
    c(0, 0),
    fit = fit
  ))
  expect_near(logLik(fit), sum(log(rowSums(joint))), 1e-3)
  expect_near(
    predict(fit, type = "posterior"),
    proportions(joint, 1)[data$id, ],
    1e-6
  )
  expect_equal(
    predict(fit, type = "subgroup"),
    exp(predict(fit, type = "link") + c(VarCorr(fit)) / 2)
  )

  rows <- data[data$id == 5, ]
  given_history <- function(of) {
    at_last <- function(intercept, slope) {
      of(exp(intercept + slope * rows$time[5]))
    }
    sum(plain_count_joint(fit, rows[1:2, ], at_last)) /
      sum(plain_count_joint(fit, rows[1:2, ]))
  }
  limits <- predict(
    fit,
    rows[5, ],
    history = rows[1:2, ],
    interval = "prediction"
  )
  expect_near(limits[1], given_history(identity), 1e-5)
  below <- function(y) given_history(function(mean) ppois(y, mean))
  expect_gte(below(limits[3]), 0.975)
  expect_lt(below(limits[3] - 1), 0.975)
})

test_that("a very large random effect is integrated well, or warned of", {
  withr::local_seed(4)
  data <- data.frame(id = rep(1:200, each = 4), time = 0:3)
  level <- rnorm(200)[data$id]
  nodes <- seq(-8, 8, 0.01)
  outcomes <- lapply(c(4, 6, 8, 80), function(deviation) {
    data$y <- rbinom(800, 1, plogis(-3 + data$time / 2 + deviation * level))
    fit <- quietly(glmmix(
      y ~ time,
      data,
      binomial,
      id = id,
      random = ~1,
      m = 1
    ))
    logits <- outer(
      drop(predict(fit, type = "link")),
      sqrt(c(VarCorr(fit))) * nodes,
      "+"
    )
    logs <- rowsum(plogis((2 * data$y - 1) * logits, log.p = TRUE), data$id)
    exact <- sum(log(exp(logs) %*% dnorm(nodes) * 0.01))
    warned <- vapply(fit$notes, `[[`, "", "cause") == "rough_integral"
    c(accurate = abs(c(logLik(fit)) - exact) < 0.01, warned = any(warned))
  })
  outcomes <- do.call(rbind, outcomes)
  expect_identical(outcomes[c(1, 4), "warned"], c(FALSE, TRUE))
  expect_true(all(outcomes[, "accurate"] | outcomes[, "warned"]))
})

test_that("quadrature gives the closed form where there is one", {
  data <- visits()
  exact <- quietly(glmmix(y ~ time, data, id = id, random = ~1))
  data$y <- survival::Surv(data$y, rep(1, nrow(data)))
  expect_same_fit(
    glmmix(y ~ time, data, gaussian, id = id, random = ~1),
    exact,
    1e-5
  )
})

test_that("units, order and weights change nothing", {
  data <- visits()
  test <- function(data, ...) {
    quick_test(y ~ time, data, id = id, random = ~time, ...)
  }
  expected <- test(data)
  moved <- data[rev(seq_len(nrow(data))), ]
  moved$time <- as.Date("2020-01-01") + 365 * moved$time
  moved$y <- 1e6 * moved$y
  moved$id <- paste("patient", moved$id)
  expect_near(statistics_of(test(moved)), statistics_of(expected), 1e-4)

  data$copies <- rep_len(1:2, nrow(data))
  copied <- data[rep(seq_len(nrow(data)), data$copies), ]
  for (family in c("gaussian", "poisson")) {
    expect_same_fit(
      quietly(glmmix(
        count ~ time,
        data,
        family,
        id = id,
        random = ~1,
        weights = copies
      )),
      quietly(glmmix(count ~ time, copied, family, id = id, random = ~1)),
      1e-5
    )
  }
  counts <- glmmix(
    count ~ time,
    data,
    poisson,
    random = ~1,
    weights = copies,
    m = 1
  )
  expect_same_fit(
    counts,
    glmmix(count ~ time, copied, poisson, random = ~1, m = 1),
    1e-5
  )
})

test_that("simulated responses have the fitted covariance", {
  data <- visits()
  fit <- glmmix(y ~ time, data, id = id, random = ~time, m = 1)
  rows <- which(data$id == 6)
  draws <- t(as.matrix(simulate(fit, 1500, seed = 1))[c(1, rows), ])
  expected <- plain_moments(fit, data[rows, ])$covariance
  scale <- sqrt(tcrossprod(diag(expected)))
  expect_near(cov(draws)[-1, -1] / scale, expected / scale, 0.12)
  expect_near(cor(draws)[1, -1], numeric(6), 0.1)

  drawn <- simulate(as_scenario(fit), n = 20000, seed = 1)
  refit <- glmmix(.y ~ time, drawn, id = .id, random = ~time, m = 1)
  expect_equal(
    summary(refit)$random$estimate,
    summary(fit)$random$estimate,
    tolerance = 0.05
  )
})

test_that("standard errors of predictions follow the delta method", {
  skip_if_not_installed("numDeriv")
  data <- visits()
  fit <- glmmix(
    count ~ time,
    data,
    poisson,
    id = id,
    random = ~1,
    membership = ~w
  )
  rows <- data[data$id == 6, ]
  for (history in list(NULL, rows[1:2, ])) {
    at <- function(values) {
      predict(`$<-`(fit, "estimates", values), rows[5:6, ], history = history)
    }
    gradient <- numDeriv::jacobian(at, fit$estimates)
    expect_equal(
      unname(
        predict(fit, rows[5:6, ], se.fit = TRUE, history = history)$se.fit
      ),
      sqrt(diag(gradient %*% fit$covariance %*% t(gradient))),
      tolerance = 1e-3
    )
  }
})

test_that("a forecast never uses the outcome of its own row", {
  data <- visits()
  fit <- glmmix(y ~ time, data, id = id, random = ~time)
  earlier <- data[data$time < 3, ]
  later <- data[data$time >= 3, ]
  forecast <- predict(fit, later, history = earlier)
  expect_identical(
    predict(fit, transform(later, y = -y), history = earlier),
    forecast
  )
  expect_lt(var(later$y - forecast), var(later$y - predict(fit, later)) / 2)
  expect_refusal(predict(fit, later, history = data), "own_outcome")
  expect_refusal(
    predict(fit, later[c("id", "time")], history = data),
    "own_outcome"
  )
  expect_refusal(predict(fit, later, "class", history = earlier), "argument")
  expect_refusal(predict(fit, later, history = earlier[-4]), "newdata")

  # Unknown patients, and those whose earlier outcomes are all missing, are new.
  later$id[1] <- 999
  earlier$y[earlier$id == later$id[2]] <- NA
  expect_message(
    forecast <- predict(fit, later, history = earlier, interval = "prediction"),
    "2 ids"
  )
  expect_equal(
    forecast[1:2, ],
    predict(fit, later, interval = "prediction")[1:2, ]
  )
  expect_caution(predict(fit, later[1, ], history = earlier), "no_history")

  plain <- quietly(glmmix(count ~ time, data, poisson, id = id))
  rows <- data[data$id == 6, ]
  expect_near(
    predict(plain, rows[6, ], "prior", history = rows[1:2, ]),
    predict(plain, rows[1:2, ], "posterior")[1, ],
    1e-8
  )
})

test_that("random effects work in the test, every method, and studies", {
  withr::local_seed(1)
  data <- visits()
  for (call in alist(
    emtest(y ~ time, data, id = id, random = ~time, membership = ~w),
    emtest(count ~ 1 | time, data, poisson, id = id, random = ~1)
  )) {
    call[c("replicates", "max_m0")] <- list(19, 1)
    test <- quietly(eval(call))
    fit <- test$fits[[length(test$fits)]]
    expect_output(print(summary(test)), "sd..Intercept..")
    expect_output(print(VarCorr(test)), "Std.Dev")
    expect_identical(nrow(ranef(test)), 80L)
    expect_same_fit(quietly(update(fit, start = fit)), fit, 1e-4)
    expect_identical(nrow(tidy(fit, full = TRUE)), length(fit$estimates))
    expect_equal(augment(fit, newdata = data)$.fitted, unname(fitted(fit)))
    expect_false(anyNA(confint(fit, method = "bootstrap", replicates = 3)))
    expect_identical(nrow(estfun.glmmix(fit)), 80L)
    expect_null(quietly(update(fit, random = NULL))$spec$random)
    for (type in c(
      "trajectories",
      "curves",
      "qq",
      "posterior",
      "rival",
      "criteria"
    )) {
      expect_no_warning(ggplot2::ggplot_build(autoplot(test, type)))
    }
    expect_can_be_studied(fit)
  }

  folds <- data$id %% 2
  cv <- cv_glmmix(
    y ~ time,
    data,
    id = id,
    random = ~time,
    folds = folds,
    competitors = "kmeans_groups"
  )
  training <- glmmix(y ~ time, data[folds == 1, ], id = id, random = ~time)
  held_out <- split(data[folds == 0, ], seq_len(sum(folds == 0)))
  losses <- cv$folds[
    cv$folds$metric == "log_loss" & cv$folds$method == "mixture",
  ]
  expect_near(
    losses$value[1],
    -mean(log(colSums(vapply(
      held_out,
      plain_linear_joint,
      c(0, 0),
      fit = training
    )))),
    1e-6
  )
})

test_that("gradual differences are a rival, and real subgroups withstand it", {
  skip_if_not_installed("lme4")
  withr::local_seed(1)
  test <- function(...) {
    call <- match.call()
    call[[1]] <- quote(emtest)
    call[c("max_m0", "replicates")] <- list(1, 19)
    quietly(eval(call, parent.frame()))
  }
  sleep <- test(formula = Reaction ~ Days, lme4::sleepstudy, id = Subject)
  expect_identical(c(sleep$n_subgroups, sleep$n_robust), 2:1)
  expect_match(sleep$rivals$features, "a random slope in `Days`")
  expect_same_fit(update(sleep$rival_fits[[1]]), sleep$rival_fits[[1]])
  expect_s3_class(autoplot(sleep, "rival"), "ggplot")

  counts <- data.frame(x = rnorm(600))
  counts$y <- rpois(600, exp(1.5 + counts$x / 2 + 1.2 * rnorm(600)))
  rates <- test(formula = y ~ x, counts, "negbin")
  expect_identical(c(rates$n_subgroups, rates$n_robust), 2:1)
  expect_match(rates$rivals$features, "a normal random effect for each row")

  # A model with a random slope alone gets the intercept that it lacks.
  lines <- data.frame(id = rep(1:80, each = 5), time = 0:4)
  lines$y <- rnorm(80, 0, 2)[lines$id] +
    rnorm(80, 0, 0.5)[lines$id] * lines$time +
    rnorm(400)
  slopes <- test(formula = y ~ time, lines, id = id, random = ~ 0 + time)
  expect_identical(c(slopes$n_subgroups, slopes$n_robust), 2:1)

  real <- test(formula = y ~ time, visits(), id = id)
  expect_identical(real$n_robust, 2L)
  expect_false(is.null(real$challenger_fits[[1]]$spec$random))
})

test_that("a fit warns of the correlation that it ignores", {
  expect_caution(glmmix(y ~ time, visits(), id = id), "correlated_rows")
  # Four subgroups absorb a random intercept, and the warning still comes.
  withr::local_seed(1)
  data <- data.frame(id = rep(1:60, each = 4))
  data$y <- rnorm(60)[data$id] + rnorm(240)
  expect_caution(glmmix(y ~ 1, data, id = id, m = 4), "correlated_rows")
  data$y <- 4 * (data$id > 20) + rnorm(240)
  expect_no_warning(glmmix(y ~ 1, data, id = id))
  data$time <- 0:3
  expect_no_warning(glmmix(y ~ 1 | time, data, id = id, random = ~1))
  expect_caution(
    glmmix(y ~ time, visits(), id = id, random = ~1),
    "correlated_rows"
  )
})

test_that("what cannot have random effects is refused, with the right form", {
  data <- visits()
  expect_refusal(glmmix(y ~ time + (time | id), data), "formula")
  expect_refusal(glmmix(y ~ time, data, random = ~ 1 | id), "formula")
  expect_refusal(glmmix(y ~ time, data, id = id, random = ~0), "formula")
  expect_refusal(glmmix(y ~ time, data, random = ~1), "random")
  expect_refusal(glmmix(y ~ time, data, id = time, random = ~1), "random")
  expect_refusal(
    glmmix(count ~ time, data, poisson, id = id, random = ~time),
    "random"
  )
  expect_refusal(
    glmmix(exp(y) ~ time, data, Gamma, id = id, random = ~1),
    "random"
  )
  expect_refusal(
    emtest(count ~ time, data, poisson, random = ~1, method = "asymptotic"),
    "method"
  )
  expect_refusal(
    glmmix(y ~ time, data, id = id, random = ~ time + I(w > 0)),
    "random"
  )
  expect_refusal(ranef(glmmix(dist ~ speed, cars)), "method")
  expect_refusal(
    autoplot(glmmix(dist ~ speed, cars), "trajectories"),
    "argument"
  )
})

test_that("two trajectories of bilirubin reach the maximum of lcmm", {
  visits <- transform(survival::pbcseq, year = day / 365.25)
  # Whether the search found it once depended on rounding.
  for (position in seq_along(core_instructions())) {
    withr::local_options(emtest.instructions = position)
    fits <- list(
      glmmix(log(bili) ~ year, visits, id = id, random = ~year),
      glmmix(log(bili) ~ day, visits, id = id, random = ~day)
    )
    expect_near(sapply(fits, logLik), rep(-1498.348, 2), 1e-3)
  }
})

test_that("too many random effects are refused before any work on them", {
  data <- data.frame(
    id = rep(1:200, each = 100),
    f = gl(100, 1),
    y = sin(1:20000)
  )
  expect_refusal(glmmix(y ~ 1, data, id = id, random = ~f), "random")
})
