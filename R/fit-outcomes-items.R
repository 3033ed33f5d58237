# The probabilities of an item's categories.

# For each subgroup, the probabilities of an item without links, as rows by
# categories.
item_probabilities <- function(fit, name, columns) {
  nodes <- trait_nodes(fit)
  values <- state_values(fit, name, nodes)
  count <- length(nodes$weights)
  lapply(seq_len(fit$m), function(subgroup) {
    at_nodes <- lapply(seq_len(count), function(node) {
      own <- matrix(values[, (subgroup - 1) * count + node], ncol(columns))
      nodes$weights[node] * row_softmax(unname(cbind(0, columns %*% own)))
    })
    Reduce(`+`, at_nodes)
  })
}

# The outcomes on which an item depends through its links, and through theirs.
linked_outcomes <- function(fit, name) {
  sources <- unique(vapply(fit$spec$sources[[name]], `[[`, "", "outcome"))
  unique(c(sources, unlist(lapply(sources, linked_outcomes, fit = fit))))
}

# For each category, the arrays of patients who gave that answer to an item, at
# these `covariates`, beside the outcomes that they have in `parts`.
with_each_answer <- function(fit, name, covariates, membership, parts) {
  whole <- whole_arrays(membership)
  rows <- which(stats::complete.cases(covariates))
  ones <- rep(1, length(rows))
  lapply(seq_along(category_labels(parts[[name]]$spec$response)), function(k) {
    own <- parts[[name]]$arrays
    added <- list(
      y = (k - 1) * ones,
      trials = ones,
      weights = ones,
      offset = 0 * ones
    )
    own[names(added)] <- Map(c, own[names(added)], added)
    own$covariates <- rbind(own$covariates, covariates[rows, , drop = FALSE])
    parts[[name]][c("arrays", "patients")] <- list(
      own,
      c(parts[[name]]$patients, rows)
    )
    c(patient_arrays(whole, parts, fit$spec), list(answered = rows))
  })
}

# The probability of each of those `answers` given the other outcomes, as
# patients by categories: within one `subgroup`, or else over all.
answer_probabilities <- function(fit, answers, subgroup = NULL) {
  logs <- side_by_side(answers, function(arrays) {
    if (is.null(subgroup)) {
      patient_log_likelihoods(fit, arrays)
    } else {
      patient_densities(fit, arrays)[, subgroup]
    }
  })
  logs[!seq_len(nrow(logs)) %in% answers[[1]]$answered, ] <- NA
  row_softmax(logs)
}

# Those answers for the fitted rows of an item, beside its linked outcomes.
fitted_answers <- function(fit, name, design) {
  part <- design$parts[[name]]
  parts <- lapply(stats::setNames(nm = names(design$parts)), function(other) {
    is_linked <- other %in% linked_outcomes(fit, name)
    part_of_patients(design$parts[[other]], part$patients[is_linked])
  })
  membership <- design$whole$arrays$membership[part$patients, , drop = FALSE]
  with_each_answer(fit, name, part$arrays$covariates, membership, parts)
}
