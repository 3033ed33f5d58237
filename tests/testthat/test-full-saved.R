skip_unless_full()

# The saved objects, once every method has run on them in a new process.
expect_opens <- function(format) {
  skip_unless_installed()
  skip_if_not_installed("lmtest")
  name <- sprintf("format-%s.rds", format)
  file <- normalizePath(test_path("fixtures", name))
  saved <- readRDS(file)
  expect_equal(callr::r(use_saved, list(file)), saved$values)
  saved$objects
}

test_that("files of format 1 work with every method in a new process", {
  expect_identical(expect_opens(1)$test$format_version, 1L)
})

test_that("files of format 2 do so too, and keep their answers and warnings", {
  objects <- expect_opens(2)
  expect_identical(objects$lost$format_version, 2L)
  expect_output(print(objects$robust), "withstand\\s+the\\s+rivals")
  expect_output(print(objects$lost$fit), "do\\s+not\\s+show\\s+subgroups")
  expect_length(summary(objects$ambiguous)$alternatives, 1)
  expect_s3_class(autoplot(objects$lost, "rival"), "ggplot")
})

test_that("files of format 3 do so too, and still forecast", {
  objects <- expect_opens(3)
  expect_identical(objects$slopes$format_version, 3L)
  expect_identical(nrow(ranef(objects$counts)), 60L)
  expect_s3_class(autoplot(objects$slopes$fit, "trajectories"), "ggplot")
  expect_s3_class(autoplot(objects$hazards, "survival"), "ggplot")
})

test_that("files of format 4 do so too, and keep their supported fit", {
  objects <- expect_opens(4)
  expect_identical(objects$aside$format_version, 4L)
  expect_same_fit(supported_fit(objects$aside), objects$supported)
  expect_output(print(objects$aside), "Row 17 lies far")
  expect_output(print(objects$looked), "A second look")
})

test_that("so do those with modifiers, and with a subgroup without an effect", {
  objects <- expect_opens("4-trial")
  expect_output(print(objects$restricted), "assumed\\s+to\\s+have\\s+no")
  expect_output(print(objects$modified), "changes\\s+with")
  modifiers <- readRDS(test_path("fixtures", "format-4-trial.rds"))$modifiers
  expect_output(print(modifiers), "`marker`\\s+stands\\s+out")
  expect_identical(tidy(modifiers)$marker, c("marker", "arm"))
  expect_s3_class(autoplot(modifiers), "ggplot")
})

test_that("so do those of several outcomes", {
  skip_unless_installed()
  file <- normalizePath(test_path("fixtures", "format-4-outcomes.rds"))
  saved <- readRDS(file)
  use <- function(file) {
    library(emtest)
    saved <- readRDS(file)
    data <- saved$data
    grDevices::pdf(NULL)
    methods <- c(print, summary, confint, simulate, tidy, glance, augment, plot)
    lapply(saved$objects, function(object) {
      utils::capture.output(lapply(methods, function(method) method(object)))
      stopifnot(inherits(update(object, threads = 1), class(object)))
      list(
        coef = coef(object, full = TRUE),
        vcov = vcov(object),
        loglik = logLik(object),
        posterior = predict(object, data[1:8, ], "posterior")
      )
    })
  }
  expect_equal(callr::r(use, list(file)), saved$values)
  expect_output(print(saved$objects$test), "with\\s+a\\s+continuous\\s+trait")
})

test_that("a description of format 3 reads as it did, without differences", {
  saved <- readRDS(test_path("fixtures", "format-3-description.rds"))
  expect_identical(format(saved$description), saved$text)
  expect_equal(
    tidy(saved$description)[1:8],
    saved$description$estimates,
    ignore_attr = TRUE
  )
  expect_s3_class(autoplot(saved$description), "ggplot")
  expect_error(
    tidy(saved$description, type = "differences"),
    class = "emtest_error_format"
  )
})
