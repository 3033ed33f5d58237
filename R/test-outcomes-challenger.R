# The mixture that challenges a rival of several outcomes, and the form in which
# subgroups that won are handed over.

# Two traits can describe three subgroups better than two subgroups can. So the
# challenger takes further ones for as long as BIC falls.
most_further_subgroups <- 3

choose_outcomes_challenger <- function(base, rival) {
  grown <- function(choice) {
    best <- outcomes_variant(base, choice, rival$fit$m + 1)
    for (more in seq_len(most_further_subgroups)[-1]) {
      larger <- if (!is.null(best)) {
        outcomes_variant(base, choice, rival$fit$m + more, previous = best)
      }
      if (!isTRUE(larger$bic < best$bic) || !has_real_classes(larger)) {
        break
      }
      best <- larger
    }
    best
  }
  variants <- without_nulls(lapply(challenger_choices(base, rival), grown))
  if (length(variants) > 0) {
    sound <- vapply(variants, has_real_classes, TRUE)
    best <- order(!sound, vapply(variants, `[[`, 0, "aicc"))[1]
    replace(variants[[best]], "sound", sound[best])
  }
}

# A challenger has the user's families and the rival's links, and no further
# trait. It may take over the rival's terms, random effects and logarithms.
challenger_choices <- function(base, rival) {
  parts <- base$design$parts
  plain <- plain_choice(base$design)
  plain$dependence$links <- rival$design$whole$spec$dependence$links
  inherited <- function(features, part, with_logarithm) {
    effects <- inherited_effects(list(features = features), part)
    own <- c(
      features_of(features, c("censoring", "mean")),
      effects[[length(effects)]]
    )
    own$link <- challenger_link(list(features = features), part)
    if (
      with_logarithm &&
        is_logged(features) &&
        is_linear_normal(part$spec$family)
    ) {
      own$family <- family_feature("gaussian", TRUE)
    }
    if (length(own) > 0) own else list()
  }
  owns <- lapply(c(FALSE, TRUE), function(with_logarithm) {
    Map(inherited, rival$choice$own, parts, with_logarithm)
  })
  forms <- list(plain)
  if (
    length(correlatable(parts)) > max(1, length(plain$dependence$correlated))
  ) {
    forms <- c(forms, list(with_dependence(plain, correlated = TRUE)))
  }
  is_open <- function(part) has_open_variances(part, list(fit = part))
  if (any(vapply(parts, is_open, TRUE))) {
    forms <- c(forms, lapply(forms, replace, "unequal", TRUE))
  }
  choices <- lapply(unique(c(list(plain$own), owns)), function(own) {
    lapply(forms, replace, "own", list(own))
  })
  unlist(choices, recursive = FALSE)
}

# Like has_real_subgroups().
has_real_classes <- function(variant) {
  design <- variant$design
  fit <- variant$fit
  fit$model <- design$whole$frame
  is_rounded <- function(name) {
    part <- design$parts[[name]]
    !is_discrete(part$spec$family) &&
      kind_of(part)$has_rounded_subgroup(
        part$arrays,
        subgroup_laws(
          view_maker(without_traits(fit), name)(without_traits(fit)),
          part$arrays
        )
      )
  }
  sizes <- fit$proportions * unit_count(design$whole$arrays)
  !variant$collapsed &&
    min(sizes) >= least_patients(design) &&
    !any(vapply(names(design$parts), is_rounded, TRUE))
}

# Like best_form(). The next rival is a candidate too, since subgroups can have
# a trait within them. A trait, or other terms and scales than the user's, make
# a fit harder to read, and must gain 10 more in BIC.
best_outcomes_form <- function(base, contest, next_rival) {
  m <- contest$m0 + 1
  choices <- challenger_choices(base, contest$rival)
  variants <- lapply(choices, outcomes_variant, base = base, m = m)
  variants <- Filter(has_real_classes, without_nulls(variants))
  plain <- plain_choice(base$design)$own
  scored <- function(variant) {
    is_other <- !identical(variant$choice$own, plain) || has_traits(variant$fit)
    c(variant, score = variant$bic + 10 * is_other)
  }
  best <- best_variant(lapply(variants, scored), "score")
  if (!is.null(best)) {
    # The search of glmmix(), so that the call gives this fit.
    searched <- outcomes_variant(base, best$choice, m, extensible = TRUE)
    if (!is.null(searched) && has_real_classes(searched)) {
      best <- best_variant(list(scored(searched), best), "score")
    }
  }
  is_behind <- !isTRUE(best$aicc < contest$rival$aicc)
  if (!is.null(next_rival)) {
    next_rival <- scored(next_rival)
    next_rival$score <- next_rival$score - 10 * is_behind
  }
  best_variant(list(best, next_rival), "score")
}
