skip_unless_full()
skip_if_not_installed("future")
skip_unless_installed()

local_plan <- function(strategy, caller = parent.frame()) {
  old <- future::plan(strategy)
  withr::defer(future::plan(old), caller)
}

small_study <- function(
  scenario = emtest::published_scenarios()$normal_1_weak,
  ...
) {
  emtest::emtest_study(
    scenario,
    c(60, 90),
    datasets = 40,
    method = c("bootstrap", "warp"),
    replicates = 19,
    seed = 1,
    ...
  )
}

test_that("one seed gives one study and one bootstrap under every plan", {
  skip_if_not_installed("future.batchtools")
  withr::local_options(emtest.spread_after = 0)
  withr::local_dir(withr::local_tempdir())
  run <- function() {
    test <- withr::with_seed(
      1,
      emtest(dist ~ speed, cars, m0 = 1, replicates = 199, stop_after = 10)
    )
    gas <- withr::with_seed(
      1,
      emtest(
        Gas ~ Temp,
        MASS::whiteside[c(1:14, 27:40), ],
        m0 = 1,
        replicates = 39
      )
    )
    # Its second look stops at its decision.
    looked <- withr::with_seed(
      1,
      quietly(emtest(Petal.Width ~ Petal.Length, iris[51:100, ]))
    )
    list(
      gas$rivals,
      looked$membership_tests,
      small_study(),
      test[c("tests", "iterations", "null_statistics")]
    )
  }
  expected <- run()
  expect_gt(expected[[1]]$replicates, 0)
  plans <- list(
    future::tweak(future::multisession, workers = 2),
    future::tweak(future::cluster, workers = c("localhost", "localhost")),
    future.batchtools::batchtools_local
  )
  for (plan in plans) {
    local_plan(plan)
    expect_identical(run(), expected)
  }
})

# The weak scenario, but the first process other than `spared` to draw 90 rows
# after `marker` has appeared is killed.
fatal_scenario <- function(marker, spared) {
  scenario <- published_scenarios()$normal_1_weak
  draw <- scenario$covariates
  scenario$covariates <- detach_function(
    function(n) {
      if (
        n == 90 &&
          Sys.getpid() != spared &&
          file.remove(marker[file.exists(marker)])[1] %in% TRUE
      ) {
        tools::pskill(Sys.getpid(), tools::SIGKILL)
      }
      draw(n)
    },
    list()
  )
  scenario
}

test_that("a lost worker loses nothing", {
  skip_on_os("windows")
  expected <- small_study()
  scenario <- fatal_scenario(withr::local_tempfile(lines = ""), Sys.getpid())
  local_plan(future::tweak(future::multisession, workers = 2))
  expect_warning(
    study <- small_study(scenario),
    class = "emtest_warning_lost_worker"
  )
  expect_identical(study, expected)
})

test_that("a killed study resumes from its checkpoint", {
  skip_on_os("windows")
  checkpoint <- withr::local_tempdir()
  scenario <- fatal_scenario(withr::local_tempfile(lines = ""), Sys.getpid())
  expect_error(
    callr::r(small_study, list(scenario, checkpoint = checkpoint)),
    "crashed or was killed"
  )
  saved <- list.files(checkpoint, "-n60-", full.names = TRUE)
  expect_length(saved, 1)
  written <- file.mtime(saved)
  expect_identical(small_study(checkpoint = checkpoint), small_study())
  expect_identical(file.mtime(saved), written)
  expect_error(
    small_study(checkpoint = checkpoint, iterations = 2),
    class = "emtest_error_checkpoint"
  )
})
