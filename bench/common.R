# Shared by the benchmarks. Run them on an otherwise idle machine.

library(emtest)

# The median seconds of `times` runs.
seconds <- function(code, times = 1) {
  code <- substitute(code)
  caller <- parent.frame()
  median(replicate(times, {
    start <- Sys.time()
    eval(code, caller)
    as.numeric(Sys.time() - start, units = "secs")
  }))
}

# Simulated data for `y ~ x | z`, with one subgroup or two.
simulated <- function(family, subgroups, seed, n = 1000) {
  varying <- cbind(c(-0.5, 1.5), c(1, -1))[, seq_len(subgroups)]
  covariates <- function(n) data.frame(x = rnorm(n), z = rnorm(n))
  scenario <- glmmix_scenario(
    y ~ x | z,
    covariates,
    varying,
    0.5,
    family = family
  )
  simulate(scenario, n = n, seed = seed)
}

# The mean seconds and added peak megabytes of a call on three sets of `data`
# from `draw(seed)`, each in a new process. Linux only.
cost_in_new_process <- function(call, draw) {
  measure <- function(call, data) {
    loadNamespace("emtest")
    memory <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      as.numeric(gsub("\\D", "", line)) / 1024
    }
    gc()
    before <- memory("VmRSS")
    elapsed <- system.time(eval(call))[["elapsed"]]
    c(elapsed, memory("VmHWM") - before)
  }
  costs <- lapply(1:3, function(seed) callr::r(measure, list(call, draw(seed))))
  rowMeans(do.call(cbind, costs))
}

# One replicate of the test of one subgroup, for these arguments of emtest().
# It is timed over so many `extra` ones.
replicate_seconds <- function(..., extra = 200) {
  call <- match.call()
  call$extra <- NULL
  call[[1]] <- quote(emtest)
  call[c("m0", "rivals", "stop_after")] <- list(1, FALSE, 1000)
  caller <- parent.frame()
  run <- function(count) {
    set.seed(1)
    call$replicates <- count
    seconds(suppressWarnings(eval(call, caller)), 3)
  }
  (run(19 + extra) - run(19)) / extra
}

ratio <- function(what, unit, top, bottom) {
  data.frame(what, unit, top, bottom, ratio = top / bottom)
}

store_table <- function(rows, file) {
  table <- do.call(rbind, rows)
  print(table, row.names = FALSE, digits = 4)
  table[] <- lapply(table, function(column) {
    if (is.double(column)) signif(column, 8) else column
  })
  write.csv(table, file.path("inst", "benchmarks", file), row.names = FALSE)
}
