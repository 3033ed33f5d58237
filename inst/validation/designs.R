# The null designs on which the level of the test is measured.

draw_covariates <- function(n, count, kind) {
  normal <- matrix(stats::rnorm(n * count), n, count)
  columns <- switch(
    kind,
    normal = normal,
    skewed = (exp(0.75 * normal) - 1.3) / 1.15,
    binary = (normal > 0.25) + 0,
    correlated = sqrt(0.3) * normal + sqrt(0.7) * stats::rnorm(n)
  )
  colnames(columns) <- sprintf("x%d", seq_len(count))
  data.frame(columns, z = stats::rnorm(n), patient = (seq_len(n) - 1) %/% 5)
}

# Per kind of response: its family, and its intercept and the gap between
# subgroups on the scale of the link.
responses <- list(
  "Gaussian" = list(family = "gaussian", intercept = 0, gap = 4),
  "Gaussian, sigma known" = list(
    family = "gaussian",
    intercept = 0,
    gap = 4,
    analysis = list(sigma = 1)
  ),
  "Gaussian, unequal" = list(
    family = "gaussian",
    intercept = 0,
    gap = 4,
    analysis = list(variance = "unequal")
  ),
  "Bernoulli" = list(family = "binomial", intercept = -0.3, gap = 2),
  "Bernoulli, probit" = list(
    family = stats::binomial("probit"),
    intercept = -0.2
  ),
  "Bernoulli, cloglog" = list(
    family = stats::binomial("cloglog"),
    intercept = -0.5
  ),
  "Binomial of 10" = list(
    family = "binomial",
    intercept = -1,
    gap = 2,
    trials = 10
  ),
  "Poisson" = list(family = "poisson", intercept = 0.7, gap = 1.2),
  "Negative binomial" = list(
    family = "negbin",
    intercept = 1.2,
    dispersion = 2
  ),
  "Gamma, log" = list(
    family = stats::Gamma("log"),
    intercept = 1,
    gap = 2,
    dispersion = 0.3
  ),
  "Gamma, inverse" = list(family = "Gamma", intercept = 4, dispersion = 0.3),
  "Inverse Gaussian, log" = list(
    family = stats::inverse.gaussian("log"),
    intercept = 0,
    dispersion = 0.2
  ),
  "Student" = list(
    family = "student",
    intercept = 0,
    gap = 5,
    more = list(shapes = c(df = 4))
  ),
  "Sinh-arcsinh" = list(
    family = "sinh_arcsinh",
    intercept = 0,
    more = list(shapes = c(skew = 0.5, tail = 0.8))
  ),
  "Flat-topped" = list(
    family = "flat_topped",
    intercept = 0,
    more = list(shapes = c(power = 4))
  ),
  "Beta-binomial of 10" = list(
    family = "betabinomial",
    intercept = -0.5,
    dispersion = 5,
    trials = 10
  ),
  "Zero-inflated Poisson" = list(
    family = "zero_inflated_poisson",
    intercept = 1,
    more = list(shapes = c(zero = 0.25))
  ),
  "Zero-inflated negative binomial" = list(
    family = "zero_inflated_negbin",
    intercept = 1.5,
    dispersion = 2,
    more = list(shapes = c(zero = 0.25))
  ),
  "Gaussian, changing sigma" = list(
    family = "gaussian",
    intercept = 0,
    dispersion = ~x1,
    more = list(dispersion_coefficients = c(0, 0.4))
  ),
  # The response has a variance of 1 + 0.7^2.
  "Gaussian, 20% floor" = list(
    family = "gaussian",
    intercept = 0,
    more = list(censoring = c(stats::qnorm(0.2) * sqrt(1.49), Inf))
  ),
  "Gaussian, random ceilings" = list(
    family = "gaussian",
    intercept = 0,
    more = list(censoring = function(data) {
      cbind(-Inf, stats::rnorm(nrow(data), 1))
    })
  ),
  "Gamma, unequal" = list(
    family = stats::Gamma("log"),
    intercept = 1,
    dispersion = 0.3,
    analysis = list(variance = "unequal")
  )
)

# Weibull censoring times of the events' own shape, at a level that hides this
# share of them when x1 has the effect 0.7 on the log time.
random_censoring <- function(share, scale = 0.8) {
  hidden <- function(level) {
    mean(stats::plogis(
      (0.7 * stats::qnorm(stats::ppoints(999)) - level) / scale
    ))
  }
  level <- stats::uniroot(function(level) hidden(level) - share, c(-9, 9))$root
  function(data) stats::rweibull(nrow(data), 1 / scale, exp(level))
}

survival_response <- function(
  family,
  censoring = random_censoring(0.3),
  ...,
  intercept = 0
) {
  scaled <- !family %in% c("exponential", "proportional_hazards")
  list(
    family = family,
    intercept = intercept,
    gap = 3,
    dispersion = if (scaled) 0.8 else 1,
    more = list(censoring = censoring),
    ...
  )
}

