# Every use of R's generator that sets or draws a seed.

# One seed from R's generator, from which the core derives all its streams.
draw_seed <- function() {
  as.double(sample.int(.Machine$integer.max, 2, replace = TRUE))
}

# Workers and the main process may have been set to different generators.
with_fixed_seed <- function(seed, code) {
  withr::with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
}

# Seeds the generator until the caller returns. The value is what simulate()
# records: the seed, or without one the generator's state.
local_seed <- function(seed, caller = parent.frame()) {
  if (!is.null(seed)) {
    check_count(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
    # withr 3.0.2's own local_seed() does not restore the stream.
    withr::local_preserve_seed(caller)
    set.seed(seed)
    return(structure(seed, kind = as.list(RNGkind())))
  }
  if (is.null(globalenv()$.Random.seed)) {
    stats::runif(1)
  }
  globalenv()$.Random.seed
}
