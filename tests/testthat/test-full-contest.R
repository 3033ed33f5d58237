skip_unless_full()

# The replicates of a contest in the core, and the same by glmmix() on
# simulate().
contest_replicates <- function(formula, data, family, features) {
  base <- contest_base(formula, data, family = family)
  base$control$stop_after <- 99
  rival <- fit_variant(base, features, list(), 1)
  challenger <- fit_variant(base, list(), list(), 2)
  # A bonus for the challenger keeps the statistic away from its floor of 0.
  job <- contest_job(rival, challenger, draw_seed())
  job$observed <- 0
  job$contest$handicap <- job$contest$handicap - 50
  fit <- variant_fit(rival, quote(glmmix()))
  by_hand <- vapply(
    simulate(fit, 80),
    function(y) {
      data$y <- if (is_logged(features)) exp(y) else y
      again <- quietly(eval(`$<-`(fit$call, "data", data)))
      jacobian <- if (is_logged(features)) sum(y) else 0
      50 +
        aicc(again) +
        2 * jacobian -
        aicc(quietly(glmmix(formula, data, family)))
    },
    0
  )
  exact <- c(replicate_range(job, c(0, 80)))
  # Far below the observed value, the rival is not refitted.
  job$observed <- median(exact)
  short <- c(replicate_range(job, c(0, 80)))
  expect_identical(short >= job$observed, exact >= job$observed)
  expect_true(any(short > exact))
  list(exact, by_hand)
}

test_that("real data without known subgroups lose to their rival", {
  cases <- list(
    list(Ozone ~ Temp | Wind, airquality),
    list(GAG ~ Age, MASS::GAGurine),
    list(Hwt ~ Bwt, MASS::cats),
    list(glu ~ bmi | age, pima()),
    list(chol ~ bili | age, survival::pbc)
  )
  for (case in cases) {
    test <- rival_test(case[[1]], case[[2]])
    expect_identical(
      c(test$n_subgroups, test$n_robust),
      2:1,
      label = deparse(case[[1]])
    )
  }
})

test_that("real data with known subgroups withstand it", {
  cases <- list(
    list(log(FL) ~ log(CW), MASS::crabs),
    list(Gas ~ Temp, MASS::whiteside),
    list(Petal.Length ~ Sepal.Length, iris),
    list(tuned ~ stretchratio, package_data("tonedata", "mixtools")),
    list(yn ~ x + I(x^2), package_data("NPreg"))
  )
  for (case in cases) {
    test <- rival_test(case[[1]], case[[2]], max_m0 = 2)
    expect_identical(test$n_robust, 2L, label = deparse(case[[1]]))
  }
})

test_that("the core's replicates are those that a user would compute", {
  withr::local_seed(1)
  data <- transform(skewed(100), y = exp(y / 3))
  for (name in c("student", "sinh_arcsinh")) {
    logged <- name == "student"
    feature <- list(
      kind = "family",
      slot = "family",
      name = name,
      logged = logged
    )
    family <- if (logged) Gamma("log") else gaussian()
    values <- contest_replicates(y ~ age, data, family, list(family = feature))
    expect_gt(
      suppressWarnings(ks.test(values[[1]], values[[2]]))$p.value,
      0.001
    )
    expect_gt(sd(values[[1]]), 1)
  }
})

test_that("threads, units, row order and weights change no rival test", {
  data <- skewed(150)
  data$y <- data$y + 4 * (seq_len(150) %% 3 == 0)
  rivals <- function(data, ...) rival_test(y ~ psa | age, data, ...)$rivals
  expected <- rivals(data, threads = 1)
  expect_gt(expected$statistic, 0)
  expect_identical(rivals(data, threads = 2), expected)
  moved <- transform(
    data[150:1, ],
    y = 1e3 * y - 5,
    psa = psa / 7 + 2,
    age = 50 - 10 * age
  )
  expect_equal(rivals(moved), expected, tolerance = 1e-4)
  expect_equal(
    rivals(rbind(data, transform(data, y = NA, psa = 9 * psa))),
    expected,
    tolerance = 1e-5
  )

  data$y <- round(exp(data$y / 3))
  counts <- function(data, ...) {
    rival_test(y ~ psa | age, data, poisson, ...)$rival_fits[[1]]
  }
  expect_same_fit(
    rival_test(y ~ psa | age, data, poisson, weights = times)$rival_fits[[1]],
    counts(data[rep(1:150, data$times), ]),
    1e-4
  )
})

