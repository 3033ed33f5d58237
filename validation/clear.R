# The verdict of a call with the default replicates, and whether its shortcuts
# decide as the full test would. Wherever one settles a test that has only to
# decide, the full test is made too, on the same replicates.

source("validation/common.R")
source("validation/verdicts.R")

one_population <- c(
  "Normal errors",
  "t errors, 5 df",
  "Gamma errors",
  "Changing spread",
  "Square",
  "Gradually varying slope",
  "Steep curve, little noise",
  "Binary: square",
  "Binary: a risk that stops at 80%",
  "Counts: excess zeros",
  "Weibull: gamma frailty",
  "Visits: random intercepts"
)
two_subgroups <- c(
  "Shift of 3 in half",
  "Shift of 4, skewed errors",
  "Opposite slopes",
  "Binary: opposite slopes"
)

package <- asNamespace("emtest")
shortcut <- package$clear_outcome
# Whether the shortcut and the full test rejected, a row for each test.
decisions <- NULL

utils::assignInNamespace(
  "clear_outcome",
  function(job, statistics_of) {
    outcome <- shortcut(job, statistics_of)
    if (!is.null(outcome) && !is.null(job$control$decide_at)) {
      values <- package$run_replicates(job)
      last <- utils::tail(values, 1)
      full <- package$bootstrap_p(last, job$observed, job$control)
      p_values <- c(utils::tail(outcome$p.value, 1), full$p.value)
      decisions <<- rbind(decisions, package$rejects(p_values, 0.05))
    }
    outcome
  },
  "emtest"
)

measure_design <- function(name, subgroups, count) {
  # A design's seeds follow from its name, and are not those of rivals.R.
  first <- -1000 * sum(utf8ToInt(name))
  counts <- measure_each(paste("clear", name), count, function(seed) {
    decisions <<- matrix(TRUE, 0, 2)
    set.seed(first - seed)
    test <- test_design(all_designs[[name]], max_m0 = subgroups)
    rejected <- decisions[, 1]
    differs <- rejected != decisions[, 2]
    c(
      too_many = test$n_robust > subgroups,
      rejected = sum(rejected),
      full_retained = sum(rejected & differs),
      retained = sum(!rejected),
      full_rejected = sum(!rejected & differs)
    )
  })
  message(name, ": ", toString(colSums(counts)))
  data.frame(design = name, subgroups, datasets = count, t(colSums(counts)))
}

store_table(
  c(
    lapply(one_population, measure_design, 1, 200),
    lapply(two_subgroups, measure_design, 2, 100)
  ),
  "clear.csv"
)
