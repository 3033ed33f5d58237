# Chooses the mixture that challenges a rival.

# The best mixture with one more subgroup. It has the rival's features of the
# mean and of censoring, perhaps its random effects, and the user's family.
choose_challenger <- function(source, rival) {
  features <- features_of(rival$features, c("mean", "link", "censoring"))
  if (is_logged(rival$features) && is_loggable(source$design)) {
    features$link <- list(
      kind = "link",
      slot = "link",
      link = "log",
      words = "the log link"
    )
  }
  m <- rival$report$subgroups + 1
  # A mixture of binary outcomes is itself a curved mean. The rival's features
  # may then be an imitation of it, which the challenger can do without.
  choices <- c(
    lapply(inherited_effects(rival, source$design), function(own) {
      c(features, own)
    }),
    if (is_plain_binary(source$design) && length(features) > 0) list(list())
  )
  variants <- lapply(challenger_forms(source, rival), function(form) {
    lapply(choices, function(features) fit_variant(source, features, form, m))
  })
  variants <- without_nulls(unlist(variants, recursive = FALSE))
  if (length(variants) == 0) {
    return(NULL)
  }
  best_challenger(variants)
}

# Three or more subgroups in a row have a flat top, which two cannot match.
with_more_subgroups <- function(source, rival, challenger) {
  for (m in rival$report$subgroups + 2:4) {
    larger <- if (challenger$aicc > rival$aicc - 20) {
      fit_variant(source, challenger$features, rival$form, m)
    }
    if (is.null(larger)) {
      break
    }
    challenger <- best_challenger(list(challenger, larger))
  }
  challenger
}

best_challenger <- function(variants) {
  sound <- vapply(variants, has_real_subgroups, TRUE)
  best <- order(!sound, vapply(variants, `[[`, 0, "aicc"))[1]
  replace(variants[[best]], "sound", sound[best])
}

# Equal or unequal variances, with or without membership on the varying
# covariates. What the user or an earlier challenger chose stays.
challenger_forms <- function(source, rival) {
  design <- source$design
  form <- rival$form
  clusters <- design$arrays$clusters
  # Real patients differ by degrees in their noise too, which no rival
  # describes. And subgroups with their own shapes of hazard imitate any effect
  # that changes with time.
  keeps_equal <- is_time(design$spec$family) ||
    !is.null(clusters) && !is.null(rival$design$arrays$random)
  variances <- if (
    design$spec$family$dispersion == "shared" &&
      is.null(form$variance) &&
      !keeps_equal
  ) {
    list(NULL, list(variance = "unequal"))
  }
  own <- design$spec$membership
  varying <- varying_variables(design$spec$outcome)
  # A variable that is only in a product would tell apart rows that are equal to
  # the rival, from which the replicates are drawn.
  alone <- vapply(varying, deparse1, "", backtick = TRUE) %in%
    attr(design$spec$outcome$terms, "term.labels")
  if (!is.null(clusters)) {
    alone <- alone &
      !vapply(
        unclass(design$frame)[names(varying)],
        varies_within,
        TRUE,
        clusters
      )
  }
  extra <- unname(varying[alone & !names(varying) %in% own$covariates])
  memberships <- if (length(extra) > 0 && is.null(form$membership)) {
    terms <- c(if (has_membership(design$spec)) own$terms[[2]], extra)
    list(NULL, list(membership = call("~", sum_of(terms))))
  }
  forms <- lapply(variances %||% list(NULL), function(variance) {
    lapply(memberships %||% list(NULL), function(membership) {
      c(form, variance, membership)
    })
  })
  unlist(forms, recursive = FALSE)
}

# A few outliers are no subgroup, and nor are the rows that were rounded to one
# value.
has_real_subgroups <- function(variant) {
  arrays <- variant$design$arrays
  family <- variant$design$spec$family
  rows <- min(variant$report$shares) * sum(arrays$weights)
  if (has_collapsed(variant) || rows < least_subgroup(arrays)) {
    return(FALSE)
  }
  exact <- !censored_rows(arrays)
  values <- sort(unique(arrays$y[exact]))
  if (
    is_discrete(family) || length(values) > 0.8 * sum(arrays$weights[exact])
  ) {
    return(TRUE)
  }
  if (is_time(family)) {
    members <- arrays$weights * posterior_matrix(bare_variant(variant), arrays)
    at_one_time <- apply(rowsum(members * exact, arrays$y), 2, max)
    return(all(at_one_time < 0.8 * colSums(members)))
  }
  variances <- law_variances(subgroup_laws(bare_variant(variant), arrays))
  narrowest <- sqrt(min(apply(
    variances,
    2,
    weighted_quantiles,
    arrays$weights,
    0.5
  )))
  isTRUE(narrowest > stats::median(diff(values)) / 2)
}
