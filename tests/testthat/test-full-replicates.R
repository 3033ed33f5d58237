skip_unless_full()

test_that("replicates draw one subgroup for each id, by its membership prior", {
  withr::local_seed(1)
  data <- patients(120)
  fit <- glmmix(y ~ x, data, id = id, membership = ~w)
  design <- design_of(fit)
  job <- list(
    design = design,
    control = fit$control,
    null = core_point(fit),
    observed = Inf,
    seed = draw_seed()
  )
  job$control$C <- 0.8
  from_core <- replicate_range(job, c(0, 150))[3, ]
  from_r <- vapply(
    simulate(fit, 150),
    function(y) {
      data$y <- y
      quick_test(y ~ x, data, id = id, membership = ~w, m0 = 2)$statistic
    },
    0
  )
  expect_gt(suppressWarnings(ks.test(from_core, from_r))$p.value, 0.001)
})

test_that("bootstrap p-values match an independent implementation", {
  withr::local_seed(1)
  expect_p <- function(expected, ...) {
    result <- quietly(emtest(..., m0 = 1, iterations = 1, stop_after = 999))
    expect_near(
      result$p.value,
      expected,
      3.5 * sqrt(2 * expected * (1 - expected) / 999)
    )
  }
  expect_p(0.074, type ~ glu + bmi + ped + age, pima(), binomial)
  expect_p(0.84, type ~ glu + bmi | ped + age, pima(), binomial)
  expect_p(
    0.014,
    cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
    esoph,
    binomial
  )
  expect_p(0.126, dist ~ speed, cars)
})
