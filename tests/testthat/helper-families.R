# Every family in plain R, sharing no code with the package. `at` is a list of
# `mu` (the inverse link), `dispersion`, `trials` and the shapes by name.

from_r <- function(name, arguments) {
  stats_function <- function(prefix, ...) {
    function(y, at) do.call(paste0(prefix, name), c(list(y), arguments(at)))
  }
  list(density = stats_function("d"), cdf = stats_function("p"))
}

zero_inflated <- function(counts) {
  list(
    density = function(y, at) {
      at$zero * (y == 0) + (1 - at$zero) * counts$density(y, at)
    },
    cdf = function(y, at) at$zero * (y >= 0) + (1 - at$zero) * counts$cdf(y, at)
  )
}

plain_negbin <- from_r("nbinom", function(at) list(at$dispersion, mu = at$mu))
plain_poisson <- from_r("pois", function(at) list(at$mu))

sinh_arcsinh_score <- function(y, at) {
  at$tail * asinh((y - at$mu) / (at$dispersion * at$tail)) - at$skew
}

betabinomial_density <- function(y, at) {
  a <- at$dispersion * at$mu
  b <- at$dispersion - a
  choose(at$trials, y) * exp(lbeta(y + a, at$trials - y + b) - lbeta(a, b))
}

plain_families <- list(
  gaussian = from_r("norm", function(at) list(at$mu, at$dispersion)),
  binomial = from_r("binom", function(at) list(at$trials, at$mu)),
  poisson = plain_poisson,
  negbin = plain_negbin,
  Gamma = from_r("gamma", function(at) {
    list(1 / at$dispersion, scale = at$mu * at$dispersion)
  }),
  inverse.gaussian = list(
    density = function(y, at) {
      statmod::dinvgauss(y, at$mu, dispersion = at$dispersion)
    },
    cdf = function(y, at) {
      statmod::pinvgauss(y, at$mu, dispersion = at$dispersion)
    }
  ),
  student = list(
    density = function(y, at) {
      dt((y - at$mu) / at$dispersion, at$df) / at$dispersion
    },
    cdf = function(y, at) pt((y - at$mu) / at$dispersion, at$df)
  ),
  sinh_arcsinh = list(
    density = function(y, at) {
      score <- sinh_arcsinh_score(y, at)
      dnorm(sinh(score)) *
        cosh(score) /
        sqrt(at$dispersion^2 + ((y - at$mu) / at$tail)^2)
    },
    cdf = function(y, at) pnorm(sinh(sinh_arcsinh_score(y, at)))
  ),
  flat_topped = list(
    density = function(y, at) {
      a <- 1 / at$power
      exp(-a * abs((y - at$mu) / at$dispersion)^at$power) /
        (2 * at$dispersion * at$power^a * gamma(1 + a))
    },
    cdf = function(y, at) {
      z <- (y - at$mu) / at$dispersion
      0.5 + 0.5 * sign(z) * pgamma(abs(z)^at$power / at$power, 1 / at$power)
    }
  ),
  betabinomial = list(
    density = betabinomial_density,
    cdf = function(y, at) {
      below <- function(k) (k <= y) * betabinomial_density(k, at)
      Reduce(`+`, lapply(0:max(at$trials), below))
    }
  ),
  zero_inflated_poisson = zero_inflated(plain_poisson),
  zero_inflated_negbin = zero_inflated(plain_negbin)
)

# Two clear subgroups of a family, with a dispersion that changes along `w`.
family_scenario <- function(name, ...) {
  entry <- families()[[name]]
  link <- c(real = "identity", successes = "logit")[entry$support]
  arguments <- list(
    y ~ x | z,
    function(n) data.frame(x = runif(n, -1, 1), z = rnorm(n), w = rnorm(n)),
    cbind(c(1, 0.6), c(3.5, -0.4)) - c(2 * (link %in% "logit"), 0),
    0.3,
    c(0.65, 0.35),
    glmmix_family(name, if (is.na(link)) "log" else unname(link)),
    trials = if (link %in% "logit") 20 else 1,
    shapes = c(df = 5, skew = 0.4, tail = 0.8, power = 4, zero = 0.2)[
      entry$shapes
    ],
    ...
  )
  if (!is.null(entry$dispersion_name)) {
    baseline <- c(sigma = 0.4, dispersion = 0.03, theta = 12)[[
      entry$dispersion_name
    ]]
    arguments$dispersion <- ~w
    arguments$dispersion_coefficients <- c(log(baseline), 0.3)
  }
  do.call(glmmix_scenario, arguments)
}

# The laws of a `y ~ x | z` fit at named parameters, one for each subgroup.
plain_laws <- function(fit, data, parameters = coef(fit, full = TRUE)) {
  value <- function(pattern) {
    unname(parameters[grepl(pattern, names(parameters))])
  }
  intercepts <- value("^log.(sigma|theta|dispersion).(.[0-9].)?$")
  log_dispersions <- rep_len(if (length(intercepts)) intercepts else 0, fit$m)
  lapply(seq_len(fit$m), function(k) {
    predictor <- value("^.Intercept")[k] +
      value("^x")[k] * data$x +
      value("^z") * data$z
    list(
      mu = family(fit)$linkinv(predictor),
      dispersion = exp(log_dispersions[k] + sum(value(":w$")) * data$w),
      trials = if (is_censored(data$y)) 1 else rowSums(cbind(data$y)),
      share = proportions(exp(c(0, value("^membership"))))[k],
      df = exp(value("df")),
      skew = value("skew"),
      tail = exp(value("tail")),
      power = exp(value("power")),
      zero = plogis(value("zero"))
    )
  })
}

# Each row's density or probability, times each subgroup's share.
plain_joint <- function(fit, data, ...) {
  plain <- plain_families[[family(fit)$family]]
  y <- unclass(as.matrix(data$y))
  sapply(plain_laws(fit, data, ...), function(at) {
    density <- plain$density(y[, 1], at)
    if (is_censored(data$y)) {
      below <- plain$cdf(y[, 1], at)
      between <- plain$cdf(pmax(y[, 1], y[, 2]), at) - below
      density <- cbind(1 - below, density, below, between)[cbind(
        seq_along(below),
        y[, 3] + 1
      )]
    }
    at$share * density
  })
}
