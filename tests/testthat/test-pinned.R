test_that("the released models give their pinned results", {
  skip_if_not_installed("MASS")
  pinned <- readRDS(test_path("fixtures", "pinned.rds"))
  expect_named(pinned, names(pinned_cases))
  searched <- c("iterations", "null_statistics")
  gaps <- numeric()
  for (name in names(pinned_cases)) {
    case <- pinned_cases[[name]]
    result <- pinned_result(case)
    others <- setdiff(names(result), searched)
    expect_equal(
      result[others],
      pinned[[name]][others],
      tolerance = 1e-5,
      label = name
    )
    # A maximum may differ from the pinned one only if a wide search agrees.
    first <- function(result) {
      result$iterations$statistic[result$iterations$iteration == 1]
    }
    if (max(abs(first(result) - first(pinned[[name]]))) > 1e-4) {
      case$starts <- 40
      expect_near(first(result), first(pinned_result(case)), 1e-4)
    }
    if (is.null(case$method)) {
      values <- lapply(list(result, pinned[[name]]), `[[`, "null_statistics")
      gaps <- c(gaps, unlist(values[[1]]) - unlist(values[[2]]))
    }
  }
  # The replicates are the same, but either search misses a few of their maxima.
  expect_gt(mean(abs(gaps) < 0.001), 0.9)
})

test_that("every instruction set gives the same fits and statistics", {
  skip_if_not_installed("MASS")
  skip_if(length(core_instructions()) < 2, "This processor has one.")
  cases <- alist(
    list(type ~ glu + bmi | age, MASS::Pima.tr, binomial("probit")),
    list(log(FL) ~ log(CW), MASS::crabs),
    list(stations ~ mag | depth, quakes, poisson),
    list(Days ~ 1 | Eth + Age, MASS::quine, "negbin"),
    list(Hwt ~ Bwt, MASS::cats, Gamma("log")),
    list(survival::Surv(time, status) ~ karno, survival::veteran, "weibull"),
    list(distance ~ age, nlme::Orthodont, id = Subject, random = ~1)
  )
  for (case in cases) {
    case[[1]] <- quote(quick_test)
    results <- lapply(seq_along(core_instructions()), function(position) {
      withr::local_options(emtest.instructions = position)
      test <- eval(case)
      c(test$iterations$statistic, vapply(test$fits, logLik, 0))
    })
    for (result in results[-1]) {
      expect_near(result, results[[1]], 1e-6)
    }
  }
})

test_that("the search finds maxima that few starts lead to", {
  skip_if_not_installed("MASS")
  statistic <- function(...) {
    quietly(emtest(..., replicates = 1, level = 0.5, rivals = FALSE))$statistic
  }
  # With a fixed number of starts these were 97.7 and 76.5.
  expect_gt(statistic(chol ~ bili | age, survival::pbc, m0 = 2), 108.1)
  expect_gt(statistic(chol ~ bili | age, survival::pbc, m0 = 3), 81)
})
