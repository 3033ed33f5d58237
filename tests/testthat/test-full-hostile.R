skip_unless_full()

test_that("many more hostile data give finite results or a classed error", {
  expect_sound(21:600)
})
