# The `id` of a call, and its values as labels.

# The ids that `expression` gives. `columns` are the variables that have a value
# for each row, and `evaluate` finds the value of some code among them.
#
# As in a formula, `site/patient` and `site:patient` mean the combinations.
id_values <- function(expression, columns, evaluate) {
  parts <- nested_parts_of(expression)
  is_column <- function(part) any(all.vars(part) %in% columns)
  if (length(parts) == 1 || !all(vapply(parts, is_column, TRUE))) {
    return(evaluate(expression))
  }
  values <- lapply(parts, function(part) plain_labels(evaluate(part)))
  labels <- lapply(values, function(x) gsub("([:\\\\])", "\\\\\\1", id_text(x)))
  replace(
    do.call(paste, c(labels, sep = ":")),
    Reduce(`|`, lapply(values, is.na)),
    NA
  )
}

nested_parts_of <- function(expression) {
  if (rlang::is_call(expression, c("/", ":", "("))) {
    do.call(c, lapply(as.list(expression)[-1], nested_parts_of))
  } else {
    list(expression)
  }
}

# Other arithmetic, such as `100 * site + patient`, must keep the patients
# apart.
check_id_arithmetic <- function(expression, id, columns, evaluate) {
  names <- intersect(all.vars(expression), columns)
  inner <- expression
  conversions <- c(
    "(",
    "I",
    "factor",
    "as.factor",
    "as.character",
    "as.integer"
  )
  while (rlang::is_call(inner, conversions) && length(inner) > 1) {
    inner <- inner[[2]]
  }
  arithmetic <- c("+", "-", "*", "/", "^", "%in%")
  if (!rlang::is_call(inner, arithmetic) || length(names) < 2) {
    return(invisible())
  }
  nested <- Reduce(function(a, b) call("/", a, b), lapply(names, as.name))
  combinations <- id_values(nested, columns, evaluate)
  counts <- lengths(lapply(list(id, combinations), function(x) {
    unique(x[!is.na(id)])
  }))
  abort_if(
    counts[1] < counts[2],
    "variable",
    "{.code id = {deparse1(expression)}} makes {counts[1]} ids of the
     {counts[2]} combinations of {.var {names}}.",
    i = "For one id for each, write {.code id = {deparse1(nested)}}. Otherwise
         make the id a column of the data."
  )
}

# Ids as text that does not depend on how they were stored. R writes the number
# 100000 as "1e+05", also in the levels of a factor.
id_text <- function(labels) {
  digits <- function(x) {
    ifelse(x == round(x) & !is.na(x), sprintf("%.0f", x), as.character(x))
  }
  if (is.double(labels) && !is.object(labels)) {
    return(paste(digits(as.vector(labels))))
  }
  text <- paste(labels)
  short <- grepl("^-?[1-9]([.][0-9]+)?e[+][0-9]{2}$", text, useBytes = TRUE)
  replace(text, short, digits(as.double(text[short])))
}

# The position of each id among `known`. A missing one matches none.
match_ids <- function(ids, known) {
  replace(match(id_text(ids), id_text(known)), is.na(ids), NA)
}
