# Tests and tables of fits to imputed data.

skip_if_not_installed("mice")
skip_if_not_installed("mitml")

complete <- withr::with_seed(1, {
  data <- data.frame(x = rnorm(200), z = rnorm(200), second = rep(0:1, 100))
  data$y <- 4 * data$second + data$x + data$z + rnorm(200)
  transform(data, age = 50 + 5 * second + rnorm(200, sd = 4), second = NULL)
})
gaps <- transform(
  complete,
  x = replace(x, 1:30, NA),
  age = replace(age, 21:60, NA)
)
imputed <- mice::mice(gaps, printFlag = FALSE, seed = 1)
varying <- glmmix(y ~ z | x, imputed)
shared <- glmmix(y ~ 1 | x + z, imputed)

pooled_row <- function(...) summary(anova(...))$comparisons

# The fits as with() gives them, the second with its labels swapped.
swapped <- function(fits) {
  mice::as.mira(replace(fits$analyses, 2, list(reorder(fits$analyses[[2]], 2))))
}

test_that("an effect that varies is tested against a shared one on 1 df", {
  differences <- sapply(varying$analyses, function(fit) {
    contrast <- (names(coef(fit)) == "z[1]") - (names(coef(fit)) == "z[2]")
    c(contrast %*% coef(fit), contrast %*% vcov(fit) %*% contrast)
  })
  rubin <- mice::pool.scalar(differences[1, ], differences[2, ])
  expect_equal(pooled_row(varying, shared)$statistic, rubin$qbar^2 / rubin$t)
  complete_df <- df.residual(varying$analyses[[1]])
  small <- mice::pool.scalar(
    differences[1, ],
    differences[2, ],
    complete_df + 1,
    1
  )
  expect_equal(pooled_row(varying, shared)$df2, small$df)
  each <- mapply(
    function(a, b) anova(a, b)[2, "Pr(>Chi)"],
    varying$analyses,
    shared$analyses
  )
  for (options in list("D1", "D2", c("D2", "likelihood"), "D3")) {
    row <- pooled_row(
      shared,
      varying,
      method = options[1],
      use = c(options, "wald")[2]
    )
    expect_equal(row$df1, 1)
    expect_near(row$p.value, mean(each), 0.25)
  }
  expect_output(print(anova(varying, shared)), "1 ~~ 2")
  expect_refusal(mice::D1(varying, shared), "method")
  expect_all_refused(
    mice::D2(varying, shared),
    anova(varying),
    anova(varying, varying)
  )
})

test_that("with nothing imputed, the pooled tests are those of one fit", {
  copies <- mice::mice(
    transform(complete, age = gaps$age),
    printFlag = FALSE,
    seed = 1
  )
  expect_ordinary <- function(larger, smaller) {
    fits <- lapply(list(larger, smaller), function(arguments) {
      quietly(do.call(glmmix, c(arguments, list(data = copies))))
    })
    single <- anova(fits[[1]]$analyses[[1]], fits[[2]]$analyses[[1]])[2, ]
    ratio <- pooled_row(fits[[1]], fits[[2]], method = "D3")
    expect_near(ratio$statistic * ratio$df1, single$LRT, 1e-6)
    expect_near(ratio$p.value, single$`Pr(>Chi)`, 1e-6)
    wald <- pooled_row(fits[[1]], fits[[2]])
    expect_equal(wald$df1, single$Df)
    expect_near(wald$statistic * wald$df1, single$LRT, 0.1 + 0.2 * single$LRT)
  }
  plain <- list(y ~ 1 | x + z)
  expect_ordinary(list(y ~ z | x), plain)
  expect_ordinary(list(y ~ poly(z, 2) | x), plain)
  expect_ordinary(c(plain, membership = ~z), plain)
  expect_ordinary(c(plain, variance = "unequal", dispersion = ~x), plain)
})

