# Values computed by other software, on data from installed packages.

deaths <- cbind(Deaths, Total - Deaths) ~ 1 | Treatment

test_that("the first statistic matches an independent implementation", {
  expect_first <- function(expected, ...) {
    expect_near(statistics_of(quick_test(...))[1], expected, 0.005)
  }
  expect_first(12.7693, type ~ glu + bmi + ped + age, pima(), binomial)
  expect_first(0.9863, type ~ glu + bmi | ped + age, pima(), binomial)
  expect_first(
    6.9808,
    cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
    esoph,
    binomial
  )
  expect_first(5.1242, dist ~ speed, cars)
  expect_first(9.7184, dist ~ speed, cars, sigma = 12)
  expect_first(91.8082, breaks ~ tension | wool, warpbreaks, poisson)
  expect_first(
    192.4887,
    tuned ~ stretchratio,
    package_data("tonedata", "mixtools")
  )
  expect_first(
    12.8468,
    Faults ~ 1 | log(Length),
    package_data("fabricfault"),
    poisson
  )
  expect_first(
    15.5448,
    Dead ~ 1 | log(Dose),
    package_data("trypanosome"),
    binomial
  )
  expect_first(40.0581, yp ~ x, package_data("NPreg"), poisson)
  expect_first(144.0044, deaths, package_data("betablocker"), binomial)
  expect_near(
    c(
      statistics_of(quick_test(yp ~ x, package_data("NPreg"), poisson, m0 = 2))[
        1
      ],
      statistics_of(quick_test(
        deaths,
        package_data("betablocker"),
        binomial,
        m0 = 2
      ))[1]
    ),
    c(0.2956, 43.2672),
    0.005
  )
})

test_that("the published method rejects on the Pima data, with a caution", {
  withr::local_seed(1)
  result <- quietly(
    emtest(
      type ~ glu + bmi + ped + age,
      pima(),
      binomial,
      m0 = 1,
      method = "published"
    )
  )
  expect_gte(statistics_of(result)[1], 22)
  expect_lt(result$p.value, 1e-4)
  expect_output(print(result), "Caution: With a binary response")
})

test_that("without covariates the published method is that of MixtureInf 1.1", {
  withr::local_seed(1)
  run <- function(m0) {
    counts <- list(InsectSprays$count, warpbreaks$breaks, discoveries)
    do.call(
      rbind,
      lapply(counts, function(y) {
        quietly(emtest(
          y ~ 1,
          family = poisson,
          m0 = m0,
          method = "published",
          C = 1,
          iterations = 4
        ))$tests
      })
    )
  }
  one <- run(1)
  expect_near(one$statistic, c(215.5603, 139.6265, 11.292), 0.001)
  expect_near(one$p.value[3] / 3.9e-4, 1, 0.05)
  two <- run(2)
  expect_near(two$statistic / c(4.678, 20.10, 0.05), rep(1, 3), 0.05)
  expect_near(two$p.value[1:2] / c(0.035, 1.3e-5), c(1, 1), 0.1)
})

test_that("fits reach the log-likelihoods of flexmix and mixtools", {
  expect_reached <- function(expected, fit, within = 0.001) {
    for (m in names(expected)) {
      expect_near(logLik(quietly(fit(as.numeric(m)))), expected[[m]], within)
    }
  }
  model <- function(formula, name, family, ..., package = "flexmix") {
    function(m) {
      glmmix(
        formula,
        package_data(name, package),
        family,
        ...,
        m = m,
        spread = 0
      )
    }
  }
  trypanosome <- model(Dead ~ 1 | log(Dose), "trypanosome", binomial)
  expect_reached(c(`1` = -188.0108, `2` = -177.3686), trypanosome)
  expect_near(coef(trypanosome(2)) / c(-205.9, -196.3, 124.9), rep(1, 3), 0.005)
  expect_near(trypanosome(2)$proportions, c(0.657, 0.343), 0.001)

  fabric <- model(Faults ~ 1 | log(Length), "fabricfault", poisson)
  expect_reached(c(`1` = -93.9176, `2` = -86.3312), fabric)
  expect_near(
    c(coef(fabric(2)), fabric(2)$proportions),
    c(-3.13, -2.36, 0.8, 0.8, 0.2),
    0.02
  )

  expect_reached(
    c(`1` = -583.1606, `2` = -376.1762),
    model(
      Seizures ~ Treatment * log(Day) + offset(log(Hours)),
      "seizure",
      poisson
    )
  )
  expect_reached(
    c(`1` = -68.126, `2` = -60.9071),
    model(y ~ 1 | x + log(x + 10), "salmonellaTA98", poisson)
  )
  expect_reached(
    c(`1` = -261.5956, `2` = -188.4562, `3` = -168.7287),
    model(deaths, "betablocker", binomial)
  )
  expect_reached(
    c(`2` = -181.3308, `3` = -159.3605, `4` = -155.7540),
    function(m) {
      glmmix(
        deaths,
        package_data("betablocker"),
        binomial,
        m = m,
        id = Center,
        spread = 0
      )
    }
  )
  expect_reached(
    c(`1` = -316.6915, `2` = -219.6368, `3` = -203.5332),
    model(Patents ~ lgRD, "patent", poisson)
  )
  expect_reached(
    c(`3` = -197.6753),
    model(
      Patents ~ lgRD,
      "patent",
      poisson,
      membership = ~RDS,
      membership_penalty = 0
    )
  )

  # The peers have no penalty on the variances.
  unequal <- function(...) model(..., family = gaussian, variance = "unequal")
  expect_reached(c(`2` = -642.5451), unequal(yn ~ x + I(x^2), "NPreg"), 0.5)
  expect_reached(
    c(`2` = -66.9398),
    unequal(CO2 ~ GNP, "CO2data", package = "mixtools"),
    0.5
  )
  expect_reached(
    c(`2` = 141.198),
    unequal(tuned ~ stretchratio, "tonedata", package = "mixtools"),
    0.5
  )
})
