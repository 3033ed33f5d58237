# Numbers and lists in words, and paragraphs on the console.

# "a, b, c and 4 more", for a message.
first_few <- function(values, most = 5, quote = FALSE, word = "and") {
  shown <- as.character(values[seq_len(min(most, length(values)))])
  if (quote) {
    shown <- encodeString(shown, quote = "\"")
  }
  if (length(values) > most) {
    shown <- c(shown, paste(length(values) - most, "more"))
  }
  last <- length(shown)
  if (last < 2) shown else paste(toString(shown[-last]), word, shown[last])
}

format_count <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}

count_of <- function(count, noun) {
  paste(format_count(count), if (count == 1) noun else paste0(noun, "s"))
}

sentence <- function(...) {
  text <- paste0(...)
  paste0(toupper(substr(text, 1, 1)), substring(text, 2))
}

print_paragraph <- function(..., exdent = 0) {
  writeLines(strwrap(paste0(...), width = getOption("width"), exdent = exdent))
}

print_heading <- function(...) {
  cat("\n", ..., "\n", sep = "")
}

# A table under its heading, unless it is empty.
print_section <- function(heading, table, digits, ..., show = print) {
  if (NROW(table) > 0) {
    print_heading(heading)
    if (is.matrix(table)) {
      rownames(table) <- shortened(rownames(table))
    } else if (!is.list(table)) {
      names(table) <- shortened(names(table))
    }
    show(table, digits = digits, ...)
  }
}

# Labels without the middle of any that would fill a line, as a rival's linear
# predictor of many markers does.
shortened <- function(labels) {
  long <- which(nchar(labels, allowNA = TRUE) > 64)
  if (length(long) == 0) {
    return(labels)
  }
  ends <- substring(labels[long], nchar(labels[long]) - 11)
  short <- replace(labels, long, paste(strtrim(labels[long], 44), "...", ends))
  if (anyDuplicated(short) > anyDuplicated(labels)) labels else short
}

# A line "Label: text" for each of the named texts that is not empty.
print_fields <- function(...) {
  fields <- Filter(length, list(...))
  for (label in names(fields)) {
    text <- paste(fields[[label]], collapse = "; ")
    print_paragraph(label, ": ", text, exdent = 2)
  }
}

# How many decimals give numbers of this size so many digits.
decimals_for <- function(size, digits) {
  clamp(digits - 1 - floor(log10(size)), 0, 8)
}

plain_numbers <- function(values) {
  vapply(values, format, "", digits = 6, scientific = 3)
}

format_p <- function(p_value) {
  vapply(p_value, format.pval, "", digits = 3, eps = 1e-16)
}

# A `template` of this package with the values of its `{code}` filled in. Those
# enter as text, and are never evaluated.
filled <- function(template, .envir = parent.frame()) {
  as.character(glue::glue(
    gsub("\n *", " ", template),
    .envir = .envir,
    .trim = FALSE
  ))
}

# Names or terms as code, in a list that ends with this `word`.
code_words <- function(names, word = "and") {
  first_few(paste0("`", gsub("`", "", names, fixed = TRUE), "`"), word = word)
}
