# The columns of the parts of a model: its formula, and the one-sided ones.

# One formula part's terms, with the frame's bases, levels and contrasts.
describe_terms <- function(terms, frame, contrasts) {
  whole <- attr(frame, "terms")
  variables <- function(terms) as.character(attr(terms, "variables"))[-1]
  positions <- match(variables(terms), variables(whole))
  attr(terms, "predvars") <- attr(whole, "predvars")[c(1, positions + 1)]
  terms <- structure(terms, dataClasses = attr(whole, "dataClasses")[positions])
  environment(terms) <- environment(whole)

  columns <- .subset(frame, positions[positions != 1])
  factors <- attr(terms, "factors")
  used <- positions[if (length(factors) > 0) rowSums(factors) > 0 else FALSE]
  bare <- vapply(as.list(attr(whole, "variables"))[used + 1], is.name, TRUE)
  check_text_numbers(.subset(frame, used[bare]))
  categorical <- Filter(function(x) is.factor(x) || is.character(x), columns)
  list(
    terms = terms,
    levels = lapply(categorical, function(x) levels(as.factor(x))),
    covariates = names(frame)[used],
    contrasts = contrasts[names(contrasts) %in% names(columns)]
  )
}

# A part's variables as expressions, by their names in the model frame.
terms_variables <- function(set) {
  stats::setNames(
    variables_of(set$terms),
    names(attr(set$terms, "dataClasses"))
  )
}

# Contrasts of the user's own are kept as matrices, which a new process can use.
portable_contrasts <- function(contrasts, levels) {
  for (name in names(contrasts)) {
    contrast <- contrasts[[name]]
    if (
      is.character(contrast) &&
        !exists(contrast, asNamespace("stats"), inherits = FALSE)
    ) {
      contrasts[[name]] <- match.fun(contrast)(
        levels[[name]] %||% c(FALSE, TRUE)
      )
    }
  }
  contrasts
}

# All columns of one part, as glm() would make them.
terms_matrix <- function(set, frame) {
  if (length(attr(set$terms, "variables")) == 1) {
    # The usual membership part, for which model.matrix() would be slow.
    intercept <- matrix(1, nrow(frame), 1, dimnames = list(NULL, "(Intercept)"))
    return(structure(intercept, assign = 0L))
  }
  for (name in names(set$levels)) {
    if (length(set$levels[[name]]) == 1) {
      # A factor with one level has no contrasts: it is a constant.
      frame[[name]] <- ifelse(is.na(frame[[name]]), NA_real_, 1)
    }
  }
  with_context(
    "variable",
    "The columns of the model cannot be built.",
    stats::model.matrix(
      stats::delete.response(set$terms),
      frame,
      if (length(set$contrasts) > 0) set$contrasts
    )
  )
}

# The name and role of each column.
describe_columns <- function(columns, varying, weights) {
  check_parameter_count(ncol(columns))
  list(
    name = colnames(columns),
    term = attr(columns, "assign"),
    varying = varying,
    aliased = aliased_columns(columns, varying, weights)
  )
}

# Of columns that depend on each other, the intercept is kept first and varying
# ones next.
aliased_columns <- function(columns, varying, weights) {
  if (identical(attr(columns, "assign"), 0L)) {
    return(FALSE)
  }
  if (!is.finite(sum(columns))) {
    check_finite(as.data.frame(columns))
  }
  factor <- core_value(core_triangular_factor(list(
    columns = columns,
    weights = weights
  )))
  size <- colSums(abs(factor))
  tiny <- colnames(columns)[size > 0 & size < 1 / largest_value]
  abort_if(
    length(tiny) > 0 || !all(is.finite(size)),
    "variable",
    "The scale of {.var {c(tiny, colnames(columns)[!is.finite(size)])}} is too
     extreme to compute with.",
    i = "Rescale it."
  )
  is_term <- attr(columns, "assign") != 0
  priority <- c(
    which(!is_term),
    which(is_term & varying),
    which(is_term & !varying)
  )
  decomposition <- qr(factor[, priority, drop = FALSE], tol = 1e-9)
  independent <- priority[decomposition$pivot[seq_len(decomposition$rank)]]
  !seq_along(varying) %in% independent
}

# The positions of the columns that the core sees, the varying ones first.
kept_columns <- function(columns) {
  c(
    which(columns$varying & !columns$aliased),
    which(!columns$varying & !columns$aliased)
  )
}

# The number of the term that each of those belongs to; 0 for the intercept.
kept_terms <- function(set) set$columns$term[kept_columns(set$columns)]

# The numbers of the terms before the bar.
varying_terms <- function(set) setdiff(set$columns$term[set$columns$varying], 0)

kept_matrix <- function(set, frame, columns = NULL) {
  columns <- columns %||% terms_matrix(set, frame)
  kept <- kept_columns(set$columns)
  if (!identical(kept, seq_len(ncol(columns)))) {
    columns <- columns[, kept, drop = FALSE]
  }
  if (is.null(set$centre)) columns else sweep(columns, 2, set$centre)
}

# The variables of the data that a part takes as categories.
category_names <- function(set) {
  named_in(terms_variables(set)[names(set$levels)], all.vars)
}

# For each dropped column, how far these rows are from the relation to the other
# columns that made it collinear in the fitted rows. Where that is not 0, as in
# an empty cell, the data say nothing of the linear predictor.
departures <- function(set, frame, fitted) {
  dropped <- set$columns$aliased
  if (!any(dropped)) {
    return(NULL)
  }
  old <- terms_matrix(set, fitted)
  new <- terms_matrix(set, frame)
  relation <- qr.coef(
    qr(old[, !dropped, drop = FALSE], tol = 1e-12),
    old[, dropped, drop = FALSE]
  )
  kept <- new[, !dropped, drop = FALSE]
  gaps <- new[, dropped, drop = FALSE] - kept %*% relation
  sizes <- apply(abs(old[, dropped, drop = FALSE]), 2, max)
  rounding <- 1e-7 * sweep(abs(kept) %*% abs(relation), 2, sizes, "+")
  replace(gaps, is.na(gaps) | abs(gaps) <= rounding, 0)
}

# The sets of terms that a model has. Each gives a matrix of columns.
term_sets <- function(spec) {
  sets <- c("outcome", side_formulas)
  sets[sets %in% names(spec)]
}

has_membership <- function(spec) {
  length(spec$membership$covariates) > 0
}

# The covariates as the user's data had them, before any function was applied.
raw_covariates <- function(fit, sets = c("outcome", "dispersion", "random")) {
  columns <- frame_columns(fit$model)
  names <- unlist(lapply(
    fit$spec[intersect(sets, names(fit$spec))],
    function(set) {
      all.vars(attr(stats::delete.response(set$terms), "variables"))
    }
  ))
  columns[intersect(c(names, all.vars(fit$spec$extras$offset)), names(columns))]
}
