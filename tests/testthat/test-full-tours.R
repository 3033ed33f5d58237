skip_unless_full()

for (name in setdiff(families_with_mean(), quick_tours)) {
  test_that(paste(name, "works in the test, every method, and studies"), {
    expect_tour(name)
  })
}
