# The arrays of a design: its rows as numbers, in the form that the core reads.

covariate_arrays <- function(spec, frame, matrices = NULL) {
  columns <- spec$outcome$columns
  id <- frame[["(id)"]]
  abort_if(
    NCOL(id) > 1,
    "variable",
    "{.arg id} must be a single column."
  )
  list(
    covariates = kept_matrix(spec$outcome, frame, matrices$outcome),
    varying = sum(columns$varying & !columns$aliased),
    membership = kept_matrix(spec$membership, frame, matrices$membership),
    offset = terms_offset(spec$outcome, frame, frame[["(offset)"]]),
    dispersion_columns = if (!is.null(spec$dispersion)) {
      kept_matrix(spec$dispersion, frame, matrices$dispersion)
    },
    dispersion_offset = if (!is.null(spec$dispersion)) {
      terms_offset(spec$dispersion, frame)
    },
    random = if (!is.null(spec$random)) {
      kept_matrix(spec$random, frame, matrices$random)
    },
    clusters = if (!is.null(id)) match(id, unique(id)),
    levels = varying_levels(spec$outcome, frame)
  )
}

# The sum of one part's offset() terms, and of an `extra` one.
terms_offset <- function(set, frame, extra = NULL) {
  names <- names(attr(set$terms, "dataClasses"))[attr(set$terms, "offset")]
  offsets <- c(unclass(frame)[names], if (!is.null(extra)) list(extra))
  total <- numeric(nrow(frame))
  for (offset in offsets) {
    abort_if(
      !is.numeric(offset) || NCOL(offset) != 1,
      "variable",
      "An offset must be a single column of numbers."
    )
    total <- total + as.double(offset)
  }
  total
}

# The level of each row in every categorical covariate of a varying term. The
# search uses them to leave a kind of local maximum.
varying_levels <- function(set, frame, most = 30) {
  levels <- NULL
  for (column in unclass(frame)[names(varying_variables(set))]) {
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
varying_variables <- function(set) {
  terms <- varying_terms(set)
  if (length(terms) == 0) {
    return(list())
  }
  used <- rowSums(attr(set$terms, "factors")[, terms, drop = FALSE]) > 0
  terms_variables(set)[used]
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

# How often each unit occurs.
unit_frequencies <- function(arrays) {
  unit_weights(arrays)[!duplicated(unit_numbers(arrays))]
}

is_steady <- function(column, arrays) {
  is.null(arrays$clusters) || !varies_within(column, arrays$clusters)
}
