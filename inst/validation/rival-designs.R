# The designs on which the rival test is measured. Each has a `model` and a
# `family` to analyse with, and a `response`: the expression that draws y from
# the covariates and `n`.

# x, z, a, b and c to f are standard normal, unless `covariates` redefines them.
rival_design <- function(
  response,
  model = y ~ x | z,
  family = "gaussian",
  n = 400,
  covariates = NULL,
  in_rival = TRUE,
  truth = 1
) {
  list(
    response = substitute(response),
    covariates = substitute(covariates),
    model = model,
    family = family,
    n = n,
    in_rival = in_rival,
    truth = truth
  )
}

binary_design <- function(probability, ..., model = y ~ a + b, n = 859) {
  design <- rival_design(NULL, model, "binomial", n, ...)
  design$response <- bquote(rbinom(n, 1, .(substitute(probability))))
  design
}

draw_rival_data <- function(design) {
  n <- design$n
  names <- c("x", "z", "a", "b", "c", "d", "f", "g")
  data <- as.data.frame(matrix(
    stats::rnorm(n * 8),
    n,
    dimnames = list(NULL, names)
  ))
  helpers <- list2env(
    list(
      n = n,
      e = stats::rnorm(n),
      group = function(share) stats::runif(n) < share,
      skewed = function(shape) (stats::rgamma(n, shape) - shape) / sqrt(shape),
      trials_of = function(trials, chance) {
        successes <- stats::rbinom(n, trials, chance)
        cbind(successes, trials - successes)
      },
      # Real covariates: rows of a data set, standardised.
      rows_of = function(real) {
        as.data.frame(scale(real))[
          sample.int(nrow(real), n, TRUE),
          ,
          drop = FALSE
        ]
      }
    ),
    parent = globalenv()
  )
  own <- eval(design$covariates, data, helpers)
  data[names(own)] <- own
  data$y <- eval(design$response, data, helpers)
  data
}

# One population each. The method was developed on these.
development_designs <- list(
  "Normal errors" = rival_design(x + z / 2 + e),
  "t errors, 5 df" = rival_design(x + z / 2 + rt(n, 5)),
  "Gamma errors" = rival_design(x + z / 2 + skewed(8), in_rival = FALSE),
  "Log-normal response" = rival_design(
    exp(0.3 * x + 0.2 * z + 0.4 * e),
    in_rival = FALSE
  ),
  "Changing spread" = rival_design(x + z / 2 + exp(0.25 * x) * e),
  "Square" = rival_design(x + 0.25 * x^2 + z / 2 + e),
  "Product" = rival_design(x + 0.6 * x * z + z / 2 + e),
  "Gradually varying slope" = rival_design(
    (1 + 0.6 * g) * x + z / 2 + e,
    in_rival = FALSE
  ),
  "Uniform errors" = rival_design(x + z / 2 + runif(n, -sqrt(3), sqrt(3))),
  "Binary: the model is right" = binary_design(plogis(-0.5 + a + b / 2)),
  "Binary: square" = binary_design(plogis(-1 + a + 0.4 * a^2 + b / 2)),
  "Binary: log-normal marker, raw" = binary_design(
    plogis(1.2 * log(a) + b / 2),
    covariates = list(a = exp(a))
  ),
  "Binary: product" = binary_design(plogis(-0.5 + a + b / 2 + 0.8 * a * b)),
  "Binary: cloglog link" = binary_design(1 - exp(-exp(-0.5 + 1.2 * a + b / 2)))
)

