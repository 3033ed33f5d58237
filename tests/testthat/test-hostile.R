test_that("hostile data give finite results or a classed error", {
  # CRAN allows a few seconds. The first seeds once found faults.
  count <- if (identical(Sys.getenv("NOT_CRAN"), "true")) 600 else 50
  seeds <- c(500997, 501191, seq_len(count))
  outcomes <- in_new_process(seeds = seeds, function(seeds) {
    # A worker that crashed gives NULL, so a sound seed gives text too.
    parallel::mclapply(
      seeds,
      function(seed) hostile_fault(seed) %||% "sound",
      mc.cores = if (.Platform$OS.type == "unix") 2 else 1
    )
  })
  expect_identical(unlist(outcomes), rep("sound", length(seeds)))
})
