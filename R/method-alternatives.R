# The other maxima of a fit, in its summary.

# The alternatives as summary() gives them.
alternative_summaries <- function(fit) {
  table <- fit$parameters
  lapply(fit$alternatives, function(other) {
    list(
      gap = fit$objective - other$objective,
      proportions = other$proportions,
      coefficients = stats::setNames(
        other$estimates[table$position],
        table$name
      ),
      changed = table$name[other$changed[table$position] %in% TRUE]
    )
  })
}

print_alternatives <- function(summary, digits) {
  fit <- summary$fit
  shown <- is_ambiguous(fit, fit$parameters) &
    fit$parameters$name != "membership:(Intercept)[2]"
  column <- function(coefficients, proportions) {
    names(proportions) <- paste0("proportion[", seq_len(fit$m), "]")
    c(coefficients[shown], proportions)
  }
  best <- utils::head(summary$alternatives, 4)
  others <- lapply(best, function(other) {
    column(other$coefficients, other$proportions)
  })
  names(others) <- lapply(best, function(other) describe_gap(other$gap))
  own <- column(coef(fit, full = TRUE), fit$proportions)
  print_heading("Other fits that are about as good, by their log-likelihood:")
  print(do.call(cbind, c(list(`this fit` = own), others)), digits = digits)
}
