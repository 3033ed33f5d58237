# Runs the R tests against the installed package, and counts them. With the
# argument "full" it runs the long ones, whose files are named test-full-*.R.

is_full <- identical(commandArgs(trailingOnly = TRUE), "full")
Sys.setenv(EMTEST_FULL_TESTS = is_full)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = "^full-",
  invert = !is_full,
  package = "emtest",
  load_package = "installed",
  reporter = "check",
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error)
cat(sprintf(
  "%d passed, %d failed, %d skipped\n",
  sum(results$passed),
  failed,
  sum(results$skipped)
))
quit(status = as.integer(failed > 0))