test_that("each kind of fault finds its feature", {
  withr::local_seed(1)
  data <- data.frame(
    x = rnorm(400),
    z = rnorm(400),
    w = rnorm(400),
    e = rnorm(400)
  )
  expect_feature <- function(y, words, ...) {
    data$y <- eval(substitute(y), data)
    base <- contest_base(y ~ x | z, data, ...)
    expect_match(
      feature_words(choose_rival(base, 1, NULL)),
      words,
      fixed = TRUE
    )
  }
  expect_feature(x * z + e, "an interaction of `x` with `z`")
  expect_feature(4 * (z > 0.5) + e, "a jump where `z` passes 0.49")
  expect_feature(x + rt(400, 2), "heavy-tailed errors")
  expect_feature(x + runif(400), "flat-topped errors")
  expect_feature(x + exp(z / 2) * e, "a dispersion that changes with `z`")
  expect_feature(pmax(x + e, -1), "a floor at -1")
  expect_feature(pmin(round(2 * x + 2 * e), 3), "a ceiling at 3")
  expect_feature(x + w + e, "an effect of `w`", membership = ~w)
  expect_feature(x + 2 * e, "normal errors", sigma = 1)
  expect_feature(exp(x + e), "on the log scale", family = Gamma("log"))
  expect_feature(
    rpois(400, exp(2 + x / 2)) * (w > -1),
    "excess zeros",
    family = poisson
  )
  expect_feature(
    rnbinom(400, 1, mu = exp(2 + x / 2)),
    "overdispersion",
    family = poisson
  )
  expect_feature(
    outer(rbinom(400, 50, 1 - exp(-exp(x))), c(1, -1)) +
      rep(c(0, 50), each = 400),
    "the cloglog link",
    family = binomial
  )
})

test_that("the way a covariate is written does not hide its curve", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(200), z = rnorm(200), site = gl(12, 1, 200))
  data$both <- cbind(data$x, data$z)
  data$y <- data$x + data$x^2 + data$x^3 + rnorm(200)
  data$by_site <- ifelse(data$site %in% 1:5, -2, 2) * data$x + rnorm(200)
  for (model in c(
    y ~ splines::ns(x, 2),
    y ~ I(x > 0) + x,
    y ~ cut(x, 3),
    y ~ both,
    data$y ~ poly(data$x, 2),
    by_site ~ x | site
  )) {
    test <- rival_test(model, data)
    expect_identical(
      c(test$n_subgroups, test$n_robust),
      2:1,
      label = deparse(model)
    )
  }
  data$site <- gl(40, 1, 200)
  expect_match(
    untried_features(
      only_part(contest_base(y ~ x | site, data)$design),
      NULL
    ),
    "`site`"
  )
})

test_that("a study and a cross-validation face the rivals when asked", {
  scenario <- glmmix_scenario(
    y ~ x,
    function(n) data.frame(x = rnorm(n)),
    c(1, 0.5),
    family = "negbin",
    dispersion = 1
  )
  study <- emtest_study(
    scenario,
    150,
    family = poisson,
    datasets = 10,
    replicates = 19,
    rivals = TRUE,
    select = TRUE,
    seed = 1
  )
  expect_identical(study$rates$method, c("bootstrap", "rivals"))
  expect_near(study$rates$rate, c(1, 0), 0.2)
  expect_equal(study$selection$rate[1:2], 1 - study$rates$rate)
  expect_refusal(
    emtest_study(scenario, 150, method = "warp", rivals = TRUE),
    "argument"
  )

  chosen <- function(rivals) {
    cv <- withr::with_seed(
      1,
      cv_glmmix(
        y ~ x,
        simulate(scenario, n = 150, seed = 1),
        poisson,
        m = NULL,
        rivals = rivals,
        folds = 2,
        competitors = "glm",
        control = brief
      )
    )
    range(cv$folds$m)
  }
  expect_equal(chosen(TRUE), c(1, 1))
  expect_gt(chosen(FALSE)[1], 1)
})

test_that("a random curve beside the user's slope is worded once", {
  visits <- transform(survival::pbcseq, year = day / 365.25)
  test <- withr::with_seed(
    1,
    quietly(emtest(
      log(bili) ~ year,
      subset(visits, id <= 150),
      id = id,
      random = ~year,
      m0 = 1,
      replicates = 19
    ))
  )
  expect_identical(
    deparse1(test$rival_fits[[1]]$call$random),
    "~year + emtest::bend(year, 2)"
  )
  expect_identical(
    test$untried,
    "skewed or heavy-tailed errors beside random slopes"
  )
})
