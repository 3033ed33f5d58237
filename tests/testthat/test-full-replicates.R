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
