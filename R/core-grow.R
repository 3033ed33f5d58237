# Fits with more and more subgroups, once it is known that one has a finite fit.

# Extends the core's `reports`, one for each number of subgroups, up to `m`.
grow_reports <- function(design, control, reports, m) {
  # Separation is ruled out first, since it would make the search very slow.
  if (length(reports) == 0 && has_outcomes(design)) {
    check_each_outcome(design, control)
  } else if (
    length(reports) == 0 && !is.null(kind_of(only_part(design))$separates)
  ) {
    reports <- list(searched_report(design, control))
    check_separation(design, control, reports[[1]])
  }
  if (length(reports) >= m) {
    return(reports)
  }
  previous <- if (length(reports) > 0) reports[[length(reports)]] else list()
  c(reports, call_core(core_grow, design, control, previous, subgroups = m))
}

# An outcome that cannot be fitted alone is refused by its name.
check_each_outcome <- function(design, control) {
  for (name in names(design$parts)) {
    part <- design$parts[[name]]
    is_item <- design$whole$spec$forms[[name]] == "item"
    has_covariates <- ncol(part$arrays$covariates) > 1
    if (!is_item || has_covariates && !is_multinomial(part$spec$family)) {
      for_outcome(name, grow_reports(as_design(part), control, list(), 1))
    }
  }
}

# Refuses a response that one GLM classifies without error.
check_separation <- function(design, control, one_group) {
  part <- only_part(design)
  separates <- kind_of(part)$separates
  arrays <- part$arrays
  if (!separates(arrays, one_group)) {
    return(invisible())
  }
  # Drop each column in turn, for good if the rest still separate.
  for (column in rev(seq_len(ncol(arrays$covariates)))) {
    fewer <- arrays
    fewer$covariates <- arrays$covariates[, -column, drop = FALSE]
    fewer$varying <- ncol(fewer$covariates)
    if (
      fewer$varying > 0 &&
        separates(fewer, searched_report(with_arrays(design, fewer), control))
    ) {
      arrays <- fewer
    }
  }
  culprits <- colnames(arrays$covariates)
  if (length(culprits) > 1) {
    culprits <- setdiff(culprits, "(Intercept)")
  }
  abort_emtest(
    "separation",
    "{.var {part$spec$response$name}} is separated completely by
     {.var {culprits}}, so no finite fit exists.",
    i = "Drop or coarsen {cli::qty(culprits)}{?that column/one of those}. Was it
         derived from the response?",
    i = if (length(culprits) > 3) {
      "Many markers can separate few events by chance. {.fn effect_modifiers}
       tests any number of them against one effect.
       {.code emtest(screen = TRUE)} chooses which vary, but needs two events
       for each."
    }
  )
}
