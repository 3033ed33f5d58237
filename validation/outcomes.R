# Several outcomes: the level of the EM test, false subgroups in one population
# beside BIC, and how often true classes are counted rightly.
#
#   Rscript validation/outcomes.R [pattern of the designs' names] [data sets]

source("validation/common.R")
source("inst/validation/outcome-designs.R")
options(emtest.threads = 1)
given <- commandArgs(trailingOnly = TRUE)
pattern <- c(given, "")[1]

# `options` take the place of the design's own.
run <- function(what, design, ...) {
  options <- list(...)
  design[setdiff(names(options), names(design))] <-
    options[setdiff(names(options), names(design))]
  suppressWarnings(do.call(what, design), classes = "emtest_warning")
}

# With 39 replicates a test at 0.05 is exact, and stops at the second that
# reaches the statistic.
quick <- emtest_control(replicates = 39, stop_after = 2, progress = FALSE)

rejects <- function(design) {
  run(emtest, design, m0 = 1, rivals = FALSE, control = quick)$p.value <= 0.05
}

has_subgroups <- function(design) {
  test <- run(emtest, design, m0 = 1, control = quick)
  two <- run(glmmix, design, m = 2, starts = 1)
  c(isTRUE(test$rivals$p.value[1] <= 0.05), BIC(two) < BIC(test$fits[[1]]))
}

counts_three <- function(design) {
  test <- run(emtest, design, complete = FALSE, control = quick)
  fits <- c(test$fits, list(run(glmmix, design, m = 3)))
  c(test$n_robust == 3, glance(fits[[length(fits)]])$entropy)
}

# Two classes of 200 patients. One item is all but absent from a class.
penalty_effects <- function(spread) {
  chances <- rbind(
    c(0.02, 0.3, 0.35, 0.6, 0.65, 0.5),
    c(0.3, 0.6, 0.65, 0.3, 0.35, 0.5)
  )
  design <- c(class_items(200, 2, chances), spread = spread)
  logits <- coef(run(glmmix, design), type = "matrix")
  error <- function(order) mean(abs(t(plogis(logits[, order])) - chances))
  c(max(abs(logits)) > 10, min(error(1:2), error(2:1)), rejects(design))
}

species_agreement <- function() {
  penguins <- palmerpenguins::penguins
  penguins <- penguins[!is.na(penguins$body_mass_g), ]
  test <- suppressWarnings(
    emtest(outcomes(bill_length_mm:body_mass_g) ~ 1, penguins, complete = FALSE)
  )
  classes <- predict(supported_fit(test), type = "class")
  c(test$n_robust, mclust::adjustedRandIndex(classes, penguins$species))
}

measured <- function(designs, measure, checks, count) {
  count <- as.integer(c(given[-1], count)[1])
  lapply(grep(pattern, names(designs), value = TRUE), function(name) {
    values <- measure_each(
      paste("outcomes", name, count),
      count,
      function(seed) {
        set.seed(seed)
        measure(designs[[name]]()) + 0
      }
    )
    mean_rows(checks, name, values)
  })
}

populations <- function(designs, kind) {
  checks <- paste0(c("False subgroups", "BIC prefers two"), ", ", kind)
  measured(designs, has_subgroups, checks, 200)
}

spreads <- c(0, 0.03, 0.1, 0.3, 1)
names(spreads) <- paste("spread =", spreads)
file <- "outcomes.csv"
store_table(
  c(
    measured(outcome_nulls, rejects, "Level", 1000),
    populations(developed_populations, "used in development"),
    populations(fresh_populations, "written afterwards"),
    measured(
      list("Three classes of 8 items" = function() class_items(500)),
      counts_three,
      c("Counted rightly", "Entropy"),
      200
    ),
    measured(
      lapply(spreads, function(spread) function() spread),
      penalty_effects,
      c("A logit beyond 10", "Mean error of a probability", "Power"),
      500
    ),
    measured(
      list(Penguins = function() NULL),
      function(design) species_agreement(),
      c("Verdict", "Adjusted Rand index"),
      2
    )
  ),
  file,
  if (file.exists(file.path("inst", "validation", file))) c("check", "design")
)
