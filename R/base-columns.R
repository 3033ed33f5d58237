# Columns of the many classes that a data frame can hold.

column_rows <- function(column, rows) {
  if (is.matrix(column)) column[rows, , drop = FALSE] else column[rows]
}

plain_columns <- function(frame) {
  for (position in which(vapply(frame, is.object, TRUE))) {
    frame[[position]] <- if (identical(names(frame)[position], "(id)")) {
      plain_labels(frame[[position]])
    } else {
      plain_column(frame[[position]])
    }
  }
  frame
}

# Strips the classes that would break arithmetic or subsetting.
plain_column <- function(column) {
  if (inherits(column, "haven_labelled")) {
    structure(as.vector(unclass(column)), labels = attr(column, "labels"))
  } else if (inherits(column, "integer64")) {
    from_integer64(column, as.double)
  } else if (stats::is.ts(column)) {
    structure(unclass(column), tsp = NULL)
  } else {
    column
  }
}

# The same for values that only name things. A double would merge large ones.
plain_labels <- function(column) {
  if (inherits(column, "integer64")) {
    from_integer64(column, as.character)
  } else {
    plain_column(column)
  }
}

# Without the methods of bit64, R would read the bits as tiny doubles.
from_integer64 <- function(column, convert) {
  check_installed("bit64", "A column of class <integer64> needs")
  convert(column)
}

# Numbers the distinct labels in their sorted order. factor() would merge
# doubles that agree in 15 digits.
label_numbers <- function(labels) {
  labels <- plain_labels(labels)
  match(labels, sort(unique(labels)))
}

# A covariate in a form that ggplot2 has a scale for.
axis_values <- function(column) {
  values <- plain_column(column)
  labels <- attr(values, "labels")
  if (length(labels) > 0 && all(values %in% c(labels, NA))) {
    factor(values, labels, names(labels))
  } else if (inherits(values, c("difftime", "units", "AsIs"))) {
    as.vector(unclass(values))
  } else {
    values
  }
}

is_continuous <- function(values) {
  !is.factor(values) && !is.character(values) && length(unique(values)) > 7
}

is_categorical <- function(column) {
  is.factor(column) ||
    is.character(column) ||
    is.null(dim(column)) &&
      length(unique(column[seq_len(min(50, length(column)))])) <= 2 &&
      length(unique(column)) == 2
}

# Whether a column takes more than one value within some id.
varies_within <- function(column, clusters) {
  values <- as.matrix(unclass(column))
  any(values != values[match(clusters, clusters), , drop = FALSE], na.rm = TRUE)
}

# SPSS files mark codes such as -99 as missing, which arithmetic would forget.
without_missing_codes <- function(data) {
  is_spss <- vapply(data, inherits, TRUE, "haven_labelled_spss")
  for (name in names(data)[is_spss]) {
    data[[name]][is.na(data[[name]])] <- NA
  }
  data
}

# A column on which arithmetic means what it says, unlike a date or a basis.
is_plain_number <- function(column) {
  is.numeric(column) && is.null(dim(column)) && !inherits(column, "units")
}
