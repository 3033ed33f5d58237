# The parametric bootstrap of a fit's estimates.

# The core's parameters by replicates, with each refit's labels aligned.
bootstrap_estimates <- function(fit, replicates) {
  design <- design_of(fit)
  check_drawable(design)
  design$arrays <- rows_repeated(design$arrays)
  steps <- seq_len(replicates)
  if (fit$control$progress && interactive()) {
    steps <- cli::cli_progress_along(steps, "Refitting")
  }
  refits <- lapply(steps, function(step) {
    design$arrays <- with_drawn_response(fit, design$arrays)
    unless_unfit(aligned_refit(fit, design))
  })
  failed <- sum(lengths(refits) == 0)
  if (failed > replicates / 2) {
    abort_emtest("failed_replicates", "{failed} of {replicates} refits failed.")
  }
  if (failed > 0) {
    warn_emtest(
      "failed_replicates",
      c(
        "{failed} of {replicates} refits failed.",
        i = "The intervals rest on the others, and may be too narrow."
      )
    )
  }
  do.call(cbind, refits)
}

aligned_refit <- function(fit, design) {
  reports <- call_core(core_grow, design, fit$control, subgroups = fit$m)
  searched <- reports[[fit$m]]
  nearby <- call_core(core_refine, design, fit$control, core_point(fit))
  best <- if (searched$objective > nearby$objective) searched else nearby
  with_labels_of(
    bare_fit(best, fit$spec),
    posterior_matrix(fit, design$arrays),
    design$arrays
  )$estimates
}
