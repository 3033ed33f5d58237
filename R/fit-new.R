# From the core's report to the fit that the user receives.

new_glmmix <- function(
  report,
  one_group,
  design,
  control,
  call,
  notes,
  no_effect = NULL
) {
  part <- main_part(design)
  fit <- design_fit(report, design)
  fit$no_effect <- no_effect
  diagnosis <- diagnose_design(fit, design, report)
  table <- fit$parameters
  # Every membership logit is taken against subgroup 1.
  lacks_baseline <- table$block == "membership" & 1 %in% diagnosis$void
  void <- table$subgroup %in% diagnosis$void | lacks_baseline
  identified <- report$identified & !diagnosis$collapsed
  identified[stats::na.omit(table$position[void])] <- FALSE

  fields <- list(
    format_version = format_version,
    call = call,
    converged = report$converged && !diagnosis$collapsed,
    loglik = report$loglik,
    objective = report$objective,
    covariance = report$covariance,
    identified = identified,
    one_group = one_group["parameters"],
    nobs = sum(part$arrays$weights),
    units = unit_count(part$arrays),
    model = part$frame,
    na.action = attr(part$frame, "na.action"),
    control = control,
    notes = c(notes, diagnosis$notes)
  )
  class <- c(if (has_outcomes(design)) "glmmix_outcomes", "glmmix")
  fit <- structure(c(fit, fields), class = class)
  fit$alternatives <- far_alternatives(fit, design_arrays(design), report)
  changed <- lapply(fit$alternatives, `[[`, "changed")
  fit$ambiguous <- Reduce(`|`, changed, logical(length(identified)))
  fit$notes <- c(
    fit$notes,
    ambiguity_notes(fit),
    if (!has_outcomes(design)) correlation_notes(fit, design)
  )
  fit
}

diagnose_design <- function(fit, design, report) {
  if (has_outcomes(design)) {
    diagnose_outcomes(fit, design, report)
  } else {
    diagnose(fit, only_part(design), report)
  }
}

# relabel(), with the notes that name subgroups worded anew.
renumbered <- function(fit, order) {
  if (identical(order, seq_len(fit$m))) {
    return(fit)
  }
  fit <- relabel(fit, order)
  report <- list(
    converged = TRUE,
    identified = fit$identified,
    dispersion_at_limit = FALSE,
    mean_at_limit = FALSE,
    rough_integral = FALSE
  )
  fresh <- diagnose_design(fit, design_of(fit), report)$notes
  for (cause in intersect(note_causes(fit$notes), note_causes(fresh))) {
    old <- which(note_causes(fit$notes) == cause)
    new <- rep_len(fresh[note_causes(fresh) == cause], length(old))
    for (at in seq_along(old)) {
      fit$notes[[old[at]]]$text[1] <- new[[at]]$text[1]
    }
  }
  fit
}
