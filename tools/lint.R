# Lints every R file. The package must be installed, for lintr to know its
# names.

library(emtest)
library(testthat)
# These files define names that others use.
shared <- c(
  Sys.glob("tests/testthat/helper-*.R"),
  Sys.glob("inst/validation/*.R"),
  Sys.glob("vignettes/*.R"),
  "bench/common.R",
  "validation/common.R",
  "validation/plain-test.R",
  "validation/verdicts.R"
)
invisible(lapply(shared, source))

files <- list.files(
  c("R", "tests", "tools", "bench", "validation", "inst", "vignettes"),
  "[.](R|Rmd)$",
  recursive = TRUE,
  full.names = TRUE
)
files <- setdiff(files, "R/base-wrappers.R")

# This lintr does not see that a message template, as in "{name}", uses a
# variable.
used_in_template <- function(lint, text) {
  name <- sub("^local variable .(\\w+). assigned but.*", "\\1", lint$message)
  name != lint$message && grepl(paste0("\\{[^{}\"\n]*\\b", name, "\\b"), text)
}

lint <- function(file) {
  text <- paste(readLines(file), collapse = "\n")
  Filter(
    function(lint) !used_in_template(lint, text),
    unclass(lintr::lint(file))
  )
}

lints <- parallel::mclapply(files, lint, mc.cores = 2)
for (lint in unlist(lints, recursive = FALSE)) {
  cat(lint$filename, ":", lint$line_number, ": ", lint$message, "\n", sep = "")
}
cat(sum(lengths(lints)), "lints in", length(files), "files\n")
quit(status = as.integer(sum(lengths(lints)) > 0))
