# Seeds for the core, and for code that must give the same on every run.

# One seed from R's generator, from which the core derives all its streams.
draw_seed <- function() {
  as.double(sample.int(.Machine$integer.max, 2, replace = TRUE))
}

# Workers and the main process may have been set to different generators.
with_fixed_seed <- function(seed, code) {
  withr::with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
}
