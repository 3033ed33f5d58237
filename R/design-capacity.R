# What a design can support: its size and identifiability.

parameter_count <- function(design, m) {
  logits <- (m - 1) * ncol(design$whole$arrays$membership)
  if (has_outcomes(design)) {
    own <- own_parameters(design$whole$spec, design$parts)
    varies <- own$varies[!is.na(own$own)]
    return(length(varies) + (m - 1) * sum(varies) + logits)
  }
  of_part <- function(part) {
    arrays <- part$arrays
    family <- part$spec$family
    ncol(arrays$covariates) +
      (m - 1) * arrays$varying +
      max(ncol(arrays$dispersion_columns) - 1, 0) +
      choose(max(ncol(arrays$random), 0) + 1, 2) +
      length(kind_of(part)$baseline_terms(part$spec$response)) +
      length(free_shapes(family)$name) +
      switch(family$dispersion, fixed = 0, shared = 1, unequal = m)
  }
  of_part(design$parts[[1]]) + logits
}

# Refuses a fit with `m` subgroups, or with `testing` the test of that number.
check_capacity <- function(design, m, testing = FALSE) {
  fitted <- if (testing) 2 * m else m
  count <- parameter_count(design, fitted)
  check_parameter_count(count)
  subject <- function() {
    if (testing) {
      paste("Testing", count_of(m, "subgroup"), "against", fitted)
    } else {
      paste("A fit with", count_of(m, "subgroup"))
    }
  }
  check_identified(design, m, testing)
  rows <- sum(vapply(design_parts(design), FUN.VALUE = 0, function(part) {
    sum(row_weights(part, design) * part$arrays$trials)
  }))
  abort_if(
    rows < count,
    "too_few_rows",
    "{subject()} takes {count} parameters, and the data have only
     {format_count(rows)} rows.",
    i = "Use fewer terms or fewer subgroups."
  )
  units <- unit_count(design$whole$arrays)
  abort_if(
    units < m + testing,
    "too_few_rows",
    "{subject()} needs at least {m + testing} independent rows or ids, and the
     data have {format_count(units)}."
  )
}

check_identified <- function(design, m, testing) {
  count <- parameter_count(design, m)
  parts <- design_parts(design)
  if (has_outcomes(design)) {
    check_cells(design, m, count, testing)
  }
  if (length(parts) == 1) {
    kind_of(parts[[1]])$check_identified(parts[[1]]$arrays, m, count, testing)
  }
}

# How often each row of a part counts.
row_weights <- function(part, design) {
  if (has_outcomes(design)) {
    design$whole$arrays$weights[part$patients]
  } else {
    part$arrays$weights
  }
}

check_whole_weights <- function(part) {
  weights <- part$arrays$weights
  abort_rows(
    "weights",
    part$frame,
    "(weights)",
    weights != round(weights),
    "is fractional",
    i = "Weights are frequencies. Tests and simulations do not support survey
         weights."
  )
}

check_no_intervals <- function(part) {
  abort_if(
    has_intervals(part$arrays),
    "method",
    "The bootstrap cannot draw responses that are only known to lie between two
     values, as some of {.var {part$spec$response$name}} are.",
    i = "{.fn glmmix} fits them, and {.fn BIC} compares its fits."
  )
}
