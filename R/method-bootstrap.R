# The parametric bootstrap of a fit's estimates.

# The core's parameters by replicates, with each refit's labels aligned.
bootstrap_estimates <- function(fit, replicates) {
  design <- design_of(fit)
  check_drawable(design)
  steps <- seq_len(replicates)
  if (fit$control$progress && interactive()) {
    steps <- cli::cli_progress_along(steps, "Refitting")
  }
  refits <- lapply(steps, function(step) {
    again <- if (has_outcomes(design)) {
      drawn_design(fit, design)
    } else {
      with_arrays(
        design,
        with_drawn_response(fit, rows_repeated(design_arrays(design)))
      )
    }
    drawn <- design_arrays(again)
    unless_unfit({
      report <- refitted_report(fit, again, core_point(fit))
      refit <- design_fit(report, again)
      reference <- posterior_matrix(fit, drawn)
      with_labels_of(refit, reference, drawn, fit$no_effect)$estimates
    })
  })
  failed <- sum(lengths(refits) == 0)
  abort_if(
    failed > replicates / 2,
    "failed_replicates",
    "{failed} of {replicates} refits failed."
  )
  warn_if(
    failed > 0,
    "failed_replicates",
    "{failed} of {replicates} refits failed.",
    i = "The intervals rest on the others, and may be too narrow."
  )
  do.call(cbind, refits)
}
