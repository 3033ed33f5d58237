# Chooses the form in which the subgroups that won are handed over.
#
# A choice has `features` of the winning challenger or plainer ones, the `terms`
# that it adds to `membership`, and whether its variances are `unequal`.

# The variant with one subgroup more than the rival of this `contest` that is
# best by BIC, among those that beat that rival by AICc.
best_form <- function(base, contest, next_rival) {
  part <- only_part(base$design)
  m <- contest$m0 + 1
  scored <- function(variant, choice) {
    c(
      variant,
      list(choice = choice, score = form_score(variant, contest$rival))
    )
  }
  fit <- function(choice, ...) {
    form <- c(
      membership_form(part, choice$terms),
      if (choice$unequal) list(variance = "unequal")
    )
    scored(fit_variant(base, choice$features, form, m, ...), choice)
  }
  scope <- list(
    terms = membership_scope(part),
    unequal = c(FALSE, if (has_open_variances(part, contest$rival)) TRUE)
  )

  winner <- contest$challenger
  own <- list(
    features = winner$features,
    terms = if (!is.null(winner$form$membership)) membership_candidates(part),
    unequal = !is.null(winner$form$variance)
  )
  best <- lowest(c(
    lapply(starting_choices(own, part, scope), fit),
    list(if (winner$fit$m == m) scored(winner, own) else fit(own))
  ))
  while (is.finite(best$score)) {
    nearby <- lapply(nearby_choices(best$choice, scope), fit, near = best)
    better <- lowest(c(list(best), nearby))
    if (better$score >= best$score - 0.01) {
      break
    }
    best <- better
  }
  if (is.finite(best$score)) {
    # The search of glmmix(), so that the call gives this fit.
    searched <- fit(best$choice, extensible = TRUE)
    is_found <- searched$score < best$score + 0.01
    best <- if (is_found) searched else c(best, is_hidden = TRUE)
  }
  # A winner with more subgroups can owe them to a flat top, which the next
  # rival has as a feature.
  if (best$score >= behind_rival && !is.null(next_rival)) {
    best <- lowest(list(best, scored(next_rival, NULL)))
  }
  if (!is.null(best$report)) best
}

lowest <- function(variants) {
  variants[[which.min(vapply(variants, `[[`, 0, "score"))]]
}

behind_rival <- 1e12

# BIC. Beside a spline the subgroups' coefficients are hard to read, so it must
# gain 10 more, which counts as very strong evidence (Raftery, 1995).
form_score <- function(variant, rival) {
  if (is.null(variant) || !has_real_subgroups(variant)) {
    return(Inf)
  }
  splines <- Filter(function(feature) !is.null(feature$bent), variant$features)
  count <- length(variant$report$parameters)
  units <- unit_count(only_part(variant$design)$arrays)
  if (variant$aicc > rival$aicc) {
    behind_rival + variant$aicc - rival$aicc
  } else {
    variant$aicc - variant$charge + count * log(units) + 10 * length(splines)
  }
}

# The terms that `membership` may gain: each covariate, and then its square.
membership_scope <- function(part) {
  variables <- steady_covariates(part, terms_variables(part$spec$outcome))
  has_square <- function(name) {
    values <- part$frame[[name]]
    is_plain_number(values) &&
      length(unique(values)) > 7 &&
      !rlang::is_call(variables[[name]], "I")
  }
  squares <- lapply(variables[Filter(has_square, names(variables))], power, 2)
  unname(unique(c(variables, squares)))
}

power <- function(term, degree) bquote(I(.(term)^.(degree)))

# Forms so different that one's subgroups need not lead to another's. With many
# covariates, those that matter are added one by one instead.
starting_choices <- function(own, part, scope) {
  varying <- membership_candidates(part)
  is_square <- vapply(scope$terms, is_square_of, TRUE, scope$terms)
  sets <- list(list(), varying, scope$terms[!is_square], scope$terms)
  sets <- unique(sets[lengths(sets) <= max(12, length(varying))])
  straight <- Filter(function(feature) feature$kind != "mean", own$features)
  features <- list(straight, own$features)
  grid <- expand.grid(
    terms = seq_along(sets),
    unequal = scope$unequal,
    features = seq_len(1 + (length(straight) < length(own$features)))
  )
  lapply(seq_len(nrow(grid)), function(row) {
    list(
      features = features[[grid$features[row]]],
      terms = sets[[grid$terms[row]]],
      unequal = grid$unequal[row]
    )
  })
}

is_among <- function(term, terms) {
  any(vapply(terms, identical, TRUE, term))
}

is_square_of <- function(term, terms) {
  is_among(term, lapply(terms, power, 2))
}

# The choices that differ in one thing. A square stays only beside its
# covariate.
nearby_choices <- function(choice, scope) {
  with <- function(name, values) {
    lapply(values, function(value) replace(choice, name, list(value)))
  }
  toggled <- lapply(scope$terms, function(term) {
    is_in <- function(x) is_among(x, choice$terms) != identical(x, term)
    terms <- Filter(is_in, scope$terms)
    is_orphan <- function(x) {
      is_square_of(x, scope$terms) && !is_square_of(x, terms)
    }
    Filter(Negate(is_orphan), terms)
  })
  features <- choice$features
  # AICc cannot compare a censored model with one that is not.
  open <- Filter(function(feature) feature$kind != "censoring", features)
  changed <- lapply(names(open), function(slot) {
    plainer <- lapply(plainer_curves(features[[slot]]), function(feature) {
      replace(features, slot, list(feature))
    })
    c(list(features[names(features) != slot]), plainer)
  })
  c(
    with("features", unlist(changed, recursive = FALSE)),
    with(
      "terms",
      Filter(function(x) length(x) != length(choice$terms), toggled)
    ),
    with("unequal", setdiff(scope$unequal, choice$unequal))
  )
}

# A square, a cubic or a logarithm in the place of a spline.
plainer_curves <- function(feature) {
  covariate <- feature$bent
  if (!isTRUE(covariate$is_plain)) {
    return(NULL)
  }
  term <- covariate$term
  curves <- c(
    list(list(power(term, 2)), lapply(c(2, 3), power, term = term)),
    if (all(covariate$values > 0)) list(list(call("log", term)))
  )
  feature$bent <- NULL
  straight <- utils::head(feature$terms, -1)
  lapply(curves, function(curve) {
    replace(feature, "terms", list(c(straight, curve)))
  })
}
