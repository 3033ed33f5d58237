# How often the verdict says that the rival fits clearly better: where that is
# true, and under the paper's weak alternatives, where it is false.

source("validation/common.R")
source("validation/verdicts.R")

# `m0` is the number of subgroups of the rival in question.
measure_words <- function(name, n, m0, draw, formula, ...) {
  count <- 100
  first <- 1000 * sum(utf8ToInt(name)) + n
  said <- measure_each(paste("words", name, n), count, function(seed) {
    set.seed(first + seed)
    test <- suppressWarnings(
      emtest(formula, draw(n), ..., m0 = m0, replicates = 19, stop_after = 1),
      classes = "emtest_warning"
    )
    words <- paste(capture.output(print(test)), collapse = " ")
    c(
      grepl("clearly better than", words, fixed = TRUE),
      grepl("cannot decide", words, fixed = TRUE)
    ) +
      0
  })
  rates <- colMeans(said)
  data.frame(
    design = name,
    n,
    m0,
    datasets = count,
    clear = rates[1],
    undecided = rates[2]
  )
}

weak <- function(m0, n) {
  scenario <- published_scenarios()[[paste0("normal_", m0, "_weak")]]
  measure_words(
    paste("The paper's weak alternative", m0),
    n,
    m0,
    function(n) simulate(scenario, n = n),
    y ~ 0 + x1 + x2 | 0 + z,
    sigma = 1
  )
}

skewed <- all_designs[["Log-normal response"]]
store_table(
  list(
    weak(1, 500),
    weak(1, 1500),
    weak(2, 500),
    measure_words(
      "Log-normal response",
      skewed$n,
      1,
      function(n) draw_rival_data(skewed),
      skewed$model
    )
  ),
  "words.csv"
)
