# How often emtest() reports subgroups, with and without its rivals: in one
# population, and where there are subgroups.
#
#   Rscript validation/rivals.R [pattern of the designs' names]

source("validation/common.R")
source("validation/verdicts.R")
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

measure_designs <- function(designs, set, count, exact = FALSE) {
  measure_design <- function(name) {
    design <- designs[[name]]
    counts <- design_answers(name, set, count, if (exact) design$truth else 1)
    # The supported fit must never be behind the rival that it is said to beat.
    behind <- sum(counts[, 3] < 0, na.rm = TRUE)
    counts <- counts[, 1:2]
    rates <- colMeans(if (exact) counts == design$truth else counts > 1)
    message(name, ": ", toString(rates), "; behind the rival: ", behind)
    data.frame(
      set,
      design = name,
      n = design$n,
      in_rival = design$in_rival,
      datasets = count,
      alone = rates[1],
      with_rivals = rates[2]
    )
  }
  lapply(grep(pattern, names(designs), value = TRUE), measure_design)
}

store_table(
  c(
    measure_designs(
      power_designs[names(power_designs) != counted[3]],
      "power",
      200
    ),
    measure_designs(hidden_designs, "hidden", 100),
    measure_designs(tempting_designs, "tempting", 500),
    measure_designs(later_designs, "later", 500),
    measure_designs(development_designs, "development", 500),
    measure_designs(gradual_power_designs, "power", 200),
    measure_designs(gradual_designs, "gradual", 500),
    measure_designs(clinical_designs, "clinical", 500),
    measure_designs(power_designs[counted], "number", 60, exact = TRUE)
  ),
  "rivals.csv",
  if (nzchar(pattern)) c("set", "design")
)
