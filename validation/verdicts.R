# The answers of emtest() on the stored designs of the rival test.

source("inst/validation/rival-designs.R")
options(emtest.threads = 1)
# Each worker would otherwise load it again.
loadNamespace("survival")

all_designs <- c(
  development_designs,
  later_designs,
  power_designs,
  gradual_designs,
  gradual_power_designs,
  clinical_designs,
  rule_designs,
  hidden_designs,
  tempting_designs
)

# On these, the number of subgroups is counted too.
counted <- c(
  "Shift of 4, skewed errors",
  "Shift of 4, curved effect",
  "Three subgroups, 4 apart"
)

# emtest() on a new data set of the design.
test_design <- function(design, ...) {
  data <- draw_rival_data(design)
  suppressWarnings(
    rlang::inject(emtest(
      design$model,
      data,
      design$family,
      !!!if ("id" %in% names(data)) alist(id = id), # nolint.
      !!!list(...)
    )),
    classes = "emtest_warning"
  )
}

# With 19 replicates, the first that reaches the statistic settles a test at
# 0.05.
answers <- function(design, most) {
  test <- test_design(design, max_m0 = most, replicates = 19, stop_after = 1)
  c(test$n_subgroups, test$n_robust, lead_over_rival(test))
}

# A row of those for each of `count` data sets, cached under the `label`.
design_answers <- function(name, label, count, most) {
  # A design's seeds follow from its name, so none was chosen.
  first <- 1000 * sum(utf8ToInt(name))
  measure_each(paste("rivals", label, name), count, function(seed) {
    set.seed(first + seed)
    answers(all_designs[[name]], most)
  })
}
