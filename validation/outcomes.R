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

# With 39 replicates a test at 0.05 is exact, and stops at the second that reaches
# the statistic.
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
    )
  ),
  file,
  if (file.exists(file.path("inst", "validation", file))) c("check", "design")
)
