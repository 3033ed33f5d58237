# Which fits can be compared by a likelihood ratio or Wald test.

# Likelihood ratio and Wald tests have no chi-square law between numbers of
# subgroups.
check_same_subgroups <- function(...) {
  fits <- Filter(function(x) is.list(x) && is.object(x), list(...))
  counts <- vapply(
    fits,
    function(x) if (is_mixture(x)) stored_fit(x, several = TRUE)$m else 1,
    0
  )
  abort_if(
    any(counts != counts[1]),
    "method",
    "These models have {first_few(unique(counts))} subgroups, and a chi-square
     test between such models rejects far too often.",
    i = "Use {.fn emtest} to test the number of subgroups."
  )
  outcomes <- lapply(fits, function(x) {
    if (is_mixture(x)) names(stored_fit(x, several = TRUE)$parts)
  })
  abort_if(
    length(unique(outcomes)) > 1,
    "method",
    "These models are not of the same outcomes, so they cannot be compared."
  )
}

check_nested <- function(small, large) {
  a <- fit_arrays(small)
  b <- fit_arrays(large)
  a$dispersion_offset <- a$dispersion_offset %||% numeric(length(a$y))
  b$dispersion_offset <- b$dispersion_offset %||% numeric(length(b$y))
  same <- function(a, b, names) {
    isTRUE(all.equal(
      unname(a[names]),
      unname(b[names]),
      check.attributes = FALSE
    ))
  }
  within <- function(inner, outer) {
    inner <- inner %||% matrix(1, length(a$y))
    rest <- qr.resid(qr(outer %||% matrix(1, length(a$y))), inner)
    all(colSums(rest^2) <= 1e-12 * colSums(inner^2))
  }
  # The sets of columns of which the larger fit must have the smaller one's.
  spans <- function(fit, arrays) {
    columns <- arrays$covariates
    varies <- seq_len(ncol(columns)) <= arrays$varying
    acts <- !colnames(columns) %in% fit$no_effect$columns
    c(
      lapply(list(TRUE, varies), function(at) columns[, at, drop = FALSE]),
      arrays[c("membership", "dispersion_columns")],
      if (!is.null(large$no_effect)) list(columns[, acts, drop = FALSE])
    )
  }
  families <- lapply(list(small, large), function(fit) fit$spec$family)
  if (
    families[[1]]$dispersion == "shared" &&
      families[[2]]$dispersion == "unequal"
  ) {
    families[[1]]$dispersion <- "unequal"
  }
  own <- lapply(list(small, large), function(fit) {
    read_response(fit$model, fit$spec$response, fit$spec$family)
  })
  fault <- if (!same(a, b, c(unlist(lapply(own, names)), "clusters"))) {
    "are not of the same rows, ids and response"
  } else if (!isTRUE(all.equal(families[[1]], families[[2]]))) {
    "have different families or variances"
  } else if (!same(a, b, c("random", "offset", "dispersion_offset"))) {
    "have different random effects or offsets"
  } else if (!all(mapply(within, spans(small, a), spans(large, b)))) {
    "are not nested"
  }
  abort_if(
    !is.null(fault),
    "method",
    "These fits {fault}, so they have no likelihood ratio test."
  )
}

# Like check_nested(). The dependence may gain correlations and links. A trait
# that the smaller fit lacks has no chi-square test.
check_nested_outcomes <- function(small, large) {
  dependence <- lapply(list(small, large), function(fit) fit$spec$dependence)
  is_within <- function(entry) {
    all(dependence[[1]][[entry]] %in% dependence[[2]][[entry]])
  }
  traits <- lapply(dependence, `[`, c("traits", "noise"))
  abort_if(
    !identical(names(small$parts), names(large$parts)) ||
      !identical(rownames(small$model), rownames(large$model)) ||
      small$nobs != large$nobs,
    "method",
    "These fits are not of the same patients and outcomes, so they have no
     likelihood ratio test."
  )
  abort_if(
    !is_within("correlated") ||
      !is_within("links") ||
      !identical(traits[[1]], traits[[2]]) ||
      dependence[[1]]$skewed > dependence[[2]]$skewed,
    "method",
    "These fits are not nested, or differ in their traits, so they have no
     likelihood ratio test."
  )
  for (name in names(small$parts)) {
    check_nested(as_bare_outcome(small, name), as_bare_outcome(large, name))
  }
}

# Whether the smaller model only lacks some of the larger one's coef().
is_nested_by_name <- function(smaller, larger) {
  names <- lapply(list(smaller, larger), function(fit) {
    names(stats::na.omit(named_estimates(fit, reported_parameters(fit))))
  })
  all(names[[1]] %in% names[[2]]) &&
    identical(smaller$no_effect, larger$no_effect) &&
    diff(lengths(names)) == length(larger$estimates) - length(smaller$estimates)
}
