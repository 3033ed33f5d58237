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
      # Patients with some visits each. u and v are their own standard normal
      # values, and `second` says whether they are in a subgroup of 40%.
      visits = function(count) {
        id <- (seq_len(n) - 1) %/% count + 1
        list(
          id = id,
          time = (seq_len(n) - 1) %% count,
          u = stats::rnorm(max(id))[id],
          v = stats::rnorm(max(id))[id],
          second = (stats::runif(max(id)) < 0.4)[id]
        )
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
  "Steep curve, little noise" = rival_design(
    exp(1.2 * x) + e / 2,
    y ~ x,
    n = 300,
    in_rival = FALSE
  ),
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
  "Exponential errors, one covariate" = rival_design(
    x + rexp(n),
    y ~ x,
    n = 100,
    in_rival = FALSE
  ),
  "Logistic errors" = rival_design(
    x + rlogis(n),
    y ~ x,
    n = 2000,
    in_rival = FALSE
  ),
  "A plateau" = rival_design(
    1.5 * pmin(x, 0.3) + z / 2 + 0.8 * e,
    n = 250,
    in_rival = FALSE
  ),
  "Six covariates, squared sum" = rival_design(
    (3 + (x + z + a - b + c - d) / 4)^2 / 4 + 0.5 * e,
    y ~ x + z | a + b + c + d,
    n = 300
  ),
  "Detection limit, heavy tails" = rival_design(
    pmax(x + z / 2 + rt(n, 7), -1),
    n = 200
  ),
  "A score from 0 to 12" = rival_design(
    pmin(pmax(round(4 + 2 * x + z / 2 + 2.2 * e), 0), 12),
    n = 250,
    in_rival = FALSE
  ),
  "Pima covariates, Gamma response" = rival_design(
    rgamma(n, 6) * exp(0.25 * bmi + 0.2 * age),
    y ~ bmi | age,
    n = 250,
    covariates = rows_of(MASS::Pima.te[c("bmi", "age")]),
    in_rival = FALSE
  ),
  "Weibull response, analysed as Gamma" = rival_design(
    rweibull(n, 3, exp(x / 2)),
    y ~ x,
    Gamma("log"),
    n = 250,
    in_rival = FALSE
  ),
  "Binary: Boston covariates, root" = binary_design(
    plogis(3 * sqrt(lstat + 1.7) - 4 - rm / 2),
    model = y ~ lstat | rm,
    n = 500,
    covariates = rows_of(MASS::Boston[c("lstat", "rm")]),
    in_rival = FALSE
  ),
  "Binary: a risk that stops at 80%" = binary_design(
    0.8 * plogis(2 * a + b),
    n = 500,
    in_rival = FALSE
  ),
  "Trials: normal effect for each row" = rival_design(
    trials_of(15, plogis(0.3 + x + 0.7 * e)),
    y ~ x,
    "binomial",
    n = 200,
    in_rival = FALSE
  ),
  "Trials: cloglog link, square" = rival_design(
    trials_of(10, 1 - exp(-exp(-0.7 + 0.8 * x - 0.15 * x^2))),
    y ~ x,
    "binomial",
    n = 150
  ),
  "Counts: excess zeros" = rival_design(
    rpois(n, exp(1.3 + x / 2 + z / 4)) * group(0.75),
    family = "poisson",
    n = 200
  ),
  "Counts: log-normal rates" = rival_design(
    rpois(n, exp(1.2 + x / 2 + 0.5 * e)),
    y ~ x,
    "poisson",
    n = 500,
    in_rival = FALSE
  ),
  "Counts: negative binomial, straight mean" = rival_design(
    rnbinom(n, 4, mu = 6 + 1.3 * pmax(x, -4)),
    y ~ x,
    "poisson",
    n = 200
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

# A design with five visits of each patient, which is analysed with `id` alone.
visit_design <- function(response, ..., model = y ~ time) {
  design <- rival_design(NULL, model, ...)
  design$covariates <- quote(visits(5))
  design$response <- substitute(response)
  design
}

# One population each, whose patients differ by degrees.
gradual_designs <- list(
  "Visits: random intercepts" = visit_design(u + 0.3 * time + e),
  "Visits: random intercepts and slopes" = visit_design(
    u + (0.3 + 0.4 * v) * time + e
  ),
  "Visits: binary, random intercepts" = visit_design(
    rbinom(n, 1, plogis(1.5 * u + 0.3 * time - 0.5)),
    family = "binomial"
  ),
  "Visits: skewed intercepts" = visit_design(
    exp(u / 2) * 2 + 0.3 * time + e,
    in_rival = FALSE
  ),
  "Visits: skewed slopes" = visit_design(
    u + exp(v / 2) * time + e,
    n = 750,
    in_rival = FALSE
  ),
  "Visits: uniform intercepts" = visit_design(
    5 * pnorm(u) + 0.3 * time + e,
    in_rival = FALSE
  ),
  "Visits: intercepts cut off at 1.5 sd" = visit_design(
    4 * qnorm(0.067 + 0.866 * pnorm(u)) + 0.3 * time + e,
    n = 2000,
    in_rival = FALSE
  ),
  "Visits: counts with gamma rates" = visit_design(
    rpois(n, 5 * qgamma(pnorm(u), 2, 2)),
    family = "poisson",
    in_rival = FALSE
  ),
  "Counts: log-normal rates, as negative binomial" = rival_design(
    rpois(n, exp(1.5 + x / 2 + e)),
    y ~ x,
    "negbin",
    n = 500
  )
)

gradual_power_designs <- list(
  "Visits: slopes 4 apart, 150 patients" = visit_design(
    u + 0.25 * (v + 4 * second) * time + e / 2,
    n = 750,
    truth = 2
  )
)

# A trial with the arm x and a covariate z, followed for two to five years.
# `time` is the expression that draws the event times, in which `unit` is
# standard exponential.
trial_design <- function(time, ..., model = y ~ x | z, family = "weibull") {
  design <- rival_design(NULL, model, family, 500, ...)
  design$covariates <- quote(list(x = rep(0:1, n / 2), unit = rexp(n)))
  design$response <- bquote(local({
    time <- .(substitute(time))
    end <- runif(n, 2, 5)
    survival::Surv(pmin(time, end), time <= end)
  }))
  design
}

# One population each, with a survival time or a graded score.
clinical_designs <- list(
  "Weibull: log-normal times" = trial_design(exp(0.3 + x / 2 + z / 2 + e)),
  "Weibull: gamma frailty" = trial_design(
    1.5 * (unit / rgamma(n, 1) * exp(x / 2 - z / 2))^(1 / 1.5),
    in_rival = FALSE
  ),
  # The hazard ratio is 0.25 in the first year, and 1 after it.
  "Weibull: an effect that wanes" = trial_design(
    local({
      spent <- 2 * unit * exp(-z / 2)
      ifelse(x == 0, spent, pmin(4 * spent, spent + 0.75))^(1 / 1.3)
    }),
    in_rival = FALSE
  ),
  "Ordinal: cloglog link, changing spread" = rival_design(
    ordered(findInterval(
      x + z / 2 + exp(0.3 * x) * log(rexp(n)),
      c(-2, -1, 0, 1)
    )),
    family = "ordinal"
  )
)

# Designs that each put one special rule of the rival test to work.
rule_designs <- list(
  "A step" = rival_design(x + 3 * (z > 0.3) + e / 2, n = 200),
  "Three outliers" = rival_design(
    x + e + 5 * (seq_len(n) <= 3),
    y ~ x,
    n = 150
  ),
  "Square, 60 patients" = rival_design(x + x^2 + z / 2 + e, n = 60),
  "A score of about three values" = rival_design(
    round(x / 3 + 0.5 * e),
    y ~ x,
    n = 200
  ),
  "Shift of 4, a floor that holds 20%" = rival_design(
    pmax(x / 2 + z / 2 + 4 * group(0.4) + e, -0.5),
    truth = 2
  ),
  "Visits: noise that differs by patient" = visit_design(
    u + 0.3 * time + exp(0.4 * v) * e
  ),
  "Visits: log-normal outcome" = visit_design(exp(
    0.6 * u + 0.1 * time + 0.3 * e
  )),
  "Shift of 3, eight covariates" = rival_design(
    x + 3 * group(0.4) + e,
    y ~ x | z + a + b + c + d + f + g,
    n = 300,
    truth = 2
  ),
  "Shift of 3.5, a site of two patients" = rival_design(
    x + 3.5 * group(0.4) + e,
    y ~ x | z,
    n = 200,
    covariates = list(z = factor(c(3, 3, rep_len(1:2, n - 2)))),
    truth = 2
  ),
  "Gamma: means 3 times apart, inverse link" = rival_design(
    rgamma(n, 10, 10) * exp(x / 2) * 3^group(0.4),
    y ~ x,
    "Gamma",
    n = 200,
    truth = 2
  ),
  "Visits: intercepts 3.5 apart" = visit_design(
    u + 3.5 * second + 0.3 * time + e / 2,
    n = 750,
    truth = 2
  ),
  "Visits: two levels without random effects" = visit_design(
    1.5 * second + 0.3 * time + e,
    n = 300,
    truth = 2
  )
)

# A design in which the level of the marker x differs between two subgroups. The
# second has this `share` of the patients, and a mean of x that is `apart`
# higher.
marker_design <- function(response, share, apart, ..., visits = NULL, n = 300) {
  design <- rival_design(NULL, ..., n = n)
  design$response <- substitute(response)
  design$covariates <- if (is.null(visits)) {
    bquote(local({
      second <- group(.(share))
      list(second = second, x = x + .(apart) * second)
    }))
  } else {
    bquote(within(visits(.(visits)), x <- v + .(apart) * second))
  }
  design
}

# The first row's value is ten times what it should be, or the first three are
# raised by these `amounts`.
mistyped <- function(y) bquote(.(substitute(y)) * c(10, rep(1, n - 1)))
raised <- function(y, amounts = c(25, 40, 60)) {
  bquote(.(substitute(y)) + c(.(amounts), numeric(n - 3)))
}
wild_design <- function(response, design) {
  replace(design, "response", list(response))
}

row_design <- function(...) rival_design(NULL, y ~ x, ..., n = 300)
two_levels <- list(
  rows = row_design(truth = 2),
  counts = row_design("poisson", truth = 2),
  visits = visit_design(NULL, truth = 2)
)

# Real subgroups, which the marker's level or a few wild values can hide.
hidden_designs <- list(
  "Marker 2 apart, shift of -4" = marker_design(
    0.3 * x - 4 * second + e,
    0.5,
    2,
    y ~ x,
    truth = 2
  ),
  "Marker 2.5 apart, shift of -4" = marker_design(
    0.5 * x - 4 * second + e,
    0.4,
    2.5,
    y ~ x,
    truth = 2
  ),
  "Marker 1.5 apart, shift of 3" = marker_design(
    0.3 * x + 3 * second + e,
    0.5,
    1.5,
    y ~ x,
    truth = 2
  ),
  "Counts: marker 2 apart" = marker_design(
    rpois(n, exp(3 + 0.08 * x - 1.2 * second)),
    0.5,
    2,
    y ~ x,
    "poisson",
    truth = 2
  ),
  "Visits: marker 2 apart" = marker_design(
    0.3 * x - 4 * second + 0.3 * time + u + e / 2,
    0.4,
    2,
    y ~ time + x,
    visits = 4,
    n = 1200,
    truth = 2
  ),
  "Shift of 4, a value times 10" = wild_design(
    mistyped(20 + x + 4 * group(0.4) + e),
    two_levels$rows
  ),
  "Shift of 4, three values raised" = wild_design(
    raised(20 + x + 4 * group(0.4) + e),
    two_levels$rows
  ),
  "Counts: a value times 10" = wild_design(
    mistyped(rpois(n, exp(2.8 + 0.1 * x + 0.8 * group(0.4)))),
    two_levels$counts
  ),
  "Counts: three values raised" = wild_design(
    raised(rpois(n, exp(2.8 + 0.1 * x + 0.8 * group(0.4))), c(125, 200, 300)),
    two_levels$counts
  ),
  "Visits: a value times 10" = wild_design(
    mistyped(20 + u / 2 + 4 * second + 0.3 * time + e),
    two_levels$visits
  ),
  "Visits: three values raised" = wild_design(
    raised(20 + u / 2 + 4 * second + 0.3 * time + e),
    two_levels$visits
  )
)

# One population each, which tempts the second look or the search for wild rows.
tempting_designs <- list(
  "A marker with two peaks" = marker_design(x + e, 0.5, 3, y ~ x),
  "A marker with two peaks, a plateau" = marker_design(
    2 * tanh(x - 1.5) + e,
    0.5,
    3,
    y ~ x,
    in_rival = FALSE
  ),
  "Counts: a marker with two peaks, overdispersed" = marker_design(
    rnbinom(n, 5, mu = exp(1 + 0.3 * x)),
    0.4,
    3,
    y ~ x,
    "poisson"
  ),
  "t errors, 1.5 df" = rival_design(x + rt(n, 1.5), y ~ x, n = 300),
  "Log-normal errors" = rival_design(
    x + exp(e),
    y ~ x,
    n = 300,
    in_rival = FALSE
  ),
  "Gamma errors, a value times 10" = wild_design(
    mistyped(20 + x + skewed(8)),
    row_design(in_rival = FALSE)
  ),
  "Two arms, one value of 99" = rival_design(
    replace(5 + x + e, 1, 99),
    y ~ x + a,
    n = 120,
    covariates = list(a = gl(2, 60)),
    in_rival = FALSE
  ),
  "A code of 99 in 5%" = rival_design(
    ifelse(group(0.05), 99, 20 + x + e),
    y ~ x,
    n = 300,
    in_rival = FALSE
  )
)
