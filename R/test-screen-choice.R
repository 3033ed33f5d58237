# Which candidates vary, once the screened test is made. Candidates go by their
# positions.

# The `chosen` candidates, found by steps from `start`, and the `margin` of
# the decision on each: by how much the criterion falls in the best fit that
# decides otherwise.
#
# The criterion is twice the objective of the fit with two subgroups, less for
# each varying term its critical value at 5% after Bonferroni's correction.
refined_choice <- function(design, control, start, all_won) {
  columns <- candidate_columns(only_part(design))
  everything <- seq_along(columns)
  searches <- list(stepwise_search(design, control, start))
  searches[[2]] <- search_with_membership(design, control, searches[[1]]$best)
  won <- searches[[which.max(criteria(lapply(searches, `[[`, "best")))]]
  best <- won$best
  unmeasured <- rep(NA_real_, length(columns))
  if (!is.finite(best$criterion)) {
    return(list(chosen = start[1], margin = unmeasured))
  }
  others <- sum(lengths(columns[setdiff(everything, best$chosen)]))
  if (
    all_won && is_significant(won$fit(everything, best), best, others, 0.01)
  ) {
    return(list(chosen = everything, margin = unmeasured))
  }
  tried <- unlist(lapply(searches, `[[`, "tried"), recursive = FALSE)
  margin <- vapply(everything, FUN.VALUE = 0, function(at) {
    differs <- function(fit) at %in% fit$chosen != at %in% best$chosen
    best$criterion - max(criteria(Filter(differs, tried)))
  })
  # A fit that failed is no evidence for another.
  margin[!is.finite(margin)] <- NA
  list(chosen = best$chosen, margin = pmax(margin, 0))
}

criteria <- function(fits) vapply(fits, `[[`, 0, "criterion")

candidate_bars <- function(columns) {
  stats::qchisq(0.05 / length(columns), lengths(columns), lower.tail = FALSE)
}

# The `best` fit, those that were `tried` beside it, and the function to `fit`
# any other. Every criterion is less a `charge`.
stepwise_search <- function(design, control, start, charge = 0) {
  part <- only_part(design)
  columns <- candidate_columns(part)
  bars <- candidate_bars(columns)
  fit <- function(chosen, near = NULL) {
    fit <- unless_unfit(choice_fit(design, control, chosen, near))
    gain <- 2 * (fit$objective %||% -Inf) - charge
    c(fit, list(chosen = chosen, criterion = gain - sum(bars[chosen])))
  }
  similar <- similar_candidates(part$arrays, columns)
  best <- fit(sort(start))
  repeat {
    nearby <- lapply(nearby_sets(best$chosen, similar), fit, best)
    if (max(criteria(nearby)) <= best$criterion + 0.01) {
      return(list(best = best, tried = c(list(best), nearby), fit = fit))
    }
    best <- nearby[[which.max(criteria(nearby))]]
  }
}

# A marker that only tells the subgroups apart passes for one that varies. So if
# the chosen ones gain anything in `membership`, the search is made again with
# them there. Otherwise this is NULL.
search_with_membership <- function(design, control, best) {
  wider <- with_markers(design, best$chosen)
  fit <- if (wider$added > 0) {
    unless_unfit(choice_fit(wider$design, control, best$chosen))
  }
  if (is_significant(fit, best, wider$added, 0.05)) {
    stepwise_search(wider$design, control, best$chosen, wider$charge)
  }
}

# The candidate for the second look: that which gains most if it both varies and
# predicts the subgroup. The ranking sees only the first. NULL if none can.
best_marker <- function(design, control) {
  bars <- candidate_bars(candidate_columns(only_part(design)))
  criteria <- vapply(seq_along(bars), FUN.VALUE = 0, function(at) {
    wider <- with_markers(design, at)
    fit <- if (wider$added > 0) {
      unless_unfit(
        choice_fit(
          wider$design,
          control,
          at,
          fit_starts = 4L,
          extensible = FALSE
        )
      )
    }
    2 * (fit$objective %||% -Inf) - bars[at] - wider$charge
  })
  if (any(is.finite(criteria))) which.max(criteria)
}

