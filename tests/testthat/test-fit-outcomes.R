# Fits of several outcomes, against published values, peers and plain R.

test_that("Stouffer and Toby's items reach poLCA's log-likelihoods", {
  fits <- lapply(1:3, function(m) {
    quietly(glmmix(
      outcomes(A, B, C, D) ~ 1,
      stouffer_toby(),
      weights = n,
      m = m,
      spread = 0
    ))
  })
  expect_near(sapply(fits, logLik), c(-543.650, -504.468, -503.301), 0.01)
  expect_equal(nobs(fits[[2]]), 216)
  expect_equal(attr(logLik(fits[[2]]), "df"), 9)
})

test_that("a trajectory with its event reaches lcmm's log-likelihoods", {
  fits <- lapply(1:3, pbc_joint, spread = 0)
  expect_near(sapply(fits, logLik), c(-2023.347, -1911.740, -1875.838), 0.01)
  expect_equal(nobs(fits[[2]]), 312)
})

test_that("with one subgroup, a joint fit is its separate fits", {
  data <- pbc_visits()
  joint <- pbc_joint(1)
  marker <- nlme::lme(log(bili) ~ year, data, ~ year | id, method = "ML")
  event <- survival::survreg(
    survival::Surv(years, dead) ~ age,
    data[!duplicated(data$id), ]
  )
  expect_near(logLik(joint), logLik(marker) + logLik(event), 1e-3)
  expect_near(coef(joint), c(nlme::fixef(marker), coef(event)), 1e-4)
  expect_near(vcov(joint)[3:4, 3:4], vcov(event)[1:2, 1:2], 1e-5)
  expect_near(vcov(joint)[1:2, 3:4], numeric(4), 1e-10)
  expect_near(sigma(joint, outcome = "bili"), marker$sigma, 1e-4)
  expect_near(
    as.matrix(ranef(joint, outcome = "bili")),
    as.matrix(nlme::ranef(marker)),
    1e-3
  )
})

test_that("latent profiles reach mclust's log-likelihoods in four models", {
  skip_if_not_installed("mclust")
  models <- list(
    EEI = list(),
    VVI = list(variance = "unequal"),
    EEE = list(dependence = "correlated"),
    VVV = list(dependence = "correlated", variance = "unequal")
  )
  for (data in list(
    iris[1:4],
    faithful,
    package_data("diabetes", "mclust")[-1]
  )) {
    theirs <- mclust::mclustBIC(data, 2:3, names(models), verbose = FALSE)
    formulas <- lapply(names(data), reformulate, termlabels = "1")
    for (model in names(models)) {
      for (m in 2:3) {
        options <- c(
          models[[model]],
          m = m,
          spread = 0,
          variance_penalty = 1e-6
        )
        fit <- quietly(do.call(glmmix, c(list(formulas, data), options)))
        count <- mclust::nMclustParams(model, ncol(data), m)
        expect_equal(attr(logLik(fit), "df"), count)
        expect_gt(-BIC(fit), theirs[paste(m), model] - 0.02)
      }
    }
  }
})

test_that("items, alone or beside measurements, reach flexmix's fits", {
  whiskey <- package_data("whiskey")
  items <- whiskey$Incidence[rep(seq_along(whiskey$Freq), whiskey$Freq), 1:8]
  cars <- as.matrix(mtcars[c("vs", "am", "mpg", "wt")])
  drivers <- list(
    flexmix::FLXMCmvbinary(),
    flexmix::FLXMCmvcombi()
  )
  withr::local_seed(1)
  for (at in 1:2) {
    y <- list(items, cars)[[at]]
    theirs <- flexmix::stepFlexmix(
      y ~ 1,
      k = 2,
      model = drivers[[at]],
      verbose = FALSE
    )
    data <- as.data.frame(unname(y))
    ours <- quietly(glmmix(
      lapply(names(data), reformulate, termlabels = "1"),
      data,
      variance = if (at == 2) "unequal",
      variance_penalty = 1e-6,
      spread = 0
    ))
    expect_gt(c(logLik(ours)), theirs@logLik - 0.01)
  }
})

