# The level and power of effect_modifiers(), and how often it names a marker.
#
#   Rscript validation/modifiers.R [pattern of the designs' names]

source("validation/common.R")
options(emtest.threads = 1)
invisible(loadNamespace("survival"))
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# Neighbouring markers correlate by 0.5 on the normal scale, which `w` has. Of
# 30, the first 22 are uniform and the others binary.
draw_markers <- function(n, count) {
  w <- matrix(rnorm(n * count), n) %*%
    chol(0.5^abs(outer(1:count, 1:count, "-")))
  z <- pnorm(w)
  z[, -(1:22)] <- z[, -(1:22)] > 0.5
  colnames(z) <- paste0("z", seq_len(count))
  list(z = as.data.frame(z), w = w)
}

# `y` is an expression in the markers, the treatment `t`, the usual prognosis
# `eta` and a normal error `e`.
trial <- function(
  y,
  family = "gaussian",
  set = "level",
  n = 500,
  markers = 30,
  arms = c(1, 1),
  visits = 1,
  sites = 1
) {
  c(mget(setdiff(names(formals()), "y")), y = substitute(y))
}

binary <- function(eta) rbinom(length(eta), 1, plogis(eta))
counts <- function(eta) rnbinom(length(eta), mu = exp(eta), size = 2)
grades <- function(eta) {
  ordered(findInterval(eta + rlogis(length(eta)), c(-1.5, 0, 1, 2)))
}
times <- function(eta) {
  time <- (rexp(length(eta)) / exp(eta))^(1 / 1.3)
  end <- runif(length(eta), 0, 3)
  survival::Surv(pmin(time, end), time <= end)
}
curve <- function(w) (w^2 - 1) / 2

designs <- list(
  "Gaussian" = trial(eta + 0.2 * t + e),
  "Gaussian, 2:1, unequal variances, curve" = trial(
    eta + 2 * curve(w[, 5]) + 0.5 * t + (2 - t) * e,
    arms = 1:2
  ),
  "Gaussian, 150 patients, 10 markers, 2:1, unequal variances" = trial(
    z1 + 0.5 * t + (2 - t) * e,
    n = 150,
    markers = 10,
    arms = 1:2
  ),
  "Gaussian, 100 patients" = trial(eta + 0.5 * t + e, n = 100),
  "Gaussian, three arms, skewed" = trial(
    eta + 0.3 * t + rexp(n),
    arms = c(1, 1, 1)
  ),
  "Binary" = trial(binary(eta + 0.4 * t), "binomial"),
  "Binary, 2:1, curve" = trial(
    binary(eta + curve(w[, 5]) + 0.4 * t),
    "binomial",
    arms = 1:2
  ),
  "Overdispersed counts as Poisson, 2:1, curve" = trial(
    counts(eta / 2 + sin(2 * w[, 5]) / 2 + 0.3 * t),
    "poisson",
    arms = 1:2
  ),
  "Ordinal, 2:1, curve" = trial(
    grades(eta + curve(w[, 5]) + 0.4 * t),
    "ordinal",
    arms = 1:2
  ),
  "Survival, 2:1, curve" = trial(
    times(eta / 2 + curve(w[, 5]) / 2 - 0.3 * t),
    "proportional_hazards",
    arms = 1:2
  ),
  "Survival, 200 patients, 3 markers and 15 sites" = trial(
    times(z1 - 0.5 * t),
    "proportional_hazards",
    n = 200,
    markers = 3,
    sites = 15
  ),
  "Four visits, with id alone" = trial(
    eta + 0.3 * t + rnorm(n)[id] + e,
    n = 200,
    visits = 4
  ),
  "A threshold in one marker" = trial(
    eta + 0.8 * t * (z1 > 0.5) + e,
    set = "power"
  ),
  "A trend in one marker" = trial(eta + 1.2 * t * z10 + e, set = "power"),
  "Two markers together" = trial(
    eta + 0.8 * t * (z10 > 0.4) * z27 + e,
    set = "power"
  ),
  "Binary, a threshold" = trial(
    binary(eta + t * (1.8 * (z10 > 0.5) - 0.5)),
    "binomial",
    "power"
  ),
  "All of nine markers, alike" = trial(
    z1 + 0.05 * t * rowSums(w) + e,
    set = "power",
    markers = 9
  ),
  "All of nine markers, in turn up and down" = trial(
    z1 + 0.16 * t * drop(w %*% (-1)^(1:9)) + e,
    set = "power",
    markers = 9
  )
)

draw_trial <- function(design) {
  markers <- draw_markers(design$n, design$markers)
  id <- rep(seq_len(design$n), each = design$visits)
  arm <- sample(length(design$arms), design$n, TRUE, design$arms)
  data <- cbind(markers$z, t = arm - 1)[id, ]
  helpers <- list(
    n = design$n,
    id = id,
    w = markers$w[id, ],
    e = rnorm(length(id)),
    eta = 2 * data$z1 + data[["z25"]] - 1.5
  )
  data$y <- eval(design$y, c(data, helpers))
  data$t <- factor(data$t)
  data$site <- if (design$sites > 1) gl(design$sites, 1, design$n)
  if (design$visits > 1) cbind(data, id) else data
}

# The usual test: all products at once, in a model with all markers.
joint_p_value <- function(data, family) {
  full <- glm(y ~ t * ., family, data)
  test <- if (family == "gaussian") "F" else "Chisq"
  anova(glm(y ~ ., family, data), full, test = test)[
    2,
    if (test == "F") 6 else 5
  ]
}

measure_design <- function(name, count = 1000) {
  design <- designs[[name]]
  # A design's seeds follow from its name, so none was chosen.
  first <- 1000 * sum(utf8ToInt(name))
  found <- measure_each(paste("modifiers", name), count, function(seed) {
    set.seed(first + seed)
    data <- draw_trial(design)
    result <- suppressWarnings(
      rlang::inject(effect_modifiers(
        y ~ t,
        data,
        design$family,
        !!!if (design$visits > 1) alist(id = id), # nolint.
        draws = 999
      )),
      classes = "emtest_warning"
    )
    is_plain <- design$family %in%
      c("gaussian", "binomial") &&
      design$visits == 1
    joint <- if (is_plain) joint_p_value(data, design$family)
    c(result$p.value, result$markers$p.adjusted[1], c(joint, NA)[1])
  })
  rates <- colMeans(found <= 0.05)
  message(name, ": ", toString(rates))
  data.frame(
    set = design$set,
    design = name,
    datasets = count,
    rejected = rates[1],
    named = rates[2],
    all_products = rates[3]
  )
}

store_table(
  lapply(grep(pattern, names(designs), value = TRUE), measure_design),
  "modifiers.csv",
  if (nzchar(pattern)) "design"
)
