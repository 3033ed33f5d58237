# Finds the two outcomes whose association a variant misses most.

# For each outcome, a matrix with a row for each patient: the indicators of an
# item's categories but the first, or the mean response. It is centred, and 0
# where the outcome is missing. `centres` are those of another design.
outcome_scores <- function(design, centres = NULL) {
  count <- length(design$whole$arrays$y)
  weights <- design$whole$arrays$weights
  lapply(stats::setNames(nm = names(design$parts)), function(name) {
    part <- design$parts[[name]]
    y <- part$arrays$y / part$arrays$trials
    if (is_multinomial(part$spec$family)) {
      y <- outer(y, seq_len(item_classes(part) - 1), "==") + 0
    }
    seen <- sort(unique(part$patients))
    means <- rowsum(y, part$patients) / tabulate(part$patients)[seen]
    centre <- centres[[name]] %||% drop(proportions(weights[seen]) %*% means)
    scores <- matrix(0, count, ncol(means))
    scores[seen, ] <- sweep(means, 2, centre)
    structure(scores, centre = centre)
  })
}

# The correlations of all those columns.
score_correlations <- function(design) {
  scores <- do.call(cbind, outcome_scores(design))
  products <- crossprod(sqrt(design$whole$arrays$weights) * scores)
  sizes <- sqrt(pmax(diag(products), 1e-300))
  products / tcrossprod(sizes)
}

# The `pair` whose correlations differ most from those of outcomes that are
# drawn from the variant, and the `bar` for its gain in AICc. That is BIC's, and
# more for a choice among many: a link stays in the fit that is handed over, and
# a weak one could not pass for a subgroup. NULL if no pair comes close to it.
strongest_link <- function(variant) {
  design <- variant$design
  spec <- design$whole$spec
  is_source <- vapply(design$parts, can_be_source, TRUE)
  is_item <- spec$forms == "item"
  open <- outer(is_source, is_source, "&") & outer(is_item, is_item, "|")
  for (pair in spec$dependence$links) {
    open[pair[1], pair[2]] <- FALSE
  }
  open <- open & upper.tri(open)
  if (!any(open)) {
    return(NULL)
  }
  patients <- unit_count(design$whole$arrays)
  copies <- clamp(1e4 %/% patients, 1, 10)
  drawn <- drawn_design(variant$fit, design, copies, seed = c(1, 1))
  gaps <- (score_correlations(design) - score_correlations(drawn))^2
  widths <- vapply(design$parts, function(x) (item_classes(x) %||% 2) - 1, 0)
  owner <- rep(seq_along(widths), widths)
  gains <- patients * rowsum(t(rowsum(gaps, owner)), owner) - tcrossprod(widths)
  gains[!open] <- -Inf
  pair <- sort(arrayInd(which.max(gains), dim(gains)))
  bar <- 2 *
    log(max(1, sum(open) / 8)) +
    prod(widths[pair]) * (log(patients) - 2)
  if (max(gains) > bar / 2) {
    list(pair = names(design$parts)[pair], bar = bar)
  }
}
