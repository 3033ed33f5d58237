test_that("hostile data give finite results or a classed error", {
  # CRAN allows a few seconds.
  seeds <- seq_len(if (identical(Sys.getenv("NOT_CRAN"), "true")) 2000 else 50)
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  # A worker that crashed gives NULL, so a sound seed gives text too.
  outcomes <- parallel::mclapply(
    seeds,
    function(seed) hostile_fault(seed) %||% "sound",
    mc.cores = cores
  )
  expect_identical(unlist(outcomes), rep("sound", length(seeds)))
})
