# Whole default calls on real data, and the time to their verdict.

source("bench/common.R")
source("bench/cases.R")

options(emtest.threads = 1)

# A call's test, with its processor seconds.
timed <- function(call) {
  set.seed(1)
  time <- system.time(test <- suppressMessages(suppressWarnings(eval(call))))
  list(test = test, seconds = sum(time[1:2]))
}

time_case <- function(name, call) {
  whole <- timed(call)
  message(name, ": ", round(whole$seconds, 1))
  data.frame(
    case = name,
    rows = nobs(whole$test$fits[[1]]),
    whole$test[c("n_subgroups", "n_robust")],
    verdict = timed(rlang::call_modify(call, complete = FALSE))$seconds,
    whole = whole$seconds
  )
}

# The first call loads packages.
invisible(timed(calls[[1]]))
store_table(unname(Map(time_case, names(calls), calls)), "calls.csv")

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
