# Simulated designs with several outcomes. Each is a function that draws one
# data set, and returns the arguments of emtest() and glmmix().

# `y1`, `y2` and so on, with one right-hand side.
all_outcomes <- function(columns, rhs = "1", ..., covariates = NULL) {
  data <- as.data.frame(columns)
  names(data) <- paste0("y", seq_along(data))
  formulas <- lapply(names(data), reformulate, termlabels = rhs)
  data[names(covariates)] <- covariates
  list(formula = formulas, data = data, ...)
}

# `logits` has a row for each patient and a column for each item.
answers <- function(logits) {
  (matrix(runif(length(logits)), nrow(logits)) < plogis(logits)) + 0
}

# A trait of each patient, with items from easy to hard.
trait_logits <- function(trait, loadings) {
  outer(trait, loadings) +
    outer(trait^0, seq(-1, 1, length.out = length(loadings)))
}

graded <- function(latent, cuts = c(-1.2, 0, 1.2)) {
  lapply(as.data.frame(latent), function(x) ordered(findInterval(x, cuts)))
}

normals <- function(n, count, correlation = 0) {
  sqrt(correlation) *
    rnorm(n) +
    sqrt(1 - correlation) * matrix(rnorm(n * count), n)
}

with_missing <- function(columns, share) {
  lapply(columns, function(x) replace(x, runif(length(x)) < share, NA))
}

# Yearly visits until an event or the end of follow-up. `hazard` is a function
# of the patients' own level and slope, and gives the log hazard ratio.
joint_study <- function(n, hazard, level = rnorm(n), slope = rnorm(n, 0, 0.3)) {
  time <- rweibull(n, 1.3, 9 * exp(-hazard(level, slope) / 1.3))
  end <- pmin(time, runif(n, 5, 10))
  visits <- expand.grid(year = 0:9, id = seq_len(n))
  visits <- visits[visits$year <= end[visits$id], ]
  id <- visits$id
  visits$marker <- level[id] +
    (0.1 + slope[id]) * visits$year +
    rnorm(length(id), 0, 0.5)
  visits$end <- end[id]
  visits$dead <- (time == end)[id]
  list(
    formula = list(
      marker = marker ~ year,
      death = survival::Surv(end, dead) ~ 1
    ),
    data = visits,
    family = list(death = "weibull"),
    random = ~year,
    id = quote(id)
  )
}

# Classes by items. No single trait orders the three.
class_chances <- 0.17 +
  0.66 * rbind(rep(1:0, each = 4), rep(0:1, each = 4), rep(c(1, 1, 0, 0), 2))

class_items <- function(n, classes = 3, chances = class_chances) {
  all_outcomes(answers(qlogis(chances[sample(classes, n, TRUE), ])))
}

# The model as written is true.
outcome_nulls <- list(
  "8 binary items" = function() {
    all_outcomes(answers(trait_logits(numeric(500), numeric(8))))
  },
  "6 graded items" = function() all_outcomes(graded(normals(400, 6))),
  "4 continuous outcomes" = function() all_outcomes(normals(300, 4)),
  "3 correlated outcomes, unequal variances" = function() {
    all_outcomes(
      normals(200, 3, 0.5),
      dependence = "correlated",
      variance = "unequal"
    )
  },
  "Mixed kinds, 20% missing" = function() {
    n <- 400
    columns <- c(
      as.data.frame(answers(matrix(c(-1, 0.5), n, 2, byrow = TRUE))),
      graded(normals(n, 1)),
      list(sample(c("a", "b", "c"), n, TRUE), rnorm(n), rpois(n, 4))
    )
    all_outcomes(with_missing(columns, 0.2), family = list(y6 = "poisson"))
  },
  "A trajectory and an event" = function() {
    joint_study(200, function(level, slope) 0)
  },
  "8 binary items, 2 classes" = function() c(class_items(500, 2), m0 = 2)
)

# One population that the model as written does not describe. These six were
# used to develop the rivals.
developed_populations <- list(
  "One trait" = function() {
    all_outcomes(answers(trait_logits(rnorm(500), rep(1.5, 8))))
  },
  "Two traits" = function() {
    traits <- normals(500, 2, 0.3)
    all_outcomes(answers(cbind(
      trait_logits(traits[, 1], rep(1.7, 4)),
      trait_logits(traits[, 2], rep(1.7, 4))
    )))
  },
  "A skewed trait" = function() {
    trait <- (rgamma(500, 2) - 2) / sqrt(2)
    all_outcomes(answers(trait_logits(trait, rep(1.5, 8))))
  },
  "Two redundant items" = function() {
    items <- answers(trait_logits(numeric(500), numeric(6)))
    items[, 2] <- ifelse(runif(500) < 0.9, items[, 1], 1 - items[, 1])
    all_outcomes(items)
  },
  "Skewed correlated profiles" = function() {
    all_outcomes(qgamma(pnorm(normals(300, 4, 0.5)), 3))
  },
  "A hazard that depends on the random slope" = function() {
    joint_study(250, function(level, slope) 3 * slope)
  }
)

# These were written after the rivals were fixed, and played no part in them.
fresh_populations <- list(
  "Graded items with one trait" = function() {
    all_outcomes(graded(1.5 * normals(400, 6, 0.5)))
  },
  "Three traits" = function() {
    traits <- normals(500, 3, 0.4)[, rep(1:3, each = 3)]
    all_outcomes(answers(1.8 * traits))
  },
  "Heavy-tailed profiles" = function() {
    all_outcomes(normals(250, 3, 0.4) / sqrt(rchisq(250, 5) / 5))
  },
  "Mixed kinds with one trait, 20% missing" = function() {
    n <- 400
    trait <- rnorm(n)
    columns <- c(
      as.data.frame(answers(trait_logits(trait, c(1.5, -1, 1)))),
      graded(cbind(trait + rnorm(n))),
      list(exp(0.4 * trait + rnorm(n, 0, 0.3)), rpois(n, exp(1 + 0.4 * trait)))
    )
    all_outcomes(with_missing(columns, 0.2), family = list(y6 = "poisson"))
  },
  "Items that depend on a membership covariate" = function() {
    age <- rnorm(400)
    all_outcomes(
      answers(trait_logits(age + 0.25 * age^2, rep(1, 6))),
      covariates = list(age = age),
      membership = ~age
    )
  },
  "A hazard that depends on a skewed level" = function() {
    level <- (rgamma(250, 3) - 3) / sqrt(3)
    joint_study(250, function(level, slope) 0.8 * level, level)
  }
)
