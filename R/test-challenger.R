# Chooses the mixture that challenges a rival.

# The best mixture with one more subgroup. It has the user's family, and the
# rival's features of the mean and of censoring.
choose_challenger <- function(base, rival) {
  part <- only_part(base$design)
  features <- features_of(rival$features, names(which(feature_kinds)))
  features$link <- challenger_link(rival, part)
  choices <- c(
    lapply(inherited_effects(rival, part), function(own) c(features, own)),
    if (length(features) > 0 && may_drop_features(part)) list(list())
  )
  variants <- lapply(challenger_forms(part, rival), function(form) {
    lapply(choices, fit_variant, base = base, form = form, m = rival$fit$m + 1)
  })
  variants <- without_nulls(unlist(variants, recursive = FALSE))
  if (length(variants) > 0) best_challenger(variants)
}

# `gain` is what a law of the random effects takes from the rival's AICc.
with_more_subgroups <- function(base, rival, challenger, gain) {
  for (m in rival$fit$m + 2:4) {
    larger <- if (challenger$aicc > rival$aicc - gain - 20) {
      fit_variant(base, challenger$features, rival$form, m)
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
challenger_forms <- function(part, rival) {
  spec <- part$spec
  forms <- list(rival$form)
  extra <- membership_candidates(part)
  if (length(extra) > 0 && is.null(rival$form$membership)) {
    terms <- c(if (has_membership(spec)) spec$membership$terms[[2]], extra)
    forms[[2]] <- c(rival$form, membership = call("~", sum_of(terms)))
  }
  is_open <- spec$family$dispersion == "shared" && is.null(rival$form$variance)
  if (is_open && may_free_variances(part, rival)) {
    forms <- c(
      forms,
      lapply(forms, append, list(variance = "unequal"), length(rival$form))
    )
  }
  forms
}

# A variable that is only in a product would tell apart rows that are equal to
# the rival, from which the replicates are drawn.
membership_candidates <- function(part) {
  varying <- varying_variables(part$spec$outcome)
  is_new <- function(name) {
    deparse1(varying[[name]], backtick = TRUE) %in%
      labels(part$spec$outcome$terms) &&
      is_steady(part$frame[[name]], part$arrays) &&
      !name %in% part$spec$membership$covariates
  }
  unname(varying[Filter(is_new, names(varying))])
}
