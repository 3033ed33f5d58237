# A replicate of several outcomes beside its peers', and as the patients grow.

source("bench/common.R")
options(emtest.threads = 1)
suppressPackageStartupMessages(library(mclust))

# Simulated items of one class, from rare to common.
draw_items <- function(patients) {
  set.seed(1)
  chances <- rep(seq(0.2, 0.8, length.out = 10), each = patients)
  as.data.frame(matrix(rbinom(10 * patients, 1, chances), patients))
}

draw_profiles <- function(patients) {
  set.seed(1)
  as.data.frame(matrix(rnorm(4 * patients), patients))
}

outcomes_seconds <- function(data, ...) {
  formulas <- lapply(names(data), reformulate, termlabels = "1")
  replicate_seconds(formulas, data, ..., extra = 100)
}

flexmix_seconds <- function(items) {
  model <- flexmix::FLXMCmvbinary()
  null <- flexmix::flexmix(y ~ 1, list(y = as.matrix(items)), 1, model = model)
  seconds(flexmix::LR_test(null, R = 20, verbose = 0)) / 20
}

models <- list(
  EEI = list(),
  VVI = list(variance = "unequal"),
  EEE = list(dependence = "correlated"),
  VVV = list(dependence = "correlated", variance = "unequal")
)

# The two take turns, and each counts its median run, since a shared host is
# slower in some seconds than in others.
in_turns <- function(what, top, bottom) {
  runs <- replicate(5, c(top(), bottom()))
  ratio(what, "seconds", median(runs[1, ]), median(runs[2, ]))
}

beside_mclust <- function(model, data = draw_profiles(333)) {
  in_turns(
    paste0("A replicate of 4 profiles, ", model, ": mclust's against ours"),
    function() {
      seconds(mclustBootstrapLRT(
        data,
        model,
        nboot = 100,
        maxG = 1,
        verbose = FALSE
      )) /
        100
    },
    function() do.call(outcomes_seconds, c(list(data), models[[model]]))
  )
}

by_patients <- function(what, draw) {
  in_turns(
    paste0("A replicate of ", what, ": 10,000 patients against 1,000"),
    function() outcomes_seconds(draw(10000)),
    function() outcomes_seconds(draw(1000))
  )
}

items <- draw_items(1000)
store_table(
  file = "outcomes.csv",
  c(
    list(in_turns(
      "A replicate of 10 items: flexmix's against ours",
      function() flexmix_seconds(items),
      function() outcomes_seconds(items)
    )),
    lapply(names(models), beside_mclust),
    list(
      by_patients("10 items", draw_items),
      by_patients("4 profiles", draw_profiles)
    )
  )
)
