# The arrays of a design: its rows as numbers, in the form that the core reads.

covariate_arrays <- function(spec, frame, matrices = NULL) {
  columns <- spec$outcome$columns
  id <- frame[["(id)"]]
  if (NCOL(id) > 1) {
    abort_emtest("variable", "{.arg id} must be a single column.")
  }
  list(
    covariates = kept_matrix(spec$outcome, frame, matrices$outcome),
    varying = sum(columns$varying & !columns$aliased),
    membership = kept_matrix(spec$membership, frame, matrices$membership),
    offset = part_offset(spec$outcome, frame, frame[["(offset)"]]),
    dispersion_columns = if (!is.null(spec$dispersion)) {
      kept_matrix(spec$dispersion, frame, matrices$dispersion)
    },
    dispersion_offset = if (!is.null(spec$dispersion)) {
      part_offset(spec$dispersion, frame)
    },
    random = if (!is.null(spec$random)) {
      kept_matrix(spec$random, frame, matrices$random)
    },
    clusters = if (!is.null(id)) match(id, unique(id)),
    levels = varying_levels(spec$outcome, frame)
  )
}

# The sum of one part's offset() terms, and of an `extra` one.
part_offset <- function(part, frame, extra = NULL) {
  names <- names(attr(part$terms, "dataClasses"))[attr(part$terms, "offset")]
  offsets <- c(unclass(frame)[names], if (!is.null(extra)) list(extra))
  total <- numeric(nrow(frame))
  for (offset in offsets) {
    if (!is.numeric(offset) || NCOL(offset) != 1) {
      abort_emtest("variable", "An offset must be a single column of numbers.")
    }
    total <- total + as.double(offset)
  }
  total
}

# The level of each row in every categorical covariate of a varying term. The
# search uses them to leave a kind of local maximum.
varying_levels <- function(part, frame, most = 30) {
  levels <- NULL
  for (column in unclass(frame)[names(varying_variables(part))]) {
    if (is_categorical(column)) {
      level <- match(column, sort(unique(column)), nomatch = 1L)
      if (max(level, 0) %in% 2:most) {
        levels <- cbind(levels, level, deparse.level = 0)
      }
    }
  }
  levels
}

# The variables in the varying terms, by their names in the model frame.
varying_variables <- function(part) {
  terms <- part$columns$term[part$columns$varying & part$columns$term > 0]
  if (length(terms) == 0) {
    return(list())
  }
  used <- rowSums(attr(part$terms, "factors")[, terms, drop = FALSE]) > 0
  part_variables(part)[used]
}

# Whether a column takes more than one value within some id.
varies_within <- function(column, clusters) {
  values <- as.matrix(unclass(column))
  any(values != values[match(clusters, clusters), , drop = FALSE], na.rm = TRUE)
}

is_categorical <- function(column) {
  is.factor(column) ||
    is.character(column) ||
    is.null(dim(column)) &&
      length(unique(column[seq_len(min(50, length(column)))])) <= 2 &&
      length(unique(column)) == 2
}

# Independent units are ids if there are any, and otherwise rows.
unit_count <- function(arrays) {
  if (is.null(arrays$clusters)) sum(arrays$weights) else max(arrays$clusters)
}

unit_numbers <- function(arrays) {
  arrays$clusters %||% seq_along(arrays$y)
}

# The weight of each row such that every independent unit counts once.
unit_weights <- function(arrays) {
  if (is.null(arrays$clusters)) {
    arrays$weights
  } else {
    as.double(!duplicated(arrays$clusters))
  }
}

# The arrays at some of their rows.
take_rows <- function(arrays, rows) {
  for (name in setdiff(names(arrays), "varying")) {
    values <- arrays[[name]]
    arrays[name] <- list(
      if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
    )
  }
  arrays
}

rows_repeated <- function(arrays) {
  arrays <- take_rows(arrays, rep(seq_along(arrays$weights), arrays$weights))
  arrays$weights[] <- 1
  arrays
}
