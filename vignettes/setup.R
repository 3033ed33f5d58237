# Shared by the vignettes.

knitr::opts_chunk$set(
  collapse = TRUE,
  comment = "#>",
  fig.width = 6.5,
  fig.height = 4,
  dpi = 90
)
options(
  emtest.threads = min(2, parallelly::availableCores()),
  knitr.kable.NA = "",
  width = 78
)

# A table of results that ships with the package.
cached <- function(file, directory = "validation") {
  path <- system.file(directory, file, package = "emtest", mustWork = TRUE)
  utils::read.csv(path, comment.char = "#")
}

three <- function(rate) {
  ifelse(
    is.na(rate),
    NA,
    sub("^-0(?=.000)|^(-?)0", "\\1", perl = TRUE, sprintf("%.3f", rate))
  )
}

with_error <- function(rate, error) {
  ifelse(is.na(rate), NA, paste0(three(rate), "\u00a0(", three(error), ")"))
}

rate_error <- function(rate, count) {
  sqrt(rate * (1 - rate) / count)
}

# A rate among `count` data sets, with its standard error.
share_of <- function(rate, count) {
  with_error(rate, rate_error(rate, count))
}

# The rate of one job and method at level 0.05, with its standard error.
rate_of_job <- function(job, method = "bootstrap") {
  rates <- cached("rates.csv")
  row <- rates[
    rates$job == job & rates$method == method & rates$level == 0.05,
  ]
  stopifnot(nrow(row) == 1)
  paste0(three(row$rate), " (s.e. ", three(row$mc.se), ")")
}