ordinal_response <- function(link, thresholds) {
  list(
    family = emtest::glmmix_family("ordinal", link),
    intercept = 0,
    more = list(baseline = thresholds)
  )
}

responses <- c(
  responses,
  list(
    "Weibull, 10% censored" = survival_response(
      "weibull",
      random_censoring(0.1)
    ),
    "Weibull, 50% censored" = survival_response(
      "weibull",
      random_censoring(0.5)
    ),
    "Weibull, 80% censored" = survival_response(
      "weibull",
      random_censoring(0.8)
    ),
    "Weibull, censoring depends on x1" = survival_response(
      "weibull",
      function(data) stats::rexp(nrow(data), exp(0.7 * data$x1 - 0.7))
    ),
    "Weibull, fixed end of study" = survival_response("weibull", 1),
    "Weibull, far subgroups" = survival_response("weibull", function(data) {
      stats::runif(nrow(data), 0, 60)
    }),
    # The median is 15 months, and a time counts at the end of its month.
    "Weibull, in whole months" = survival_response(
      "weibull",
      function(data) stats::runif(nrow(data), 12, 60),
      analysis = list(formula = survival::Surv(ceiling(y[, 1]), y[, 2]) ~ x1),
      intercept = 3
    ),
    "Proportional hazards, in whole months" = survival_response(
      "proportional_hazards",
      function(data) stats::runif(nrow(data), 12, 60),
      analysis = list(formula = survival::Surv(ceiling(y[, 1]), y[, 2]) ~ x1),
      intercept = -3
    ),
    "Log-normal times" = survival_response("lognormal"),
    "Log-logistic times" = survival_response("loglogistic"),
    "Exponential times" = survival_response("exponential"),
    "Proportional hazards" = survival_response("proportional_hazards"),
    "Ordinal, logit" = ordinal_response("logit", c(-1.5, -0.5, 0.5, 2)),
    "Ordinal, probit" = ordinal_response("probit", c(-1, 0, 1.2))
  )
)

# Each patient has five rows.
random_effects <- list(
  "random intercept" = list(random = ~1, random_covariance = 0.8),
  "random intercept and slope" = list(
    random = ~x1,
    random_covariance = rbind(c(0.8, 0.15), c(0.15, 0.3))
  ),
  "random intercept of variance 0" = list(random = ~1, random_covariance = 0)
)

# `terms` counts the varying columns, the intercept among them.
null_design <- function(
  response,
  n,
  terms,
  kind = "normal",
  m0 = 1,
  shared = FALSE,
  extra = "",
  datasets = 1000
) {
  setting <- responses[[response]]
  slopes <- rep_len(c(0.7, -0.4, 0.5), terms - 1) /
    sqrt(max(1, (terms - 1) / 2))
  varying <- vapply(
    seq_len(m0),
    function(subgroup) {
      shift <- if (subgroup > 1) (subgroup - 1) * setting$gap else 0
      c(setting$intercept + shift, slopes / subgroup)
    },
    numeric(terms)
  )
  formula <- stats::as.formula(paste(
    "y ~",
    paste(c(1, sprintf("x%d", seq_len(terms - 1))), collapse = " + "),
    if (shared) "| z"
  ))
  arguments <- list(
    formula,
    function(n) draw_covariates(n, terms - 1, kind),
    matrix(varying, terms),
    if (shared) 0.4 else numeric(),
    proportions = (m0 + 1):2 / sum((m0 + 1):2),
    family = setting$family,
    dispersion = c(setting$dispersion, 1)[[1]],
    trials = c(setting$trials, 1)[1],
    id = if (extra %in% c("id", names(random_effects))) "patient",
    analysis = c(
      setting$analysis,
      if (extra == "membership") list(membership = ~x1)
    )
  )
  scenario <- do.call(
    emtest::glmmix_scenario,
    c(arguments, setting$more, if (extra != "") random_effects[[extra]])
  )
  limits <- if (extra == "") {
    switch(
      response,
      "Gaussian" = "asymptotic",
      "Gaussian, sigma known" = ,
      "Bernoulli" = ,
      "Binomial of 10" = ,
      "Poisson" = c("asymptotic", "published")
    )
  }
  list(
    name = paste0(
      response,
      "; n = ",
      n,
      "; ",
      terms,
      " varying",
      if (terms > 1) paste0(", ", kind),
      if (shared) "; 1 shared",
      if (extra != "") paste0("; ", extra),
      "; m0 = ",
      m0
    ),
    group = "level",
    x = scenario,
    n = n,
    m0 = m0,
    datasets = datasets,
    method = c(if (n <= 5000) "bootstrap", limits),
    replicates = 19,
    draws = if (datasets > 1000) 399 else 199
  )
}

