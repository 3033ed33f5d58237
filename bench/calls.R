# Whole default calls on real data, and the time to their verdict.

source("bench/common.R")
source("bench/cases.R")

options(emtest.threads = 1)

# The processor seconds of a call, with its rows and its two counts.
timed <- function(seed, call) {
  set.seed(seed)
  time <- system.time(test <- suppressMessages(suppressWarnings(eval(call))))
  c(
    seconds = sum(time[1:2]),
    rows = nobs(test$fits[[1]]),
    unlist(test[c("n_subgroups", "n_robust")])
  )
}

# The seed matters, since a close decision takes many replicates.
time_case <- function(name, call) {
  whole <- sapply(1:3, timed, call)
  verdict <- sapply(1:3, timed, rlang::call_modify(call, complete = FALSE))
  message(name, ": ", toString(round(whole["seconds", ], 1)))
  counts <- function(field) {
    paste(sort(unique(whole[field, ])), collapse = " or ")
  }
  data.frame(
    case = name,
    rows = whole["rows", 1],
    n_subgroups = counts("n_subgroups"),
    n_robust = counts("n_robust"),
    verdict = median(verdict["seconds", ]),
    whole = median(whole["seconds", ]),
    slowest = max(whole["seconds", ])
  )
}

# The first call loads packages.
invisible(timed(1, calls[[1]]))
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
