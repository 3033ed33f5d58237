# Every simulation whose results the vignettes show. A job is a `name`, a
# `group` and the arguments of emtest_study(). Source designs.R first.

paper_job <- function(group, scenario, n, ..., name = scenario) {
  job <- list(
    name = paste0(name, "; n = ", n),
    group = group,
    x = emtest::published_scenarios()[[scenario]],
    n = n,
    datasets = 1000,
    level = c(0.01, 0.05, 0.1),
    method = c("published", "warp"),
    draws = 1000
  )
  utils::modifyList(job, list(...))
}

# The values of C in the paper's Tables S1 to S6.
tuning_grids <- list(
  normal_1 = c(0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 3, 8, 12),
  normal_2 = c(0.2, 0.4, 0.6, 0.8, 1, 1.5, 2),
  normal_3 = c(0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 3, 5),
  logistic_1 = c(0.4, 0.8, 1.4, 1.8, 2.2, 3),
  logistic_2 = c(0.1, 0.5, 0.9, 1, 1.5, 2),
  logistic_3 = c(0.2, 0.6, 1, 1.5, 1.9, 2)
)

# Tables 1 and S7. The nulls at n = 500 also serve the tuning tables.
table_jobs <- function() {
  cells <- expand.grid(
    n = c(500, 1000, 1500),
    case = c("null", "base", "weak", "strong"),
    design = names(tuning_grids)[c(1, 4, 2, 5, 3, 6)],
    stringsAsFactors = FALSE
  )
  cells <- cells[cells$case != "base" | cells$design == "logistic_1", ]
  Map(
    function(n, case, design) {
      # The paper's number where it is cheap, and for the normal tuning tables.
      full <- design == "normal_1" ||
        (startsWith(design, "normal") && case == "null" && n == 500)
      paper_job(
        design,
        paste0(design, "_", case),
        n,
        m0 = as.numeric(sub(".*_", "", design)),
        datasets = if (full) {
          5000
        } else if (design == "logistic_3") {
          300
        } else {
          1000
        },
        C = if (n == 500 && case %in% c("null", "base")) tuning_grids[[design]]
      )
    },
    cells$n,
    cells$case,
    cells$design
  )
}

# Tables S8 and S9. The paper reports the first iteration, with sigma known.
shen_he_jobs <- function() {
  scenarios <- grep(
    "^shen_he",
    names(emtest::published_scenarios()),
    value = TRUE
  )
  cells <- expand.grid(
    n = c(60, 100),
    scenario = scenarios,
    stringsAsFactors = FALSE
  )
  jobs <- Map(
    function(n, scenario) {
      variant <- function(label, ...) {
        paper_job(
          "shen_he",
          scenario,
          n,
          ...,
          datasets = if (scenario == "shen_he_null") 5000 else 1000,
          name = paste0(scenario, "; ", label)
        )
      }
      list(
        variant("published", method = "published", sigma = 0.5, iterations = 1),
        variant("default", method = "warp"),
        variant("membership", method = "warp", membership = ~x)
      )
    },
    cells$n,
    cells$scenario
  )
  unlist(jobs, recursive = FALSE)
}

all_jobs <- function() {
  designs <- null_designs()
  names(designs) <- vapply(designs, `[[`, "", "name")
  overdispersed <- utils::modifyList(
    designs[["Negative binomial; n = 300; 2 varying, normal; m0 = 1"]],
    list(
      name = "Negative binomial analysed as Poisson",
      group = "wrong_family",
      family = "poisson"
    )
  )
  # The paper's own kind of study gets a closer look than 2,000 data sets give.
  more <- utils::modifyList(
    designs[[1]],
    list(
      name = "Bernoulli; n = 859; further data sets",
      group = "further",
      datasets = 6000,
      method = "bootstrap"
    )
  )
  trees <- lapply(
    paste0("tree_", 1:3),
    paper_job,
    group = "tree",
    n = 500,
    m0 = 2
  )
  jobs <- c(
    designs,
    list(more, overdispersed),
    shen_he_jobs(),
    trees,
    table_jobs()
  )
  stats::setNames(jobs, vapply(jobs, `[[`, "", "name"))
}

# A job's seed follows from its name, so none was chosen.
run_job <- function(job, ...) {
  letters <- utf8ToInt(job$name)
  arguments <- c(
    job[!names(job) %in% c("name", "group")],
    seed = sum(letters * seq_along(letters))
  )
  do.call(emtest::emtest_study, utils::modifyList(arguments, list(...)))
}

# The statistics of a job's first data sets, which show whether results are
# current.
first_statistics <- function(study) {
  first <- study$results[study$results$dataset <= 3, ]
  first[c("dataset", "method", "C", "statistic")]
}
