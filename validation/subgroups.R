# How well describe_subgroups() recovers other variables, and how pooled
# imputations compare with the complete data.

source("validation/common.R")
options(emtest.threads = 1)

# Simulated patients. The second subgroup is 5 years older and more often ill.
draw <- function(n, gap, marker = 0) {
  data <- data.frame(x = rnorm(n), marker = rnorm(n), active = rep(0:1, n / 2))
  second <- runif(n) < plogis(-0.4 + marker * data$marker)
  data$y <- gap * second + data$x + 0.5 * data$active + rnorm(n)
  data$change <- gap * second * data$active + rnorm(n)
  data$age <- 50 + 5 * second + 8 * (rexp(n) - 1)
  data$ill <- runif(n) < 0.2 + 0.3 * second
  data$noise <- rexp(n)
  data$site <- sample(c("a", "b", "c"), n, TRUE, c(0.6, 0.3, 0.1))
  data
}

designs <- list(
  "Two levels" = list(y ~ 1 | x + active, gap = 2.35),
  "Two levels, with a marker" = list(
    y ~ 1 | x + active,
    gap = 2.1,
    marker = 1.5
  ),
  "Responders in a trial" = list(change ~ 0 + active, gap = 6)
)

describe_one <- function(design, seed) {
  set.seed(seed)
  data <- draw(500, design$gap, c(design$marker, 0)[1])
  fit <- suppressWarnings(glmmix(
    design[[1]],
    data,
    membership = if (!is.null(design$marker)) ~marker
  ))
  fit <- reorder(fit, rownames(coef(fit, "matrix"))[1])
  described <- suppressWarnings(
    describe_subgroups(fit, ~ age + ill + noise + site + active, data)
  )
  causes <- vapply(described$notes, `[[`, "", "cause")
  rows <- described$estimates[c(1:2, 5:6), ]
  truth <- c(50, 55, 0.2, 0.5)
  class <- suppressWarnings(predict(fit, type = "class"))
  by_class <- function(values) diff(tapply(values, factor(class, 1:2), mean))
  tied <- length(unique(class)) == 2 &&
    suppressWarnings(chisq.test(class, data$active)$p.value <= 0.05)
  c(
    entropy = glance(fit)$entropy,
    diff(rows$estimate)[c(1, 3)] / c(5, 0.3) - 1,
    by_class(data$age) / 5 - 1,
    colMeans(matrix(rows$conf.low <= truth & truth <= rows$conf.high, 2)),
    (described$tests$p.value[3:5] <= 0.05) %in% TRUE,
    tied,
    "membership_lacking" %in% causes
  )
}

checks <- c(
  "Entropy",
  "Relative bias: difference in age",
  "Relative bias: difference in a share",
  "Relative bias: age, by likeliest class",
  "Coverage: mean age",
  "Coverage: a share",
  "Rejections: an unrelated number",
  "Rejections: three unrelated categories",
  "Rejections: the randomised arm",
  "Rejections: the arm, by likeliest class",
  "Needless warning of a covariate that membership lacks"
)

store_table(
  lapply(names(designs), function(name) {
    values <- measure_each(paste("describe", name), 1000, function(seed) {
      describe_one(designs[[name]], seed)
    })
    mean_rows(checks, name, values)
  }),
  "describe.csv"
)

# A later outcome that 10% of the first subgroup lack, and 60% of the second.
# Its share is 10% and 65% there, and its mean 50 and 55.
incomplete_one <- function(design, seed) {
  set.seed(seed)
  data <- data.frame(x = rnorm(500), marker = rnorm(500))
  second <- runif(500) < plogis(-0.4 + design$marker * data$marker)
  data$y <- design$gap * second + data$x + rnorm(500)
  data$score <- 50 + 5 * second + 8 * (rexp(500) - 1)
  data$relapse <- runif(500) < 0.1 + 0.55 * second
  data[runif(500) < 0.1 + 0.5 * second, c("score", "relapse")] <- NA
  fit <- suppressWarnings(
    glmmix(y ~ 1 | x, data, membership = if (design$marker > 0) ~marker)
  )
  fit <- reorder(fit, "(Intercept)")
  rows <- suppressWarnings(
    describe_subgroups(fit, ~ score + relapse, data)
  )$estimates[c(1:2, 5:6), ]
  truth <- c(50, 55, 0.1, 0.65)
  c(
    glance(fit)$entropy,
    diff(rows$estimate)[c(1, 3)] / c(5, 0.55) - 1,
    (rows$conf.low <= truth & truth <= rows$conf.high) %in% TRUE
  )
}

incomplete_designs <- list(
  "Overlapping" = list(gap = 2.35, marker = 0),
  "Overlapping, with a marker" = list(gap = 2.1, marker = 1.5),
  "Far apart" = list(gap = 10, marker = 0)
)
store_table(
  lapply(names(incomplete_designs), function(name) {
    values <- measure_each(paste("incomplete", name), 1000, function(seed) {
      incomplete_one(incomplete_designs[[name]], seed)
    })
    mean_rows(
      c(
        "Entropy",
        paste("Relative bias: difference in a", c("mean", "share")),
        paste0(
          "Coverage: a ",
          rep(c("mean", "share"), each = 2),
          c(", 10% missing", ", 60% missing")
        )
      ),
      name,
      values
    )
  }),
  "incomplete.csv"
)

# Equal shares, so that the subgroups' numbers change between imputations. The
# slopes of x are 1 and 0, and 20% of one covariate is missing.
impute_one <- function(missing, seed) {
  set.seed(seed)
  complete <- data.frame(x = rnorm(400), z = rnorm(400))
  second <- rep(0:1, 200)
  complete$y <- 4 * second + (1 - second) * complete$x + complete$z + rnorm(400)
  complete$aid <- complete[[missing]] + rnorm(400, sd = 0.5)
  data <- complete
  data[[missing]][sample(400, 80)] <- NA
  quiet <- function(code) suppressWarnings(code, classes = "emtest_warning")
  imputed <- mice::mice(data, printFlag = FALSE)
  fits <- quiet(glmmix(y ~ x | z, imputed))
  apart <- lapply(mice::complete(imputed, "all"), function(data) {
    quiet(glmmix(y ~ x | z, data))
  })
  pooled <- quiet(mice::pool(fits))$pooled
  pooled <- pooled$estimate[order(pooled$component, pooled$term)]
  whole <- coef(reorder(quiet(glmmix(y ~ x | z, complete)), fits$analyses[[1]]))
  gaps <- function(b) c(abs(b[3] - b[1]), abs(b[4] - b[2]), b[5])
  c(
    gaps(whole),
    gaps(pooled),
    gaps(rowMeans(sapply(apart, coef)))[1]
  )
}

quantities <- c("Gap in intercepts", "Gap in slopes", "Shared slope")
store_table(
  lapply(c(z = "z", x = "x"), function(missing) {
    values <- measure_each(paste("impute", missing), 100, function(seed) {
      impute_one(missing, seed)
    })
    mean_rows(
      c(
        paste0(quantities, rep(c(": complete data", ": pooled"), each = 3)),
        "Gap in intercepts: averaged without lining up"
      ),
      if (missing == "z") {
        "Shared covariate missing"
      } else {
        "Varying covariate missing"
      },
      values
    )
  }),
  "imputed.csv"
)
