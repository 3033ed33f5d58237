# Whole calls beside those of another build, interleaved in one run.
#
#   Rscript bench/release.R LIBRARY
#
# LIBRARY holds the other build of emtest. A ratio below 1 means that this one
# is faster.

calls <- expression(
  `Gaussian test` = emtest(dist ~ speed, cars, m0 = 1, replicates = 299),
  `Gaussian test, m0 = 2` = emtest(
    log(FL) ~ log(CW),
    MASS::crabs,
    m0 = 2,
    replicates = 39
  ),
  `Unequal variances` = emtest(
    Gas ~ Temp,
    MASS::whiteside,
    variance = "unequal",
    m0 = 2,
    replicates = 39
  ),
  `Logistic test` = emtest(
    type ~ glu + bmi | age,
    MASS::Pima.te,
    binomial,
    m0 = 1,
    replicates = 99
  ),
  `Probit with membership` = emtest(
    type ~ glu,
    MASS::Pima.tr,
    binomial("probit"),
    membership = ~age,
    m0 = 1,
    replicates = 49
  ),
  `Poisson test` = emtest(
    breaks ~ tension | wool,
    warpbreaks,
    poisson,
    m0 = 1,
    replicates = 199
  ),
  `Poisson with id` = emtest(
    y ~ 1 | lbase,
    MASS::epil,
    poisson,
    id = subject,
    m0 = 1,
    replicates = 99
  ),
  `Negative binomial` = emtest(
    Days ~ Eth | Age,
    MASS::quine,
    "negbin",
    m0 = 1,
    replicates = 39
  ),
  `Gamma` = emtest(
    Hwt ~ Bwt,
    MASS::cats,
    Gamma("log"),
    m0 = 1,
    replicates = 99
  ),
  `Inverse Gaussian` = emtest(
    Hwt ~ Bwt,
    MASS::cats,
    inverse.gaussian,
    m0 = 1,
    replicates = 49
  ),
  `Asymptotic test` = emtest(
    stations ~ mag,
    quakes,
    poisson,
    m0 = 1,
    method = "asymptotic"
  ),
  `Gaussian fit` = for (i in 1:10) {
    glmmix(log(FL) ~ log(CW), MASS::crabs)
  },
  `Ambiguous fit` = for (i in 1:10) {
    glmmix(type ~ glu + bmi | age, MASS::Pima.te, binomial)
  },
  `Logistic fit` = for (i in 1:10) {
    glmmix(
      cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
      esoph,
      binomial
    )
  },
  `Fit of three` = for (i in 1:3) {
    glmmix(stations ~ mag | depth, quakes, poisson, m = 3)
  }
)

seconds <- function(call) {
  library(emtest)
  options(emtest.threads = 1)
  set.seed(1)
  # The first release has no rivals to time.
  if (
    identical(call[[1]], quote(emtest)) && "rivals" %in% names(formals(emtest))
  ) {
    call$rivals <- FALSE
  }
  sum(system.time(suppressWarnings(eval(call)))[c("user.self", "sys.self")])
}

libraries <- list(this = .libPaths(), other = c(commandArgs(TRUE), .libPaths()))
sessions <- lapply(libraries, function(paths) {
  callr::r_session$new(callr::r_session_options(libpath = paths))
})
times <- t(vapply(
  calls,
  function(call) {
    runs <- replicate(
      21,
      vapply(sessions, function(session) session$run(seconds, list(call)), 0)
    )
    apply(runs, 1, min)
  },
  numeric(2)
))
print(round(cbind(times, ratio = times[, 1] / times[, 2]), 3))
