# What fits of one outcome and of several print alike.

print_notes <- function(notes) {
  for (note in notes) {
    cat("\n")
    print_paragraph("Note: ", paste(note$text, collapse = " "), exdent = 2)
  }
}

print_tests <- function(tests, digits) {
  columns <- ncol(tests)
  stats::printCoefmat(
    tests,
    digits = digits,
    signif.stars = FALSE,
    cs.ind = seq_len(columns - 2),
    tst.ind = columns - 1
  )
}

print_fit_ending <- function(fit, digits) {
  if (has_membership(fit$spec) && fit$m > 1) {
    table <- fit$parameters[fit$parameters$block == "membership", ]
    labels <- list(table$term[table$subgroup == 2], seq_len(fit$m)[-1])
    logits <- matrix(
      named_estimates(fit, table),
      ncol = fit$m - 1,
      dimnames = labels
    )
    print_section("Membership logits, against subgroup 1:", logits, digits)
  }
  loglik <- format(round(comparable_loglik(fit), 2), nsmall = 2)
  print_heading(
    filled(
      "Log-likelihood {loglik} with
       {count_of(estimated_count(fit), 'parameter')}"
    ),
    if (isTRUE(fit$logged) || !is.null(fit$jacobian)) {
      ", for the response before its logarithm"
    }
  )
  print_notes(fit$notes)
}

print_membership_tests <- function(summary, digits) {
  if (has_membership(summary$fit$spec)) {
    tests <- summary$membership
    rownames(tests) <- sub("^membership:", "", rownames(tests))
    heading <- "Membership logits, against subgroup 1:"
    print_section(heading, tests, digits, show = print_tests)
  }
}

print_criteria <- function(summary) {
  criteria <- summary$criteria[!is.na(summary$criteria)]
  cat("\n")
  commas <- ifelse(seq_along(criteria) < length(criteria), ",", "")
  cat(paste0(names(criteria), " ", round(criteria, 2), commas), fill = TRUE)
  print_paragraph(filled(
    "Standard errors and tests are conditional on there being
     {count_of(summary$fit$m, 'subgroup')}."
  ))
}
