# Default tests on real data, beside those of another build in the same run.
#
#   Rscript bench/suite.R LIBRARY
#
# LIBRARY holds the first release. That has no rivals, so they are left out.

source("bench/common.R")
source("bench/cases.R")

# The processor seconds of a call, or NA if the build lacks its model.
timed <- function(call, options) {
  library(emtest)
  options(emtest.threads = 1)
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  call[names(options)] <- options
  if ("rivals" %in% names(formals(emtest))) {
    call$rivals <- FALSE
  }
  set.seed(1)
  tryCatch(
    sum(system.time(suppressWarnings(eval(call, list(pima = pima))))[1:2]),
    error = function(error) NA_real_
  )
}

sessions <- lapply(
  list(this = .libPaths(), release = c(commandArgs(TRUE), .libPaths())),
  function(paths) {
    callr::r_session$new(callr::r_session_options(libpath = paths))
  }
)

# The builds take turns, and each counts its best run, since a shared host only
# ever adds time.
in_both <- function(call, times, ...) {
  run <- function(session) session$run(timed, list(call, list(...)))
  apply(replicate(times, vapply(sessions, run, 0)), 1, min)
}

measure <- function(name, call) {
  replicates <- function(count, times) {
    in_both(call, times, replicates = count, stop_after = 1e5)
  }
  few <- replicates(1, 3)
  rough <- max(replicates(21, 1)[["this"]] - few[["this"]], 0.004) / 20
  count <- max(40, round(0.3 / rough))
  each <- (replicates(1 + count, 5) - few) / count
  whole <- in_both(call, 1)
  data.frame(
    case = name,
    m0 = call$m0,
    replicate = each[["this"]],
    release_replicate = each[["release"]],
    whole = whole[["this"]],
    release_whole = whole[["release"]]
  )
}

store_table(Map(measure, names(suite), suite), "suite.csv")
store_table(
  list(data.frame(
    processor = sub(
      ".*: ",
      "",
      grep("model name", readLines("/proc/cpuinfo"), value = TRUE)[1]
    ),
    cores = parallelly::availableCores(),
    instructions = utils::tail(emtest:::core_instructions(), 1),
    r = format(getRversion()),
    rust = strsplit(system2("rustc", "--version", TRUE), " ")[[1]][2]
  )),
  "machine.csv"
)
