# The markers along which an effect might change.
#
# A marker has its `values` in the rows of a design, and centred `columns`. A
# missing value gets the centre.

# The values of each term of the formula `markers`, by name. A `.` stands for
# the columns of `data` but for those that are `reserved` or have `other_uses`.
evaluate_markers <- function(markers, data, reserved, other_uses, frame) {
  if (!rlang::is_formula(markers, lhs = FALSE)) {
    abort_argument("markers", "a one-sided formula such as `~ age + sex`")
  }
  abort_if(
    "." %in% all.vars(markers) && !is.list(data),
    "formula",
    "Without a data frame in {.arg data}, {.arg markers} must name its
     variables."
  )
  parts <- list(response = NULL, varying = markers[[2]], shared = NULL)
  terms <- with_context(
    "formula",
    "{.arg markers} cannot be read.",
    stats::terms(rlang::new_formula(
      NULL,
      expand_dot(parts, data, c(reserved, other_uses))$varying
    ))
  )
  abort_if(
    any(attr(terms, "order") > 1) ||
      !is.null(attr(terms, "offset")) ||
      !is.null(find_bar(markers[[2]])),
    "formula",
    "{.arg markers} takes no interaction, offset or bar.",
    i = "For a product, write {.code I(a * b)}."
  )
  abort_if(
    length(labels(terms)) == 0,
    "formula",
    "{.arg markers} leaves no variable to test."
  )
  # A misspelt exclusion would leave its column among the markers.
  variables <- variables_of(terms)
  values <- lapply(variables, function(variable) {
    evaluating(variable, data, eval(variable, data, environment(markers)))
  })
  is_marker <- rowSums(attr(terms, "factors")) > 0
  variables <- variables[is_marker]
  names(variables) <- vapply(variables, deparse1, "")
  taken <- intersect(named_in(variables, all.vars), reserved)
  abort_if(
    length(taken) > 0,
    "formula",
    "{.var {taken}} cannot be {?a marker/markers}: the model has {?it/them} as
     the outcome or the treatment."
  )
  values <- stats::setNames(values[is_marker], names(variables))
  Map(fitted_values_of, values, names(values), list(frame))
}

fitted_values_of <- function(values, name, frame) {
  if (inherits(values, "POSIXlt")) {
    values <- as.POSIXct(values)
  }
  abort_if(
    !is.atomic(values) ||
      is_censored(values) ||
      length(dim(values)) > 2 ||
      NROW(values) != attr(frame, "data_rows"),
    "variable",
    "The marker {.var {name}} must have a number or a category for each row.",
    i = "To leave a column out, write {.code markers = ~ . - name}."
  )
  values <- column_rows(plain_column(values), attr(frame, "rows"))
  single <- frame[0]
  single[[name]] <- values
  check_finite(single)
  check_text_numbers(single)
  values
}

# A factor with more levels is more likely an id than a marker.
most_marker_levels <- 30

new_marker <- function(values, weights) {
  is_nominal <- is.character(values) || is.factor(values) && !is.ordered(values)
  columns <- if (is_nominal) {
    level <- label_numbers(values)
    count <- max(level, 0, na.rm = TRUE)
    outer(level, seq_len(if (count <= most_marker_levels) count else 0), "==")
  } else {
    apply(cbind(unclass(values)), 2, rank_scores, weights)
  }
  list(
    values = values,
    columns = centred(columns + 0, weights),
    is_graded = !is_nominal &&
      NCOL(values) == 1 &&
      length(unique(stats::na.omit(values))) > 2
  )
}

# The normal quantiles of the mid-ranks, so that no outlier has much say.
rank_scores <- function(values, weights) {
  level <- label_numbers(values)
  known <- !is.na(level)
  counts <- c(rowsum(weights[known], level[known]))
  stats::qnorm((cumsum(counts) - counts / 2) / sum(counts))[level]
}

centred <- function(columns, weights) {
  known <- !is.na(columns)
  columns[!known] <- 0
  centres <- colSums(weights * columns) / pmax(colSums(weights * known), 1e-300)
  sweep(columns, 2, centres) * known
}

# Sets of columns of which one may serve as the marker's own effect on the
# outcome: straight in its scores or its values, or curved.
main_effect_forms <- function(marker, weights) {
  scores <- marker$columns
  is_missing <- !stats::complete.cases(marker$values)
  forms <- list(scores)
  if (marker$is_graded) {
    values <- centred(cbind(as.double(unclass(marker$values))), weights)
    forms <- c(forms, list(values, cbind(scores, scores^2, values)))
  }
  c(forms, if (any(is_missing)) list(cbind(is_missing + 0)))
}
