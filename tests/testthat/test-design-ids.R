# The values of `id`.

visits <- withr::with_seed(1, {
  data <- expand.grid(time = 0:2, pt = 1:12, site = 1:6)
  data$label <- paste(data$site, data$pt, sep = ":")
  data$number <- 1e5 * match(data$label, unique(data$label))
  transform(data, y = time + rnorm(72)[number / 1e5] + rnorm(216))
})
mixed <- function(id, data = visits) {
  eval(bquote(glmmix(
    y ~ time,
    data,
    m = 1,
    id = .(substitute(id)),
    random = ~1
  )))
}

test_that("arithmetic in id never merges patients", {
  expected <- mixed(label)
  for (fit in list(
    mixed(site / pt),
    mixed(site:pt),
    mixed(factor(site) / (pt))
  )) {
    expect_equal(fit$units, 72)
    expect_equal(ranef(fit), ranef(expected))
    expect_equal(ranef(fit, visits[5, ]), ranef(expected, visits[5, ]))
  }
  expect_same_fit(mixed(100 * site + pt), expected)
  expect_refusal(mixed(site * pt), "variable")
  expect_error(mixed(10 * site + pt), class = "emtest_error_variable")
  expect_error(mixed(factor(site / pt)), class = "emtest_error_variable")
  expect_equal(mixed(number / 1e5)$units, 72)

  odd <- transform(
    visits,
    a = c("1:2", "1")[1 + site %% 2],
    b = c("3", "2:3")[1 + pt %% 2]
  )
  odd$b[1:3] <- NA
  expect_equal(
    mixed(a / b, odd)[c("units", "nobs")],
    list(units = 4, nobs = 213)
  )
})

test_that("a history is matched however its ids are stored", {
  fit <- mixed(number)
  last <- visits[c(3, 6), ]
  earlier <- visits[c(1:2, 4:5), ]
  expected <- predict(fit, last, history = earlier)
  stored <- list(as.integer, factor, as.character, function(x) sprintf("%d", x))
  for (as in stored) {
    history <- transform(earlier, number = as(number))
    expect_equal(expect_silent(predict(fit, last, history = history)), expected)
    expect_error(
      predict(fit, earlier, history = history),
      class = "emtest_error_own_outcome"
    )
  }
  expect_identical(match_ids(c(9.3, NA), c("NA", "9.3")), c(2L, NA))
  expect_message(
    forecast <- predict(fit, last, history = earlier[1:2, ]),
    "1 id of `newdata` has no `history`.*200000"
  )
  expect_equal(forecast, c(expected[1], predict(fit, last[2, ])))
})

test_that("large whole numbers stay distinct as ids, folds and labels", {
  skip_if_not_installed("bit64")
  data <- patients()
  data$long <- bit64::as.integer64("9007199254740992000") + data$id
  fit <- glmmix(y ~ x, data, id = long)
  expect_same_fit(fit, glmmix(y ~ x, data, id = id))
  expect_equal(fit$units, 60)
  expect_identical(predict(fit, data, "class"), predict(fit, type = "class"))
  for (labels in list(data$long, 2^52 + data$id)) {
    expect_identical(label_numbers(labels), data$id)
  }
})
