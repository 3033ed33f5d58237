# Input that must give the same answer as the clean data.

# Calls both functions with the same arguments.
both <- function(...) {
  call <- match.call()
  caller <- parent.frame()
  run <- function(name) quietly(eval(`[[<-`(call, 1, name), caller))
  list(fit = run(quote(glmmix)), test = run(quote(quick_test)))
}

expect_same <- function(actual, expected, coefficients = TRUE) {
  expect_near(statistics_of(actual$test), statistics_of(expected$test), 1e-4)
  expect_near(logLik(actual$fit), logLik(expected$fit), 1e-4)
  if (coefficients) expect_same_fit(actual$fit, expected$fit, 1e-5)
}

test_that("a binary response can take any of its usual forms", {
  skip_if_not_installed("haven")
  data <- patients()
  clean <- both(event ~ x | z, data, binomial)
  words <- c("no", "yes")[data$event + 1]
  forms <- list(
    `TRUE` = data$event == 1,
    yes = words,
    yes = factor(words),
    dead = factor(data$event, labels = c("well", "dead")),
    yes = haven::labelled(data$event, c(no = 0, yes = 1)),
    ill = haven::labelled(data$event + 1, c(well = 1, ill = 2))
  )
  for (form in seq_along(forms)) {
    data$outcome <- forms[[form]]
    result <- both(outcome ~ x | z, data, binomial)
    expect_same(result, clean)
    expect_output(
      print(result$test),
      paste0("the event is \"", names(forms)[form])
    )
    expect_equal(
      predict(result$fit, data, "posterior"),
      predict(clean$fit, type = "posterior"),
      tolerance = 1e-4
    )
  }
})

test_that("proportions with weights are successes and failures", {
  data <- transform(patients(), trials = 12)
  result <- both(successes / trials ~ x | z, data, binomial, weights = trials)
  expect_same(result, both(cbind(successes, failures) ~ x | z, data, binomial))
  expect_output(print(result$fit), "weights are numbers of trials")
})

test_that("the data can come in any container, or in none", {
  skip_if_not_installed("data.table")
  data <- patients()
  clean <- both(y ~ x | z, data)
  for (container in list(
    tibble::as_tibble,
    data.table::as.data.table,
    as.list,
    list2env
  )) {
    expect_same(both(y ~ x | z, container(data)), clean)
  }
  expect_same(both(y ~ x | z, as.matrix(data[c("y", "x", "z")])), clean)
  expect_same(with(data, both(y ~ x | z)), clean)
  expect_same(both(data$y ~ data$x | data$z), clean)
  expect_same(both(y ~ x | z, rbind(data, data), subset = 1:240), clean)
})

test_that("calls work from a function, lapply() and a future", {
  data <- patients()
  clean <- glmmix(count ~ x | z, data, poisson, weights = frequency)
  inside <- function(rows) {
    times <- rows$frequency
    emtest::glmmix(count ~ x | z, rows, poisson, weights = times)
  }
  expect_same_fit(inside(data), clean)
  expect_same_fit(
    lapply(list(y ~ x | z), glmmix, data = data)[[1]],
    glmmix(y ~ x | z, data)
  )
  skip_if_not_installed("future")
  skip_unless_installed()
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_same_fit(future::value(future::future(inside(data))), clean)
  bare <- callr::r(function() {
    emtest::emtest(dist ~ speed, cars, threads = 1)$statistic[1]
  })
  expect_equal(bare, quick_test(dist ~ speed, cars)$statistic)
})

test_that("the type and the name of a column do not matter", {
  data <- transform(patients(), x = round(10 * x), count = as.double(count))
  clean <- both(count ~ x | z, data, poisson)
  odd <- data.frame(as.integer(data$x))
  names(odd) <- "dose {mg} 100%"
  odd[["\u00e2ge au d\u00e9but"]] <- scale(data$z, FALSE, FALSE)
  odd[["stop('parsed')"]] <- ts(as.integer(data$count))
  formula <- `stop('parsed')` ~ `dose {mg} 100%` | .
  result <- both(formula, odd, poisson)
  expect_same(result, clean)
  expect_output(print(summary(result$fit)), "dose {mg} 100%", fixed = TRUE)
  expect_equal(predict(result$fit, odd), predict(clean$fit))
  odd[3, 1] <- Inf
  expect_refusal(glmmix(formula, odd, poisson), "infinite")
})