test_that("one multinomial subgroup is nnet::multinom()", {
  skip_if_not_installed("nnet")
  housing <- package_data("housing", "MASS")
  ours <- glmmix(
    Sat ~ Infl + Type,
    housing,
    "multinomial",
    weights = Freq,
    m = 1
  )
  theirs <- nnet::multinom(
    Sat ~ Infl + Type,
    housing,
    weights = Freq,
    trace = FALSE,
    reltol = 1e-14,
    Hess = TRUE
  )
  expect_near(logLik(ours), logLik(theirs), 1e-4)
  expect_near(coef(ours), t(coef(theirs)), 1e-4)
  expect_near(vcov(ours), solve(theirs$Hessian), 1e-4)
  expect_near(predict(ours, housing), predict(theirs, housing, "probs"), 1e-4)
})

test_that("mixed kinds with missing values have the plain likelihood", {
  data <- symptoms()
  names <- c("cough", "grade", "crp", "albumin", "visits")
  withr::local_seed(2)
  for (name in names) {
    data[[name]][runif(300) < 0.2] <- NA
  }
  data <- data[rowSums(!is.na(data[names])) > 0, ]
  fit <- glmmix(
    outcomes(cough, grade, crp, albumin, visits) ~ 1,
    data,
    list(visits = poisson),
    membership = ~age,
    dependence = "correlated",
    variance = "unequal",
    spread = 0,
    variance_penalty = 1e-8,
    membership_penalty = 0
  )
  joint <- function(b) {
    second <- plogis(
      b[["membership:(Intercept)[2]"]] + b[["membership:age[2]"]] * data$age
    )
    sapply(1:2, function(k) {
      own <- function(...) unname(b[paste0(c(...), "[", k, "]")])
      mean <- function(...) own(paste0(c(...), ":(Intercept)"))
      sigmas <- exp(own("crp:log(sigma)", "albumin:log(sigma)"))
      slope <- own("albumin:L(crp)")
      # Albumin given CRP, or by itself where that is missing.
      albumin <- dnorm(
        data$albumin,
        mean("albumin") +
          slope * replace(data$crp - mean("crp"), is.na(data$crp), 0),
        sqrt(sigmas[2]^2 + is.na(data$crp) * (slope * sigmas[1])^2)
      )
      grades <- proportions(exp(c(0, mean("grade:II", "grade:III"))))
      dbinom(k - 1, 1, second) *
        or_one(dbinom(data$cough, 1, plogis(mean("cough")))) *
        or_one(grades[data$grade]) *
        or_one(dnorm(data$crp, mean("crp"), sigmas[1])) *
        or_one(albumin) *
        or_one(dpois(data$visits, exp(mean("visits"))))
    })
  }
  b <- coef(fit, full = TRUE)
  loglik <- function(at) sum(log(rowSums(joint(setNames(at, names(b))))))
  expect_near(logLik(fit), loglik(b), 1e-8)
  expect_near(predict(fit, type = "posterior"), proportions(joint(b), 1), 1e-8)
  skip_if_not_installed("numDeriv")
  expect_near(numDeriv::grad(loglik, b), 0 * b, 1e-3)
  errors <- sqrt(diag(solve(-stats::optimHess(b, loglik))))
  expect_near(sqrt(diag(vcov(fit, full = TRUE))) / errors, b^0, 1e-3)
})

test_that("a skewed trait and a link have the plain likelihood", {
  data <- symptoms()
  fit <- quietly(glmmix(
    outcomes(cough, fever, grade, albumin) ~ 1,
    data,
    m = 1,
    dependence = list(
      traits = 1,
      skewed = TRUE,
      links = list(c("cough", "fever"))
    )
  ))
  b <- coef(fit, full = TRUE)
  skew <- b[["trait1:skew"]]
  density <- function(normal) {
    trait <- expm1(skew * normal - skew^2 / 2) / skew
    at <- function(name, ranks = 1, own = name) {
      b[paste0(own, ":(Intercept)[1]")] +
        ranks * b[[paste0("trait1:", name)]] * trait
    }
    link <- b[["fever:cough=TRUE"]] * (data$cough - mean(data$cough))
    grades <- exp(c(0, at("grade", 1:2, c("grade:II", "grade:III"))))
    dbinom(data$cough, 1, plogis(at("cough"))) *
      dbinom(data$fever == "yes", 1, plogis(at("fever") + link)) *
      proportions(grades)[data$grade] *
      dnorm(data$albumin, at("albumin"), exp(b[["albumin:log(sigma)"]]))
  }
  expect_near(logLik(fit), sum(log(over_trait(density))), 0.01)
})

