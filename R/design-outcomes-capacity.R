# How many subgroups several outcomes can support.

# Refuses a model with `count` parameters and `m` subgroups, or its test.
check_cells <- function(design, m, count, testing) {
  bound <- cell_count(design) - 1
  names <- code_words(names(design$parts))
  abort_if(
    count + testing > bound,
    "unidentified",
    if (testing) {
      "{names} cannot tell {m} subgroup{?s} from more."
    } else {
      "{names} cannot identify {m} subgroup{?s}."
    },
    x = "The model has {count} parameter{?s}, and their patterns of answers
         determine at most {bound}.",
    i = "It would take more outcomes, more categories, or a continuous
         covariate."
  )
}

# How many patterns of responses there could be, at all patterns of covariates.
# It errs on the high side, and is Inf if some outcome is no category.
cell_count <- function(design) {
  patterns <- function(columns) max(row_patterns(columns))
  cells <- vapply(design$parts, FUN.VALUE = 0, function(part) {
    rows <- max(tabulate(part$patients))
    values <- value_count(part)
    if (patterns(part$arrays$covariates) == 1 && is.finite(values)) {
      choose(rows + values - 1, rows)
    } else {
      values^rows
    }
  })
  covariates <- c(
    lapply(design$parts, function(part) part$arrays$covariates),
    list(design$whole$arrays$membership)
  )
  (prod(cells) - 1) * prod(vapply(covariates, patterns, 0)) + 1
}

# Whether some classes of plain items have fewer parameters than patterns, and
# yet cannot be identified. Two items are such a case, and so are three classes
# of four binary ones (Goodman, 1974). The slopes of the patterns' probabilities
# then have too low a rank at any point, so an arbitrary one serves.
has_hidden_ridge <- function(design, m) {
  is_plain <- function(part) {
    !is.null(item_classes(part)) &&
      ncol(part$arrays$covariates) == 1 &&
      !anyDuplicated(part$patients)
  }
  if (
    m == 1 ||
      !all(vapply(design$parts, is_plain, TRUE)) ||
      cell_count(design) > 2000 ||
      has_membership(design$whole$spec)
  ) {
    return(FALSE)
  }
  sizes <- vapply(design$parts, item_classes, 0L)
  cells <- as.matrix(expand.grid(lapply(sizes, seq_len)))
  of_class <- function(class) {
    chances <- lapply(sizes, function(size) proportions(stats::runif(size) + 1))
    density <- Reduce(`*`, Map(`[`, chances, asplit(cells, 2)))
    answers <- side_by_side(seq_along(sizes), function(item) {
      outer(cells[, item], 2:sizes[item], "==")
    })
    c(density) * cbind(1, answers)
  }
  slopes <- with_fixed_seed(1, side_by_side(seq_len(m), of_class))
  qr(slopes, tol = 1e-10)$rank < ncol(slopes)
}
