# Runs the README's first example, and fails unless it prints what the README
# shows. The argument is the processor that R must have been built for.

stopifnot(identical(R.version$arch, commandArgs(trailingOnly = TRUE)))
readme <- readLines("README.md")
start <- match("library(emtest)", readme)
lines <- readme[start:(start + match("```", readme[-seq_len(start)]) - 1)]
is_output <- startsWith(lines, "#>")

options(emtest.threads = 2, width = 80)
printed <- utils::capture.output(
  source(exprs = parse(text = lines[!is_output]), print.eval = TRUE)
)
writeLines(printed)
cat("Instructions:", emtest:::core_instructions(), "\n")

# The README may leave out lines, where it shows "...".
shown <- trimws(substring(lines[is_output], 4), "right")
pattern <- ifelse(shown == "...", "(?s:.*)", paste0("\\Q", shown, "\\E"))
stopifnot(grepl(
  paste0("^", paste(pattern, collapse = "\n"), "$"),
  paste(trimws(printed, "right"), collapse = "\n"),
  perl = TRUE
))
