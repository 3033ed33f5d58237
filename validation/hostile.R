# The hostile-input test on far more seeds than `make test` has time for.
#
#   Rscript validation/hostile.R [first seed] [number of seeds]

env <- new.env(parent = asNamespace("emtest"))
for (file in Sys.glob("tests/testthat/helper-hostile*.R")) {
  sys.source(file, env)
}

arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
seeds <- c(arguments, 1e6)[1] + seq_len(c(arguments[-1], 30000)[1])
outcomes <- parallel::mclapply(
  seeds,
  function(seed) {
    several <- if (seed %% 3 == 0) env$hostile_outcomes_fault(seed)
    c(env$hostile_fault(seed), several, "sound")[1]
  },
  mc.cores = parallelly::availableCores()
)
faults <- Filter(function(outcome) !identical(outcome, "sound"), outcomes)
writeLines(c(unlist(faults), paste(length(faults), "faults in", length(seeds))))
quit(status = as.integer(length(faults) > 0))
