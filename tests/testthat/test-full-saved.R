skip_unless_full()

test_that("files of format 1 work with every method in a new process", {
  skip_unless_installed()
  skip_if_not_installed("lmtest")
  file <- normalizePath(test_path("fixtures", "format-1.rds"))
  saved <- readRDS(file)
  expect_identical(saved$objects$test$format_version, 1L)
  expect_equal(callr::r(use_saved, list(file)), saved$values)
})

test_that("files of format 2 do so too, and keep their answers and warnings", {
  skip_unless_installed()
  skip_if_not_installed("lmtest")
  file <- normalizePath(test_path("fixtures", "format-2.rds"))
  saved <- readRDS(file)
  objects <- saved$objects
  expect_identical(objects$lost$format_version, 2L)
  expect_equal(callr::r(use_saved, list(file)), saved$values)
  expect_output(print(objects$robust), "withstand\\s+the\\s+rivals")
  expect_output(print(objects$lost$fit), "do\\s+not\\s+show\\s+subgroups")
  expect_length(summary(objects$ambiguous)$alternatives, 1)
  expect_s3_class(autoplot(objects$lost, "rival"), "ggplot")
})

test_that("files of format 3 do so too, and still forecast", {
  skip_unless_installed()
  skip_if_not_installed("lmtest")
  file <- normalizePath(test_path("fixtures", "format-3.rds"))
  saved <- readRDS(file)
  objects <- saved$objects
  expect_identical(objects$slopes$format_version, 3L)
  expect_equal(callr::r(use_saved, list(file)), saved$values)
  expect_identical(nrow(ranef(objects$counts)), 60L)
  expect_s3_class(autoplot(objects$slopes$fit, "trajectories"), "ggplot")
  expect_s3_class(autoplot(objects$hazards, "survival"), "ggplot")
})

test_that("files of format 4 do so too, and keep their supported fit", {
  skip_unless_installed()
  skip_if_not_installed("lmtest")
  file <- normalizePath(test_path("fixtures", "format-4.rds"))
  saved <- readRDS(file)
  objects <- saved$objects
  expect_identical(objects$aside$format_version, 4L)
  expect_equal(callr::r(use_saved, list(file)), saved$values)
  expect_same_fit(supported_fit(objects$aside), objects$supported)
  expect_output(print(objects$aside), "Row 17 lies far")
  expect_output(print(objects$looked), "A second look")
})