test_that("no pooled test compares numbers of subgroups", {
  one <- glmmix(y ~ z | x, imputed, m = 1)
  expect_all_refused(
    anova(varying, one),
    mice::D1(varying, one),
    mice::D2(varying, one),
    mice::D2(varying, one, use = "likelihood"),
    suppressWarnings(mice::D2(
      varying,
      with(imputed, lm(y ~ z + x)),
      use = "likelihood"
    )),
    mice::D3(varying, shared),
    mice::D1(varying)
  )
})

test_that("other packages pool fits only if their labels are lined up", {
  skip_if_not_installed("mitools")
  fewer <- glmmix(y ~ z, imputed)
  expect_equal(
    mice::D1(varying, fewer)$result[1],
    pooled_row(varying, fewer)$statistic
  )
  combined <- mitools::MIcombine(varying$analyses)
  expect_equal(coef(combined), coef(varying))
  expect_equal(vcov(combined), vcov(varying))
  expect_equal(
    mitml::testEstimates(varying$analyses)$estimates[, 1],
    coef(varying)
  )
  expect_all_refused(
    quietly(mice::D1(swapped(varying), fewer)),
    mitools::MIcombine(swapped(varying)$analyses),
    mitools::MIextract(swapped(varying)$analyses, fun = vcov),
    mitml::testEstimates(swapped(varying)$analyses)
  )
  expect_equal(pooled_row(fewer, swapped(varying)), pooled_row(fewer, varying))
})

test_that("every pooled row says whose it is", {
  pooled <- summary(mice::pool(varying))
  expect_identical(as.character(pooled$term), names(coef(varying)))
  expect_equal(pooled$estimate, unname(coef(varying)))
  stacked <- do.call(rbind, lapply(varying$analyses, tidy))
  expect_equal(tidy(varying)$estimate, stacked$estimate)
  skip_if_not_installed("mice", "3.17.0")
  table <- mice::pool.table(stacked, "minimal", dfcom = 100)
  expect_equal(
    table$estimate[match(names(coef(varying)), table$parameter)],
    unname(coef(varying))
  )
  table <- mice::pool.table(tidy(varying), dfcom = 100)
  expect_equal(setNames(table$estimate, table$term), coef(varying))
})

test_that("a test of imputed data has tables and pooled coefficients", {
  tests <- withr::with_seed(
    1,
    emtest(y ~ z | x, imputed, max_m0 = 1, replicates = 19, rivals = FALSE)
  )
  expect_equal(tidy(tests)$p.value, tests$answers$p.value)
  expect_identical(tidy(tests)$imputation, 1:5)
  expect_equal(coef(tests), coef(varying), tolerance = 1e-5)
  expect_equal(tidy(tests, "coefficients"), tidy(varying), tolerance = 1e-4)
  tests$analyses[[2]]$fit <- tests$analyses[[2]]$fits[[1]]
  expect_refusal(coef(tests), "method")
})

test_that("descriptions of imputed fits follow Rubin's rules", {
  each <- lapply(1:5, function(number) {
    describe_subgroups(
      shared$analyses[[number]],
      ~ age + x,
      mice::complete(imputed, number)
    )
  })
  column <- function(name) sapply(each, function(one) one$estimates[[name]])
  rubin <- lapply(1:4, function(row) {
    mice::pool.scalar(column("estimate")[row, ], column("std.error")[row, ]^2)
  })
  pooled <- describe_subgroups(shared, ~ age + x, imputed)
  expect_equal(pooled$estimates$estimate, sapply(rubin, `[[`, "qbar"))
  expect_equal(pooled$estimates$std.error^2, sapply(rubin, `[[`, "t"))
  expect_identical(pooled$tests$p.value < 0.001, c(TRUE, FALSE))
  expect_equal(describe_subgroups(shared, ~ age + x, gaps)$tests$n, c(160, 200))
})

test_that("with one subgroup, D3() is that of lm()", {
  ours <- lapply(c(y ~ x + z, y ~ z), glmmix, imputed, m = 1)
  theirs <- list(with(imputed, lm(y ~ x + z)), with(imputed, lm(y ~ z)))
  expect_equal(
    quietly(mice::D3(ours[[1]], ours[[2]]))$result[1],
    mice::D3(theirs[[1]], theirs[[2]])$result[1],
    tolerance = 1e-4
  )
})
