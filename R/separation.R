# Binary and ordinal responses that have no finite fit.

# Refuses a response that one GLM classifies without error.
check_separation <- function(design, control, one_group) {
  if (!separates(design, one_group)) {
    return(invisible())
  }
  # Drop each column in turn, for good if the rest still separate.
  for (column in rev(seq_len(ncol(design$arrays$covariates)))) {
    fewer <- design
    fewer$arrays$covariates <- design$arrays$covariates[, -column, drop = FALSE]
    fewer$arrays$varying <- ncol(fewer$arrays$covariates)
    if (
      fewer$arrays$varying > 0 &&
        separates(fewer, one_group_report(fewer, control))
    ) {
      design <- fewer
    }
  }
  culprits <- colnames(design$arrays$covariates)
  if (length(culprits) > 1) {
    culprits <- setdiff(culprits, "(Intercept)")
  }
  abort_emtest(
    "separation",
    c(
      "{.var {design$spec$response$name}} is separated completely by
       {.var {culprits}}, so no finite fit exists.",
      i = "Drop or coarsen {cli::qty(culprits)}{?that column/one of those}. Was
           it derived from the response?"
    )
  )
}

# A linear predictor with the right sign in every row proves separation.
separates <- function(design, one_group) {
  arrays <- design$arrays
  if (is_ordinal(design$spec$family)) {
    return(one_group$loglik > -1e-3)
  }
  if (one_group$loglik < -1 || any(arrays$y > 0 & arrays$y < arrays$trials)) {
    return(FALSE)
  }
  predictor <- arrays$covariates %*%
    one_group$parameters[seq_len(ncol(arrays$covariates))]
  all(ifelse(arrays$y > 0, predictor > 0, predictor < 0))
}
