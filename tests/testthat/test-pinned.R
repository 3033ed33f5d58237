test_that("the released models give their pinned results", {
  skip_if_not_installed("MASS")
  pinned <- readRDS(test_path("fixtures", "pinned.rds"))
  expect_named(pinned, names(pinned_cases))
  for (name in names(pinned_cases)) {
    expect_equal(
      pinned_result(pinned_cases[[name]]),
      pinned[[name]],
      tolerance = 1e-5,
      label = name
    )
  }
})
