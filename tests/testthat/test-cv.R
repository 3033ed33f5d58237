skip_on_cran()

skip_if_not_installed("rpart")
skip_if_not_installed("ranger")

test_that("a held-out outcome never reaches its own prediction", {
  data <- patients()
  folds <- data$id %% 3
  held_out <- function(data, ...) {
    cv <- withr::with_seed(
      1,
      cv_glmmix(..., data = data, folds = folds, membership = ~w)
    )
    split(cv$predictions$predicted, cv$predictions$fold == 1)
  }
  flipped <- transform(
    data,
    event = ifelse(folds == 0, 1 - event, event),
    y = ifelse(folds == 0, -y, y)
  )
  runs <- list(
    function(data) {
      held_out(data, event ~ x | z, binomial, m = NULL, replicates = 19)
    },
    function(data) held_out(data, y ~ poly(x, 2) | arm, variance = "unequal")
  )
  for (run in runs) {
    before <- run(data)
    after <- run(flipped)
    expect_length(before$`TRUE`, 6 * 80)
    expect_identical(after$`TRUE`, before$`TRUE`)
    expect_gt(mean(after$`FALSE` != before$`FALSE`), 0.5)
  }
})

test_that("each fold is fitted from its training rows alone", {
  data <- patients()
  folds <- rep(1:2, 120)
  formula <- count ~ splines::ns(x, 2) | arm
  cv <- cv_glmmix(
    formula,
    data,
    poisson,
    folds = folds,
    competitors = "glm",
    membership = ~w,
    weights = frequency,
    offset = z / 3
  )
  first <- split(cv$predictions[cv$predictions$fold == 1, ], ~method)
  training <- data[folds == 2, ]
  test <- data[folds == 1, ]
  mixture <- glmmix(
    formula,
    training,
    poisson,
    membership = ~w,
    weights = frequency,
    offset = z / 3
  )
  plain <- glm(
    count ~ splines::ns(x, 2) + arm + w,
    poisson,
    training,
    weights = frequency,
    offset = z / 3
  )
  expect_near(first$mixture$predicted, predict(mixture, test), 1e-8)
  expect_near(first$glm$predicted, predict(plain, test, "response"), 1e-5)

  density <- rowSums(
    predict(mixture, test, "prior") *
      dpois(test$count, predict(mixture, test, "subgroup"))
  )
  loss <- cv$folds[cv$folds$metric == "log_loss", ]
  expect_equal(loss$value[1], -weighted.mean(log(density), test$frequency))
  differences <- loss$value[c(1, 3)] - loss$value[c(2, 4)]
  row <- tidy(cv)[tidy(cv)$metric == "log_loss", ][1, ]
  expect_equal(
    c(row$difference, row$difference.se),
    c(mean(differences), sd(differences) * sqrt(1 / 2 + 1))
  )
})

test_that("the metrics agree with a case worked out step by step", {
  rows <- list(
    observed = c(1, 1, 1, 0, 0),
    predicted = c(0.9, 0.6, 0.4, 0.6, 0.2),
    weight = c(1, 1, 2, 1, 1)
  )
  # Two true positives, two false negatives, one false positive, one true
  # negative. Of the eight pairs, five are in order and one is tied.
  expected <- c(
    accuracy = 3 / 6,
    precision = 2 / 3,
    recall = 2 / 4,
    f1 = 4 / 7,
    auc = 5.5 / 8,
    brier = (0.01 + 0.16 + 2 * 0.36 + 0.36 + 0.04) / 6,
    log_loss = -log(0.9 * 0.6 * 0.4^2 * 0.4 * 0.8) / 6
  )
  expect_equal(binary_metrics(rows), expected)
  rows <- list(
    observed = c(1, 5),
    predicted = c(2, 2),
    weight = c(3, 1),
    log_density = c(-1, -5)
  )
  expect_equal(
    numeric_metrics(rows),
    c(rmse = sqrt(3), mae = 1.5, log_loss = 2)
  )
})

test_that("the AUC agrees with pROC", {
  skip_if_not_installed("pROC")
  cv <- withr::with_seed(
    1,
    cv_glmmix(event ~ x | z, patients(), binomial, folds = 2)
  )
  expected <- vapply(
    split(
      cv$predictions,
      list(in_order(cv$predictions$method), cv$predictions$fold)
    ),
    function(rows) {
      as.numeric(pROC::auc(
        rows$observed,
        rows$predicted,
        levels = 0:1,
        direction = "<"
      ))
    },
    0
  )
  expect_equal(cv$folds$value[cv$folds$metric == "auc"], unname(expected))
  withr::local_pdf(NULL)
  for (type in c("metrics", "roc", "calibration")) {
    expect_s3_class(expect_no_warning(plot(cv, type = type)), "ggplot")
  }
  expect_output(print(cv), "Difference from glm.*kmeans_groups")
})