test_that("bases, interactions and offsets work as in glm()", {
  data <- patients()
  new <- patients(8, seed = 2)
  fit <- glmmix(
    count ~ poly(x, 2) +
      offset(w / 5) +
      I(z^2) |
      splines::ns(z, 3) + arm * log(id) + offset(x),
    data,
    poisson,
    m = 1,
    offset = z / 7,
    contrasts = list(arm = "contr.sum")
  )
  reference <- glm(
    count ~ poly(x, 2) +
      offset(w / 5) +
      I(z^2) +
      splines::ns(z, 3) +
      arm * log(id) +
      offset(x),
    poisson,
    data,
    offset = z / 7,
    contrasts = list(arm = "contr.sum"),
    epsilon = 1e-13
  )
  expect_near(coef(fit), coef(reference), 1e-6)
  expect_equal(
    predict(fit, new, se.fit = TRUE),
    predict(reference, new, "response", se.fit = TRUE)[1:2],
    tolerance = 1e-5
  )
})

test_that("units and origins do not matter", {
  data <- transform(patients(), age = round(60 + 15 * x), day = round(200 * z))
  for (m0 in 1:2) {
    raw <- transform(
      data,
      marker = 1e6 * w,
      date = as.Date("2020-06-01") + day,
      y = 1e3 * y
    )
    standard <- transform(
      data,
      age = c(scale(age)),
      marker = w,
      date = c(scale(day)),
      y = 1e3 * y
    )
    for (response in list(
      list(quote(y), gaussian),
      list(quote(cbind(successes, failures)), binomial)
    )) {
      formula <- eval(bquote(.(response[[1]]) ~ age + I(age^2) | marker + date))
      tests <- lapply(list(raw, standard), function(data) {
        quick_test(formula, data, response[[2]], m0 = m0)
      })
      expect_near(statistics_of(tests[[1]]), statistics_of(tests[[2]]), 1e-4)
      expect_near(logLik(tests[[1]]), logLik(tests[[2]]), 1e-4)
    }
  }
  in_grams <- quick_test(
    I(1e4 * y + 7) ~ x,
    data,
    membership = ~ I(1e6 * w + 3),
    variance = "unequal"
  )
  in_kilos <- quick_test(y ~ x, data, membership = ~w, variance = "unequal")
  expect_near(statistics_of(in_grams), statistics_of(in_kilos), 1e-4)
})

test_that("the order of the rows and the seed do not matter", {
  data <- patients()
  clean <- withr::with_seed(1, both(count ~ x | z, data, poisson))
  withr::local_seed(2)
  expect_identical(
    both(count ~ x | z, data, poisson)$fit$estimates,
    clean$fit$estimates
  )
  order <- sample(nrow(data))
  shuffled <- both(count ~ x | z, data[order, ], poisson)
  expect_same(shuffled, clean)
  expect_identical(
    predict(shuffled$fit, type = "class"),
    predict(clean$fit, type = "class")[order]
  )
  state <- .Random.seed
  glmmix(count ~ x | z, data, poisson)
  expect_identical(.Random.seed, state)
})

test_that("rows that say nothing are dropped and counted", {
  data <- transform(patients(), frequency = 1)
  untidy <- rbind(data[1:3, ], data)
  untidy[1, ] <- NA
  untidy$x[2] <- NA
  untidy$frequency[3] <- 0
  untidy$arm <- factor(untidy$arm, c("unused", levels(data$arm)))
  untidy$arm[3] <- "unused"
  result <- both(
    y ~ x | arm,
    untidy,
    weights = frequency,
    na.action = na.exclude
  )
  expect_same(result, both(y ~ x | arm, data))
  expect_output(
    print(result$test),
    "240 rows; 2 dropped for missing values; 1 dropped for a weight of 0"
  )
  for (padded in list(
    fitted(result$fit),
    residuals(result$fit),
    predict(result$fit, type = "prior")[, 1],
    simulate(result$fit)[[1]]
  )) {
    expect_identical(unname(is.na(padded)), seq_len(243) <= 3)
  }
  expect_length(fitted(glmmix(y ~ x | arm, untidy, weights = frequency)), 240)
  expect_refusal(glmmix(y ~ x, untidy, na.action = na.pass), "missing")
  expect_refusal(glmmix(y ~ x, untidy, na.action = na.fail), "missing")
})