null_designs <- function() {
  known <- "Gaussian, sigma known"
  list(
    null_design("Bernoulli", 859, 5, datasets = 2000),
    null_design("Gaussian", 200, 2, datasets = 2000),
    null_design("Poisson", 500, 2, shared = TRUE, datasets = 2000),
    null_design("Gamma, log", 300, 2),
    null_design("Negative binomial", 300, 2),
    null_design("Bernoulli, probit", 300, 2),
    null_design("Gaussian, unequal", 200, 2),
    null_design("Gaussian", 200, 2, extra = "membership"),
    null_design("Bernoulli", 500, 2, extra = "id"),
    null_design(known, 2000, 4),
    null_design("Poisson", 2000, 2, shared = TRUE),
    null_design("Binomial of 10", 2000, 2, shared = TRUE),
    null_design("Gaussian", 2000, 2),
    null_design("Bernoulli", 5000, 2, shared = TRUE),
    null_design("Bernoulli", 50000, 2, shared = TRUE),
    null_design("Gaussian", 60, 1, shared = TRUE),
    null_design("Gaussian", 60, 3, "correlated"),
    null_design("Gaussian", 200, 6, "skewed"),
    null_design("Gaussian", 150, 3, "binary"),
    null_design(known, 100, 1),
    null_design(known, 100, 3, "skewed"),
    null_design(known, 300, 6, "correlated"),
    null_design("Bernoulli", 60, 2),
    null_design("Bernoulli", 100, 3, "skewed"),
    null_design("Bernoulli", 300, 1, shared = TRUE),
    null_design("Bernoulli", 300, 2, "binary", shared = TRUE),
    null_design("Bernoulli", 300, 6, "correlated"),
    null_design("Bernoulli", 300, 2, extra = "membership"),
    null_design("Bernoulli, cloglog", 200, 2, "skewed"),
    null_design("Binomial of 10", 60, 1),
    null_design("Binomial of 10", 200, 4, "binary"),
    null_design("Poisson", 60, 2, "skewed"),
    null_design("Poisson", 200, 1),
    null_design("Poisson", 300, 5, "correlated"),
    null_design("Negative binomial", 100, 3, "binary"),
    null_design("Gamma, inverse", 100, 2),
    null_design("Inverse Gaussian, log", 200, 2),
    null_design("Gaussian", 200, 2, m0 = 2),
    null_design("Gaussian, unequal", 200, 1, m0 = 2),
    null_design(known, 200, 2, "binary", m0 = 2),
    null_design("Bernoulli", 300, 2, m0 = 2),
    null_design("Binomial of 10", 200, 1, shared = TRUE, m0 = 2),
    null_design("Poisson", 200, 2, "skewed", m0 = 2),
    null_design(known, 200, 1, shared = TRUE, m0 = 3),
    null_design("Gaussian", 150, 2, m0 = 3),
    null_design("Poisson", 200, 1, m0 = 3),
    null_design("Student", 200, 2),
    null_design("Sinh-arcsinh", 200, 2),
    null_design("Flat-topped", 200, 2),
    null_design("Beta-binomial of 10", 100, 2),
    null_design("Zero-inflated Poisson", 200, 2),
    null_design("Zero-inflated negative binomial", 200, 2),
    null_design("Gaussian, changing sigma", 200, 2),
    null_design("Gaussian, 20% floor", 200, 2),
    null_design("Gaussian, random ceilings", 150, 2),
    null_design("Gamma, unequal", 150, 2),
    null_design("Gaussian", 400, 2, extra = "random intercept"),
    null_design("Gaussian", 400, 2, extra = "random intercept and slope"),
    null_design("Gaussian", 400, 2, extra = "random intercept of variance 0"),
    null_design("Gaussian", 400, 2, extra = "random intercept", m0 = 2),
    null_design("Bernoulli", 400, 2, extra = "random intercept"),
    null_design("Poisson", 300, 2, extra = "random intercept"),
    null_design("Weibull, 10% censored", 300, 2),
    null_design("Weibull, 50% censored", 300, 2),
    null_design("Weibull, 80% censored", 300, 2),
    null_design("Weibull, censoring depends on x1", 300, 2),
    null_design("Weibull, fixed end of study", 300, 2),
    null_design("Weibull, in whole months", 300, 2),
    null_design("Weibull, far subgroups", 200, 1, shared = TRUE, m0 = 2),
    null_design("Log-normal times", 300, 2),
    null_design("Log-logistic times", 300, 2),
    null_design("Exponential times", 300, 2),
    null_design("Proportional hazards", 300, 2),
    null_design("Proportional hazards, in whole months", 300, 2),
    null_design("Ordinal, logit", 300, 2),
    null_design("Ordinal, probit", 300, 2)
  )
}
