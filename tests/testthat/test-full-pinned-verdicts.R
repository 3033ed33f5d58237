skip_unless_full()

test_that("the verdicts, rivals and seeded p-values are the pinned ones", {
  skip_if_not_installed("MASS")
  pinned <- readRDS(test_path("fixtures", "pinned-verdicts.rds"))
  expect_named(pinned, names(pinned_verdicts))
  for (name in names(pinned)) {
    expect_equal(
      pinned_verdict(pinned_verdicts[[name]]),
      pinned[[name]],
      tolerance = 1e-4,
      label = name
    )
  }
})
