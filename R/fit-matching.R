# Subgroups have no natural order, so two fits may number the same ones
# differently. They are matched by who is in them.

# For each column of the `reference` posteriors, the column of `other` that
# holds the same patients. It maximises the expected number on whom they agree.
# `pair` has a subgroup of each that must be matched, such as those without an
# effect.
match_subgroups <- function(reference, other, weights = 1, pair = NULL) {
  agreement <- crossprod(reference * weights, other)
  if (length(pair) == 2) {
    agreement[rbind(pair)] <- 2 * sum(agreement)
  }
  if (ncol(agreement) == 2) {
    # The usual case, which spares loading a package.
    return(if (sum(agreement * c(1, -1, -1, 1)) >= 0) 1:2 else 2:1)
  }
  as.integer(clue::solve_LSAP(agreement, maximum = TRUE))
}

# `fit` with the labels of the fit whose posteriors at `arrays` are `reference`.
# If that has a subgroup with `no_effect`, it matches the first of `fit`.
with_labels_of <- function(fit, reference, arrays, no_effect) {
  own <- posterior_matrix(fit, arrays)
  pair <- c(no_effect$subgroup, 1)
  relabel(fit, match_subgroups(reference, own, unit_weights(arrays), pair))
}

# The fit with its subgroup `order[k]` as subgroup k.
relabel <- function(fit, order) {
  if (identical(order, seq_len(fit$m))) {
    return(fit)
  }
  map <- relabelling_map(fit, order)
  involves <- function(flagged) drop(abs(map) %*% flagged) > 0
  fit$estimates <- drop(map %*% fit$estimates)
  fit$proportions <- fit$proportions[order]
  if (!is.null(fit$no_effect)) {
    fit$no_effect$subgroup <- match(fit$no_effect$subgroup, order)
  }
  if (!is.null(fit$covariance)) {
    fit$covariance <- map %*% fit$covariance %*% t(map)
    fit$identified <- !involves(!fit$identified)
    fit$ambiguous <- involves(fit$ambiguous)
    fit$alternatives <- lapply(fit$alternatives, function(other) {
      other$estimates <- drop(map %*% other$estimates)
      other$proportions <- other$proportions[order]
      other$changed <- involves(other$changed)
      other
    })
  }
  fit
}

# The new parameters are linear in the old: a permutation, but for the
# membership logits, which are taken against the new first subgroup.
relabelling_map <- function(fit, order) {
  table <- fit$parameters[!is.na(fit$parameters$position), ]
  moved <- table[!is.na(table$subgroup), ]
  source <- function(subgroup) {
    key <- function(rows, subgroup) paste(rows$block, subgroup, rows$term)
    moved$position[match(key(moved, subgroup), key(moved, moved$subgroup))]
  }
  cells <- function(rows, columns) stats::na.omit(cbind(rows, columns))
  logit <- moved$block == "membership"
  map <- diag(nrow(table))
  map[moved$position, ] <- 0
  map[cells(moved$position, source(order[moved$subgroup]))] <- 1
  map[cells(moved$position[logit], source(order[1])[logit])] <- -1
  map
}