# The `design` with those of the `chosen` in `membership` that can be, how many
# columns that `added`, and the `charge` for them.
with_markers <- function(design, chosen) {
  part <- only_part(design)
  columns <- candidate_columns(part)
  membership <- part$arrays$membership
  charge <- 0
  for (at in chosen) {
    own <- part$arrays$covariates[, columns[[at]], drop = FALSE]
    wider <- cbind(membership, own)
    is_open <- all(apply(own, 2, is_steady, part$arrays)) &&
      qr(wider)$rank == ncol(wider)
    if (is_open) {
      membership <- wider
      charge <- charge + candidate_bars(columns)[at]
    }
  }
  list(
    design = with_arrays(design, list(membership = membership)),
    added = ncol(membership) - ncol(part$arrays$membership),
    charge = charge
  )
}

is_significant <- function(larger, smaller, degrees, level) {
  ratio <- 2 * (larger$objective - smaller$objective)
  degrees > 0 && isTRUE(ratio > stats::qchisq(1 - level, degrees))
}

# The sets with one candidate more or fewer, or a `similar` one in its place.
nearby_sets <- function(chosen, similar) {
  toggled <- lapply(seq_along(similar), function(at) {
    if (at %in% chosen) setdiff(chosen, at) else c(chosen, at)
  })
  swapped <- lapply(chosen, function(at) {
    others <- utils::head(setdiff(similar[[at]], chosen), 3)
    lapply(others, c, setdiff(chosen, at))
  })
  lapply(c(toggled, unlist(swapped, recursive = FALSE)), sort)
}

# For each candidate all of them, the most correlated with it first.
similar_candidates <- function(arrays, columns) {
  markers <- arrays$covariates[, unlist(columns), drop = FALSE]
  sizes <- abs(stats::cov.wt(markers, arrays$weights, cor = TRUE)$cor)
  owner <- rep(seq_along(columns), lengths(columns))
  lapply(seq_along(columns), function(at) {
    closest <- apply(sizes[owner == at, , drop = FALSE], 2, max)
    unique(owner[order(-closest)])
  })
}

# The design in which only these candidates vary, for the core alone. Its
# columns are centred, so that a subgroup keeps its level when a slope is
# shared.
rearranged <- function(design, chosen) {
  part <- only_part(design)
  covariates <- part$arrays$covariates
  varying <- c(1L, unlist(candidate_columns(part)[chosen]))
  order <- union(varying, seq_len(ncol(covariates)))
  means <- c(0, drop(proportions(part$arrays$weights) %*% covariates)[-1])
  design <- with_arrays(
    design,
    list(
      covariates = sweep(covariates, 2, means)[, order, drop = FALSE],
      varying = length(varying),
      levels = NULL
    )
  )
  c(design, list(varying = varying, shared = setdiff(order, varying)))
}

check_screenable <- function(design) {
  part <- only_part(design)
  count <- parameter_count(design, 2)
  sizes <- c(
    patient = unit_count(part$arrays),
    kind_of(part)$informative_count(part$arrays)
  )
  size <- sizes[which.min(sizes)]
  abort_if(
    size < least_per_parameter * count,
    "too_few_rows",
    "Screening these markers takes at least {count} parameters, and the data
     have only {count_of(round(size), names(size))}. It needs
     {least_per_parameter} for each parameter.",
    i = "Give fewer markers, chosen without a look at the outcome. For a
         treatment's effect, {.fn effect_modifiers} takes any number."
  )
  check_capacity(design, 1, testing = TRUE)
}

# The fit with two subgroups: its `objective`, each subgroup's `slopes` for all
# columns as written, and the `rest` of its parameters. `...` has options of a
# search that is not `near` another fit.
choice_fit <- function(design, control, chosen, near = NULL, ...) {
  design <- rearranged(design, chosen)
  check_screenable(design)
  control <- resolve_control(control, design)
  varying <- design$varying
  shared <- design$shared
  report <- if (is.null(near$slopes)) {
    searched_report(design, control, 2, ...)
  } else {
    pooled <- near$slopes[shared, , drop = FALSE] %*% near$shares
    parameters <- c(near$slopes[varying, ], pooled, near$rest)
    point <- list(subgroups = 2L, parameters = parameters)
    report_near(design, control, point, fit_starts = 2L, extensible = FALSE)
  }
  own <- seq_len(2 * length(varying))
  common <- length(own) + seq_along(shared)
  slopes <- matrix(0, length(varying) + length(shared), 2)
  slopes[varying, ] <- report$parameters[own]
  slopes[shared, ] <- report$parameters[common]
  c(
    report[c("objective", "shares")],
    list(slopes = slopes, rest = report$parameters[-c(own, common)])
  )
}
