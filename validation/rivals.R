# How often emtest() reports subgroups, with and without its rivals: in one
# population, and where there are subgroups.
#
#   Rscript validation/rivals.R [pattern of the designs' names]

source("validation/common.R")
source("inst/validation/rival-designs.R")
options(emtest.threads = 1)
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# With 19 replicates, the first that reaches the statistic settles a test at
# 0.05.
answers <- function(design, most) {
  data <- draw_rival_data(design)
  test <- suppressWarnings(
    rlang::inject(emtest(
      design$model,
      data,
      design$family,
      !!!if ("id" %in% names(data)) alist(id = id), # nolint.
      max_m0 = most,
      replicates = 19,
      stop_after = 1
    )),
    classes = "emtest_warning"
  )
  c(test$n_subgroups, test$n_robust)
}

measure_designs <- function(designs, set, count, exact = FALSE) {
  measure_design <- function(name) {
    design <- designs[[name]]
    # A design's seeds follow from its name, so none was chosen.
    first <- 1000 * sum(utf8ToInt(name))
    counts <- measure_each(paste("rivals", set, name), count, function(seed) {
      set.seed(first + seed)
      answers(design, if (exact) design$truth else 1)
    })
    rates <- colMeans(if (exact) counts == design$truth else counts > 1)
    message(name, ": ", toString(rates))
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

counted <- c(
  "Shift of 4, skewed errors",
  "Shift of 4, curved effect",
  "Three subgroups, 4 apart"
)
store_table(
  c(
    measure_designs(
      power_designs[names(power_designs) != counted[3]],
      "power",
      200
    ),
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
