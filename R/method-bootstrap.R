# The parametric bootstrap of a fit's estimates.

# The core's parameters by replicates, with each refit's labels aligned.
bootstrap_estimates <- function(fit, replicates) {
  design <- design_of(fit)
  part <- only_part(design)
  check_drawable(part)
  arrays <- rows_repeated(part$arrays)
  steps <- seq_len(replicates)
  if (fit$control$progress && interactive()) {
    steps <- cli::cli_progress_along(steps, "Refitting")
  }
  refits <- lapply(steps, function(step) {
    drawn <- with_drawn_response(fit, arrays)
    unless_unfit({
      report <- refitted_report(
        fit,
        with_arrays(design, drawn),
        core_point(fit)
      )
      refit <- bare_fit(report, fit$spec)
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
