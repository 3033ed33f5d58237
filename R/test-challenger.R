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

# Equal or unequal variances, with or without covariates in `membership`. What
# the user or an earlier challenger chose stays.
challenger_forms <- function(part, rival) {
  forms <- list(rival$form)
  extra <- membership_form(part, membership_candidates(part))
  if (!is.null(extra) && is.null(rival$form$membership)) {
    forms[[2]] <- c(rival$form, extra)
  }
  if (has_open_variances(part, rival) && is.null(rival$form$variance)) {
    forms <- c(
      forms,
      lapply(forms, append, list(variance = "unequal"), length(rival$form))
    )
  }
  forms
}

has_open_variances <- function(part, rival) {
  part$spec$family$dispersion == "shared" && may_free_variances(part, rival)
}

# The user's `membership` with more `terms`; NULL if there are none.
membership_form <- function(part, terms) {
  if (length(terms) > 0) {
    own <- if (has_membership(part$spec)) part$spec$membership$terms[[2]]
    list(membership = call("~", sum_of(c(own, terms))))
  }
}

# The varying covariates that `membership` can gain, or else the shared ones.
membership_candidates <- function(part) {
  outcome <- part$spec$outcome
  varying <- steady_covariates(part, varying_variables(outcome))
  if (length(varying) > 0 || has_membership(part$spec)) {
    unname(varying)
  } else {
    unname(steady_covariates(part, terms_variables(outcome)))
  }
}

# Those `variables` that have one value for a patient, and are not in
# `membership`. One that is only in a product would tell apart rows that are
# equal to the rival, from which the replicates are drawn.
steady_covariates <- function(part, variables) {
  # Where one arm's effect is all that varies, the other arm says nothing of its
  # own subgroups.
  is_one_arm <- part$arrays$varying == 1 &&
    length(unique(part$arrays$covariates[, 1])) == 2
  taken <- c(
    part$spec$membership$covariates,
    if (is_one_arm) names(varying_variables(part$spec$outcome))
  )
  is_new <- function(name) {
    deparse1(variables[[name]], backtick = TRUE) %in%
      labels(part$spec$outcome$terms) &&
      is_steady(part$frame[[name]], part$arrays) &&
      !name %in% taken
  }
  variables[Filter(is_new, names(variables))]
}
