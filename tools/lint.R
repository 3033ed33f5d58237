# Lints every R file. The package must be installed, for lintr to know its names.

library(emtest)
library(testthat)
# The helpers of the tests, and the designs of the validation, are shared
# between files.
shared <- c(
  Sys.glob("tests/testthat/helper-*.R"),
  Sys.glob("inst/validation/*.R")
)
invisible(lapply(shared, source))

files <- list.files(
  c("R", "tests", "tools", "bench", "validation", "inst", "vignettes"),
  "[.](R|Rmd)$",
  recursive = TRUE,
  full.names = TRUE
)
files <- setdiff(files, "R/core-wrappers.R")
lints <- parallel::mclapply(files, lintr::lint, mc.cores = 2)
invisible(lapply(Filter(length, lints), print))
cat(sum(lengths(lints)), "lints in", length(files), "files\n")
quit(status = as.integer(sum(lengths(lints)) > 0))
