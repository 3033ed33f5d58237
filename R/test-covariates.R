# The covariates along which a rival can bend the mean or change the dispersion.

# A factor with more levels, or a product with more columns, is not tried.
most_columns <- 30

# One entry for each covariate of the model: its `term`, `words`, `values` and
# `columns`, and whether the mean has a straight effect of it.
rival_covariates <- function(part) {
  spec <- part$spec
  covariates <- list()
  for (set in term_sets(spec)) {
    variables <- terms_variables(spec[[set]])[spec[[set]]$covariates]
    # I(x^2) beside x is the same covariate again, and x itself stands for both.
    for (name in names(variables)[order(!vapply(variables, is.name, TRUE))]) {
      for (covariate in read_covariates(variables[[name]], name, part)) {
        covariate$in_mean <- covariate$in_mean && set == "outcome"
        covariates[[covariate$key]] <- covariates[[covariate$key]] %||%
          covariate
      }
    }
  }
  unname(covariates)
}

# The covariates behind one variable of a formula.
read_covariates <- function(term, name, part) {
  inputs <- intersect(all.vars(term), part$spec$columns)
  has_input <- length(inputs) == 1 && !rlang::is_call(term, c("$", "[", "[["))
  key <- if (has_input) inputs else name
  values <- part$frame[[name]]
  input <- frame_columns(part$frame)[[key]]
  is_basis <- NCOL(values) > 1
  covariates <- if (has_input && stands_for(values, input)) {
    covariate <- read_covariate(as.name(key), key, input, key)
    list(replace(covariate, "in_mean", is_basis))
  } else if (is_basis) {
    lapply(seq_len(ncol(values)), function(at) {
      column <- bquote(.(term)[, .(as.double(at))])
      read_covariate(column, deparse1(column), values[, at], paste(key, at))
    })
  } else {
    list(read_covariate(term, name, values, key))
  }
  Filter(function(covariate) covariate$levels > 1, covariates)
}

# A basis such as poly(x, 2) stands for x, and so does a coarser x such as
# cut(x, 3).
stands_for <- function(values, input) {
  is.numeric(input) &&
    NCOL(input) == 1 &&
    all(is.finite(input)) &&
    (NCOL(values) > 1 || length(unique(values)) < length(unique(input)))
}

read_covariate <- function(term, name, values, key) {
  is_plain <- is_plain_number(values)
  values <- plain_column(values)
  numeric <- !is.factor(values) && is.numeric(unclass(values))
  if (!numeric) {
    values <- match(values, unique(values))
  }
  covariate <- new_covariate(
    term,
    paste0("`", name, "`"),
    as.double(unclass(values)),
    numeric,
    key
  )
  c(covariate, is_plain = is_plain)
}

new_covariate <- function(term, words, values, numeric = TRUE, key = words) {
  list(
    key = key,
    term = term,
    words = words,
    values = values,
    levels = length(unique(values)),
    numeric = numeric,
    in_mean = TRUE,
    columns = if (numeric) {
      cbind(values - mean(values))
    } else if (max(values) <= most_columns) {
      outer(values, seq_len(max(values))[-1], "==") + 0
    }
  )
}

# The one-group linear predictor as a covariate, from the terms that are plain
# numbers. It is absent unless there are two of those.
linear_index <- function(part, one_group) {
  variables <- terms_variables(part$spec$outcome)
  plain <- vapply(part$frame[names(variables)], is_plain_number, TRUE)
  column <- match(
    vapply(variables, deparse1, "", backtick = TRUE),
    colnames(part$arrays$covariates)
  )
  used <- which(plain & !is.na(column))
  if (length(used) < 2) {
    return(NULL)
  }
  slopes <- signif(one_group$parameters[column[used]], 6)
  products <- Map(rlang::call2, "*", slopes, variables[used], USE.NAMES = FALSE)
  values <- drop(part$arrays$covariates[, column[used]] %*% slopes)
  index <- new_covariate(
    call("I", sum_of(products)),
    "the linear predictor",
    unname(values)
  )
  list(c(index, is_index = TRUE))
}
