test_that("columns can be named through another function's dots", {
  data <- patients()
  # Counts without the correlation within ids, of which a fit would warn.
  data$count <- withr::with_seed(1, rpois(nrow(data), 3 + 9 * (data$id %% 2)))
  data$frequency <- 1 + (data$id == 1)
  expected <- glmmix(
    count ~ x,
    data,
    poisson,
    id = id,
    weights = frequency,
    starts = 3
  )
  fit <- lapply(
    list(count ~ x),
    glmmix,
    data = data,
    family = poisson,
    id = id,
    weights = frequency,
    starts = 3
  )[[1]]
  expect_same_fit(fit, expected)
  expect_same_fit(update(fit), expected)
  expect_refusal(glmmix(y ~ x, data, id = "id"), "argument")
})

test_that("missing codes, blank ids and stray contrasts are noticed", {
  skip_if_not_installed("haven")
  data <- patients()
  data$coded <- haven::labelled_spss(replace(data$x, 1:3, -99), na_values = -99)
  expect_equal(nobs(glmmix(y ~ I(coded / 2), data)), 237)
  expect_refusal(
    glmmix(y ~ x, data, id = replace(as.character(id), 2, "")),
    "variable"
  )
  expect_refusal(
    glmmix(y ~ arm, data, contrasts = list(amr = "contr.sum")),
    "argument"
  )
})
