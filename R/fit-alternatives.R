# Other maxima of the likelihood, which fit about as well as the best one.

# A maximum that fits about as well lies within 2.5 standard errors wherever the
# likelihood has the shape that Wald tests assume.
far_in_standard_errors <- 3

# The core's alternatives that lie far from `fit`, with its labels. `changed`
# marks the parameters that differ.
far_alternatives <- function(fit, arrays, report) {
  # One with more flat directions than the fit is a saddle or a ridge.
  maxima <- Filter(
    function(other) sum(other$identified) >= sum(report$identified),
    report$alternatives
  )
  if (length(maxima) == 0) {
    return(list())
  }
  posterior <- posterior_matrix(fit, arrays)
  limit <- far_in_standard_errors * sqrt(pmax(diag(fit$covariance), 0))
  # Very different factors can give nearly the same covariance.
  limit[block_positions(fit, "random")] <- Inf
  alternatives <- lapply(maxima, function(other) {
    bare <- list(estimates = other$parameters, proportions = other$shares)
    aligned <- with_labels_of(
      c(bare, fit[c("m", "spec", "parameters")]),
      posterior,
      arrays,
      fit$no_effect
    )
    list(
      objective = other$objective,
      proportions = aligned$proportions,
      estimates = aligned$estimates,
      changed = fit$identified & abs(aligned$estimates - fit$estimates) > limit
    )
  })
  Filter(function(other) any(other$changed), alternatives)
}

ambiguity_notes <- function(fit) {
  if (length(fit$alternatives) == 0) {
    return(NULL)
  }
  table <- fit$parameters[is_ambiguous(fit, fit$parameters), ]
  terms <- unique(ifelse(
    table$block == "membership",
    ifelse(
      table$term == "(Intercept)",
      "the proportions",
      paste("the membership effect of", table$term)
    ),
    encodeString(
      ifelse(table$block == "dispersion_effect", table$name, table$term),
      quote = "\""
    )
  ))
  gap <- fit$objective - fit$alternatives[[1]]$objective
  # Many fits have this note, and cli would take longer over it than they did.
  text <- c(
    filled(
      "The fit is ambiguous: a very different one, whose log-likelihood is
       {describe_gap(gap)}, changes {first_few(terms, 10)}."
    ),
    i = filled(
      "The data cannot choose between them, so the estimates that differ get no
       Wald test or interval. `summary()` sets the fits side by side."
    )
  )
  list(list(cause = "ambiguous", text = text))
}

describe_gap <- function(gap) {
  sprintf("%.2f %s", abs(gap), if (gap < -0.005) "higher" else "lower")
}