# One population each. These were written after the method was fixed.
later_designs <- list(
  "Log-normal errors, one covariate" = rival_design(
    x + exp(0.6 * e),
    y ~ x,
    n = 100,
    in_rival = FALSE
  ),
  "Laplace errors" = rival_design(
    x + z / 2 + rexp(n) - rexp(n),
    n = 2000,
    in_rival = FALSE
  ),
  "A threshold" = rival_design(
    1.5 * pmax(x - 0.5, 0) + z / 2 + 0.7 * e,
    n = 300,
    in_rival = FALSE
  ),
  "Six covariates, exponential mean" = rival_design(
    exp((x + z + a - b + c - d) / 5) + 0.4 * e,
    y ~ x + z | a + b + c + d,
    n = 500,
    in_rival = FALSE
  ),
  "Detection limit, skewed errors" = rival_design(
    pmax(x + z / 2 + skewed(5), -1.2),
    n = 250,
    in_rival = FALSE
  ),
  "A score from 0 to 10" = rival_design(
    pmin(pmax(round(6.5 + 1.5 * x + z / 2 + 2 * e), 0), 10),
    n = 300,
    in_rival = FALSE
  ),
  "Pima covariates, log-normal response" = rival_design(
    exp(0.3 * bmi + 0.2 * age + 0.2 * ped + 0.4 * e),
    y ~ bmi + ped | age,
    n = 300,
    covariates = rows_of(MASS::Pima.te[c("bmi", "age", "ped")]),
    in_rival = FALSE
  ),
  "Weibull response, analysed as Gamma" = rival_design(
    rweibull(n, 4, exp(x / 2 + z / 4)),
    family = Gamma("log"),
    n = 300,
    in_rival = FALSE
  ),
  "Binary: Boston covariates, log effect" = binary_design(
    plogis(1.5 * log(lstat + 1.7) - rm / 2),
    model = y ~ lstat | rm,
    n = 600,
    covariates = rows_of(MASS::Boston[c("lstat", "rm")])
  ),
  "Binary: 10% misclassified" = binary_design(
    0.1 + 0.8 * plogis(2.5 * a + b),
    n = 500,
    in_rival = FALSE
  ),
  "Trials: normal effect for each row" = rival_design(
    trials_of(20, plogis(-0.5 + x + z / 2 + 0.8 * e)),
    family = "binomial",
    n = 200,
    in_rival = FALSE
  ),
  "Trials: probit link, square" = rival_design(
    trials_of(12, pnorm(-0.5 + x - 0.15 * x^2)),
    y ~ x,
    "binomial",
    n = 150
  ),
  "Counts: excess zeros" = rival_design(
    rpois(n, exp(1 + x / 2 + z / 4)) * group(0.8),
    family = "poisson",
    n = 300
  ),
  "Counts: log-normal rates" = rival_design(
    rpois(n, exp(1 + x / 2 + z / 4 + 0.6 * e)),
    family = "poisson",
    n = 1000,
    in_rival = FALSE
  )
)

# Real subgroups.
power_designs <- list(
  "Shift of 3 in half" = rival_design(
    x + z / 2 + 3 * group(0.5) + e,
    truth = 2
  ),
  "Shift of 3 in a fifth" = rival_design(
    x + z / 2 + 3 * group(0.2) + e,
    truth = 2
  ),
  "Shift of 2 in 30%, one mode" = rival_design(
    x + z / 2 + 2 * group(0.3) + e,
    truth = 2
  ),
  "Opposite slopes" = rival_design(
    (2 * group(0.5) - 1) * x + z / 2 + e,
    truth = 2
  ),
  "A slope in 30%" = rival_design(2 * group(0.3) * x + z / 2 + e, truth = 2),
  "Shift of 4, skewed errors" = rival_design(
    x + z / 2 + 4 * group(0.4) + skewed(4),
    truth = 2
  ),
  "Shift of 4, curved effect" = rival_design(
    x + 0.7 * x^2 + z / 2 + 4 * group(0.4) + e,
    truth = 2
  ),
  "40% respond to a treatment" = rival_design(
    3 * group(0.4) * x + z / 2 + e,
    covariates = list(x = rep(0:1, n / 2)),
    truth = 2
  ),
  "Binary: one marker or the other" = binary_design(
    plogis(ifelse(group(0.5), 3 * a, 3 * b)),
    truth = 2
  ),
  "Binary: opposite slopes" = binary_design(
    plogis(b + ifelse(group(0.3), -3, 3) * a),
    truth = 2
  ),
  "Binary: shift of 7" = binary_design(
    plogis(3 * a + b + ifelse(group(0.5), -3.5, 3.5)),
    truth = 2
  ),
  "Three subgroups, 4 apart" = rival_design(
    x + z / 2 + 4 * sample(3, n, TRUE) + e,
    n = 600,
    truth = 3
  )
)
