test_that("the released models give their pinned results", {
  skip_if_not_installed("MASS")
  pinned <- readRDS(test_path("fixtures", "pinned.rds"))
  cases <- pinned_cases()
  expect_named(pinned, names(cases))
  for (name in names(cases)) {
    expect_equal(
      pinned_result(cases[[name]]),
      pinned[[name]],
      tolerance = 1e-5,
      label = name
    )
  }
})