test_that("folds are stratified, repeated, and keep ids together", {
  withr::local_seed(1)
  data <- patients()
  run <- function(...) {
    cv <- cv_glmmix(event ~ x, data, binomial, m = 1, competitors = "glm", ...)
    cv$predictions[cv$predictions$method == "glm", ]
  }
  rows <- run(repeats = 2)
  expect_lte(
    diff(range(tapply(rows$observed, rows[c("fold", "repetition")], sum))),
    2
  )
  expect_false(identical(rows$row[1:240], rows$row[241:480]))
  rows <- cv_glmmix(
    event ~ x,
    data,
    binomial,
    id = id,
    competitors = "glm"
  )$predictions
  expect_setequal(tapply(rows$fold, data$id[rows$row], var), 0)
  expect_refusal(
    cv_glmmix(y ~ x, data, id = id, folds = rep(1:2, 120)),
    "argument"
  )
})

test_that("the mixture gains only where membership can be predicted", {
  env <- new.env()
  sys.source(system.file("validation", "cohort.R", package = "emtest"), env)
  cohort <- simulate(env$cohort_scenario(), n = 859, seed = 1)
  gain <- function(data) {
    cv <- cv_glmmix(
      cancer ~ psa + pca3 + t2erg + pcpt,
      data,
      binomial,
      m = 3,
      membership = ~ age + volume,
      competitors = "glm"
    )
    with(
      cv$metrics[cv$metrics$metric == "auc", ],
      difference[1] / difference.se[1]
    )
  }
  withr::local_seed(1)
  expect_gt(gain(cohort), 3)
  expect_lt(
    gain(transform(cohort, cancer = rbinom(859, 1, plogis(pca3 + t2erg)))),
    2
  )
})

test_that("a missing package or an unseen level is reported", {
  data <- transform(patients(), arm = replace(as.character(arm), 5, "rare"))
  cv <- expect_caution(
    cv_glmmix(y ~ x | arm, data, competitors = "tree"),
    "unpredicted_rows"
  )
  expect_setequal(cv$predictions$row, seq_len(240)[-5])
  expect_refusal(plot(cv, type = "roc"), "argument")
  expect_message(
    kept <- available_competitors(
      c("tree", "forest"),
      c(tree = "no.such.package")
    ),
    class = "emtest_message_skipped"
  )
  expect_identical(kept, c("glm", "forest"))
})

test_that("variables that folds cannot split are refused by name", {
  both <- as.matrix(cars)
  for (formula in c(cars$dist ~ cars$speed, dist ~ both[, 1])) {
    expect_error(
      cv_glmmix(formula, cars),
      "(cars|both). cannot be split",
      class = "emtest_error_formula"
    )
  }
})

test_that("a table of counts is cross-validated as its cases are", {
  cells <- as.data.frame(Titanic)
  cases <- rep(seq_len(nrow(cells)), cells$Freq)
  run <- function(...) {
    withr::with_seed(
      1,
      cv_glmmix(
        Survived ~ Sex | Class,
        ...,
        family = binomial,
        competitors = "tree"
      )
    )
  }
  counted <- expect_no_warning(run(data = cells, weights = Freq))
  expanded <- run(data = cells[cases, ])
  expect_equal(counted$metrics, expanded$metrics)
  expect_equal(counted$predictions$row, cases[expanded$predictions$row])
  expect_caution(counts_cases(list(weights = c(1e6, 1))), "folds")
})

test_that("folds that cannot give honest metrics are reported", {
  run <- function(...) {
    cv_glmmix(dist ~ speed, cars, ..., competitors = "glm")
  }
  expect_caution(run(folds = 50, m = 1), "folds")
  halves <- rep(1:2, 25)
  repeated <- expect_caution(run(folds = halves, repeats = 3), "folds")
  expect_equal(repeated$metrics, run(folds = halves)$metrics)
  expect_caution(run(m = NULL, replicates = 9), "cannot_reject")
  expect_refusal(run(folds = site), "argument")
  one_feed <- expect_caution(
    cv_glmmix(
      weight ~ 1 | feed,
      chickwts,
      folds = ifelse(chickwts$feed == "casein", 0, rep_len(1:2, 71))
    ),
    "unpredicted_rows"
  )
  expect_setequal(one_feed$predictions$row, which(chickwts$feed != "casein"))
  expect_refusal(
    cv_glmmix(weight ~ 1 | feed, chickwts, folds = chickwts$feed),
    "fold"
  )
})
