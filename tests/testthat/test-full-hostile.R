skip_unless_full()

test_that("many more hostile data give finite results or a classed error", {
  expect_sound(21:600)
  expect_sound(16:200, "hostile_outcomes_fault")
})
