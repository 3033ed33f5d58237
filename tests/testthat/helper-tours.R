# A family's tour: the test, every method, cross-validation and a study.

# Survival times and ordered categories have files of their own.
families_with_mean <- function() {
  has_mean <- function(entry) !entry$support %in% c("time", "category")
  names(Filter(has_mean, families()))
}

# One of each kind of response. The others take their tour in the long tests.
quick_tours <- c("gaussian", "poisson", "binomial")

expect_tour <- function(name) {
  scenario <- family_scenario(name)
  data <- simulate(scenario, n = 400, seed = 1)
  continuous <- !is_discrete(scenario$family)
  withr::local_seed(1)
  censored <- family_scenario(
    name,
    censoring = if (continuous) c(quantile(data$y, 0.1), Inf)
  )
  data <- simulate(censored, n = 200)
  family <- family_object(scenario$family)
  changing <- scenario$dispersion_formula
  variance <- if (is.null(changing)) "equal" else "unequal"
  test <- quietly(emtest(
    y ~ x | z,
    data,
    family,
    dispersion = changing,
    variance = variance,
    replicates = 19,
    max_m0 = 1
  ))
  expect_equal(test$p.value, 0.05)
  fit <- test$fit
  expect_output(print(summary(test)), "Subgroup 2")
  expect_output(print(fit), name)
  expect_same_fit(
    quietly(update(fit, start = coef(fit, full = TRUE))),
    fit,
    1e-3
  )
  expect_identical(nrow(tidy(fit, full = TRUE)), length(fit$estimates))
  expect_equal(augment(fit, newdata = data)$.fitted, unname(fitted(fit)))
  expect_identical(dim(simulate(fit)[[1]]), dim(data$y))
  expect_false(anyNA(confint(fit, method = "bootstrap", replicates = 3)))
  for (type in setdiff(
    c("null", "criteria", "rival", fit_plot_types),
    "tsne"
  )) {
    expect_no_warning(ggplot2::ggplot_build(suppressWarnings(
      autoplot(test, type),
      classes = "emtest_warning_unsupported"
    )))
  }
  cv <- cv_glmmix(
    y ~ x | z,
    data,
    family,
    dispersion = changing,
    folds = 2,
    # In a fold this small, a flat top can get walls that leave a new row
    # outside.
    shape_penalty = 5,
    competitors = "kmeans_groups"
  )
  loss <- cv$metrics[cv$metrics$metric == "log_loss", ]
  expect_lt(loss$difference[loss$method == "mixture"], 0)
  study <- emtest_study(fit, 150, datasets = 2, replicates = 19, seed = 1)
  expect_equal(study$rates$datasets, 2)
}
