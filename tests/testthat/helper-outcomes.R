# Data with several outcomes, and their likelihoods in plain R.

# The answers of 216 people to four items (Stouffer and Toby, 1951).
stouffer_toby <- function() {
  data <- expand.grid(D = 0:1, C = 0:1, B = 0:1, A = 0:1)
  data$n <- c(20, 2, 9, 2, 6, 1, 4, 1, 38, 7, 24, 6, 25, 6, 23, 42)
  data
}

pbc_visits <- function() {
  data <- survival::pbcseq
  data$year <- data$day / 365.25
  data$years <- data$futime / 365.25
  data$dead <- data$status == 2
  data
}

pbc_joint <- function(m, ..., data = pbc_visits()) {
  glmmix(
    list(
      bili = log(bili) ~ year,
      death = survival::Surv(years, dead) ~ 1 | age
    ),
    data,
    family = list(death = "weibull"),
    id = id, # nolint: object_usage_linter.
    random = ~year,
    m = m,
    ...
  )
}

# Simulated patients in two subgroups, with an outcome of each everyday kind.
symptoms <- function(n = 300, seed = 1) {
  withr::local_seed(seed)
  truth <- sample(2, n, TRUE, c(0.6, 0.4))
  crp <- rnorm(n, 2.5 * truth)
  data.frame(
    truth,
    age = rnorm(n, truth),
    cough = runif(n) < c(0.2, 0.8)[truth],
    fever = factor(ifelse(runif(n) < c(0.7, 0.2)[truth], "yes", "no")),
    grade = cut(
      rnorm(n, 1.5 * truth),
      c(-Inf, 1.5, 3, Inf),
      c("I", "II", "III"),
      ordered_result = TRUE
    ),
    site = sample(c("a", "b", "c"), n, TRUE),
    crp,
    albumin = 0.5 * crp + rnorm(n),
    visits = rpois(n, 2 * truth)
  )
}

# `count` binary items, as columns V1, V2 and so on, at patients by items of
# logits.
binary_items <- function(logits) {
  as.data.frame(
    (array(runif(length(logits)), dim(logits)) < plogis(logits)) + 0
  )
}

# The mean of `density(z)` over a standard normal z, on the grid of one trait.
over_trait <- function(density) {
  nodes <- 0.3 * (-14:14)
  Reduce(`+`, Map(`*`, proportions(dnorm(nodes)), lapply(nodes, density)))
}

# A missing outcome leaves the product alone.
or_one <- function(density) replace(density, is.na(density), 1)