test_that("a trait lets the hazard depend on a patient's level and slope", {
  data <- pbc_visits()[1:500, ]
  fit <- quietly(pbc_joint(1, dependence = list(traits = 1), data = data))
  b <- coef(fit, full = TRUE)
  covariance <- VarCorr(outcome_view(without_traits(fit), "bili"))
  patient <- function(rows) {
    x <- cbind(1, rows$year)
    root <- chol(
      x %*%
        tcrossprod(unclass(covariance)[1:2, 1:2], x) +
        diag(exp(2 * b[["bili:log(sigma)"]]), nrow(x))
    )
    loadings <- b[c("trait1:bili:(Intercept)", "trait1:bili:year")]
    shape <- exp(-b[["death:log(scale)"]])
    log(over_trait(function(trait) {
      gaps <- log(rows$bili) - x %*% (b[1:2] + trait * loadings)
      scale <- exp(
        b[[3]] + b[["death:age"]] * rows$age[1] + trait * b[["trait1:death"]]
      )
      event <- if (rows$dead[1]) {
        dweibull(rows$years[1], shape, scale)
      } else {
        pweibull(rows$years[1], shape, scale, lower.tail = FALSE)
      }
      standard <- backsolve(root, gaps, transpose = TRUE)
      event * prod(dnorm(standard) / diag(root))
    }))
  }
  expect_near(logLik(fit), sum(sapply(split(data, data$id), patient)), 0.05)
})

test_that("a fit does not depend on the order of outcomes or patients", {
  data <- symptoms()
  fit <- glmmix(outcomes(cough, site, crp, albumin) ~ 1, data)
  turned <- glmmix(outcomes(albumin, crp, site, cough) ~ 1, data[300:1, ])
  expect_equal(coef(turned)[names(coef(fit))], coef(fit), tolerance = 1e-5)
})

test_that("frequencies are repeated patients, and one outcome is its own fit", {
  counted <- stouffer_toby()
  expect_same_fit(
    glmmix(outcomes(A, B, C, D) ~ 1, counted, weights = n),
    glmmix(outcomes(A, B, C, D) ~ 1, counted[rep(1:16, counted$n), ])
  )
  listed <- glmmix(list(y ~ x | z), patients(), spread = 0)
  alone <- glmmix(y ~ x | z, patients(), spread = 0)
  expect_near(c(coef(listed), vcov(listed)), c(coef(alone), vcov(alone)), 1e-6)
})

test_that("a frame for each outcome gives the fit of the long data", {
  data <- pbc_visits()
  frames <- list(
    bili = data[c("id", "year", "bili")],
    death = data[
      rev(which(!duplicated(data$id))),
      c("id", "years", "dead", "age")
    ]
  )
  expect_same_fit(pbc_joint(2, data = frames), pbc_joint(2), 1e-5)
})

test_that("a hundred items can be fitted", {
  withr::local_seed(1)
  truth <- rep(1:2, c(120, 80))
  data <- binary_items(outer(c(-1, 1)[truth], rep(c(1, -1), 50)))
  fit <- glmmix(outcomes(V1:V100) ~ 1, data, spread = 0)
  expect_equal(unname(predict(fit, type = "class")), truth)
  expect_near(plogis(coef(fit)), t(rowsum(data, truth) / c(120, 80)), 1e-5)
})

test_that("patients with one rounded value do not form a subgroup", {
  fit <- expect_no_warning(glmmix(
    outcomes(Sepal.Length:Petal.Width) ~ 1,
    iris,
    m = 3,
    dependence = "correlated",
    variance = "unequal"
  ))
  expect_near(logLik(fit), -180.19, 0.5)
  expect_near(sort(fit$proportions), c(0.30, 0.33, 0.37), 0.01)
})
