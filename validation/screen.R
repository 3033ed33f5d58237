# The level, power and verdicts of `screen = TRUE`.
#
#   Rscript validation/screen.R [a pattern for the names of the designs]

source("validation/common.R")
options(emtest.threads = 1)
invisible(loadNamespace("survival"))

# Standard normal markers. Neighbours correlate by `rho`.
draw_markers <- function(n, count, rho) {
  x <- matrix(rnorm(n * count), n)
  for (at in seq_len(count)[-1]) {
    x[, at] <- rho * x[, at - 1] + sqrt(1 - rho^2) * x[, at]
  }
  stats::setNames(data.frame(x), paste0("x", seq_len(count)))
}

outcomes <- list(
  Gaussian = list(family = "gaussian", draw = function(eta) rnorm(eta, eta)),
  Binary = list(
    family = "binomial",
    draw = function(eta) rbinom(eta, 1, plogis(eta))
  ),
  Count = list(
    family = "poisson",
    draw = function(eta) rpois(eta, exp(0.5 + eta / 2))
  ),
  Survival = list(family = "weibull", draw = function(eta) {
    time <- rweibull(eta, 1.5, exp(eta / 2))
    end <- rexp(eta, 0.3)
    survival::Surv(pmin(time, end), time <= end)
  }),
  Skewed = list(family = "gaussian", draw = function(eta) eta + rexp(eta)),
  `Heavy-tailed` = list(
    family = "gaussian",
    draw = function(eta) eta + rt(eta, 4)
  )
)

# Each is added to x1 + x2 / 2 + x3 / 2. `hidden` marks 40% of the patients.
departures <- list(
  none = function(x, hidden) 0,
  `x1 curved` = function(x, hidden) 0.4 * x$x1^2,
  `x1 varies by 1.1` = function(x, hidden) -1.1 * hidden * x$x1,
  `x1 varies by 3` = function(x, hidden) -3 * hidden * x$x1,
  `x1 and x2 vary by 2` = function(x, hidden) -2 * hidden * (x$x1 + x$x2),
  `x4 marks a shift by 4` = function(x, hidden) -4 * hidden,
  `all vary` = function(x, hidden) {
    1.3 * (hidden - 0.4) * rowSums(x) / sqrt(ncol(x))
  }
)

designs_of <- function(set, datasets, outcome, departure, markers, rho = 0) {
  # Few replicates keep the level, but cost some power.
  replicates <- c(level = 19, verdict = 19, beside = 39, power = 199)[[set]]
  data.frame(set, outcome, departure, markers, rho, datasets, replicates)
}
kinds <- names(outcomes)[1:4]
designs <- rbind(
  designs_of("power", 500, "Gaussian", names(departures)[3], 15),
  designs_of("verdict", 100, "Gaussian", names(departures)[4:6], 15, 0.5),
  designs_of("verdict", 100, kinds[3:4], names(departures)[4], 15, 0.5),
  designs_of("verdict", 500, kinds[1:2], "x1 curved", 15, c(0, 0.5)),
  designs_of(
    "verdict",
    300,
    c("Gaussian", "Skewed", "Heavy-tailed"),
    "none",
    15
  ),
  designs_of("beside", 300, "Gaussian", names(departures)[c(3, 7)], 15),
  designs_of("level", 1000, kinds, "none", 15, c(0, 0.5)),
  designs_of("level", 1000, kinds, "none", 50, c(0.5, 0))
)
keys <- c("set", "outcome", "departure", "markers", "rho")
names <- do.call(paste, designs[keys])

draw_data <- function(design, n = 400) {
  x <- draw_markers(n, design$markers, design$rho)
  # Drawn only if it is used.
  delayedAssign("hidden", rbinom(n, 1, 0.4))
  departure <- departures[[design$departure]](x, hidden)
  if (grepl("marks", design$departure)) {
    x$x4 <- x$x4 + 2.5 * hidden
  }
  x$y <- outcomes[[design$outcome]]$draw(x$x1 + (x$x2 + x$x3) / 2 + departure)
  x
}

answers <- function(design) {
  data <- draw_data(design)
  test <- function(formula, screen) {
    suppressWarnings(
      emtest(
        formula,
        data,
        outcomes[[design$outcome]]$family,
        m0 = 1,
        rivals = design$set == "verdict",
        screen = screen,
        replicates = design$replicates,
        # So many that reach the statistic settle a test at 0.05.
        stop_after = (design$replicates + 1) / 20
      ),
      classes = "emtest_warning"
    )
  }
  screened <- test(y ~ ., TRUE)
  chosen <- screened$screen$term[screened$screen$chosen]
  varying <- intersect(strsplit(design$departure, " ")[[1]], names(data))
  c(
    rejects = screened$p.value <= 0.05,
    unscreened = if (design$set == "beside") {
      test(y ~ ., FALSE)$p.value <= 0.05
    } else {
      NA
    },
    subgroups = if (design$set == "verdict") {
      isTRUE(screened$rivals$p.value <= 0.05)
    } else {
      NA
    },
    right_terms = if (grepl("by", design$departure)) {
      min(screened$p.value, screened$membership_tests$p.value) <= 0.05 &&
        setequal(chosen, varying)
    } else {
      NA
    }
  ) +
    0
}

for (row in grep(c(commandArgs(TRUE), "")[1], names)) {
  design <- designs[row, ]
  # A design's seeds follow from its name, so none was chosen.
  first <- 1000 * sum(utf8ToInt(names[row]))
  found <- measure_each(paste("screen", names[row]), design$datasets, \(seed) {
    set.seed(first + seed)
    answers(design)
  })
  store_table(list(data.frame(design, t(colMeans(found)))), "screen.csv", keys)
}
