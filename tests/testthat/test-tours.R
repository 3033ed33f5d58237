skip_on_cran()

for (name in quick_tours) {
  test_that(paste(name, "works in the test, every method, and studies"), {
    expect_tour(name)
  })
}
