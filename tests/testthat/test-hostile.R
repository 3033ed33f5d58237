test_that("hostile data give finite results or a classed error", {
  skip_on_cran()
  # The first seeds once found faults.
  expect_sound(c(500997, 501191, 701509, 1:20))
  expect_sound(1:15, "hostile_outcomes_fault")
})
