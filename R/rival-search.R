# Chooses the rival, and the mixture that challenges it.

most_features <- 12

# Adds to `rival` the feature that lowers AICc most, until none does.
build_rival <- function(source, rival, candidates) {
  m <- rival$report$subgroups
  kinds <- vapply(candidates, `[[`, "", "kind")
  # Among hundreds of candidates some gain a little by chance, so each must
  # clear a bar that rises with their number.
  bars <- 2 * log(pmax(1, table(kinds)[kinds] / 8))
  is_term <- kinds %in% c("mean", "spread")
  # A family's last gain says whether it is worth fitting again.
  gains <- rep(Inf, length(candidates))
  open <- rep(TRUE, length(candidates))
  while (length(rival$features) < most_features) {
    gains[is_term] <- -Inf
    gains[is_term & open] <- score_gains(rival, candidates[is_term & open])
    shortlist <- c(
      best_few(gains - bars, open & kinds == "mean"),
      best_few(gains - bars, open & kinds == "spread"),
      which(open & !is_term)[order(-gains[open & !is_term])]
    )
    best <- list(gain = 0)
    for (at in shortlist) {
      if (!is_term[at] && best$gain > max(gains[at], 0)) {
        next
      }
      features <- rival$features
      features[[candidates[[at]]$slot]] <- candidates[[at]]
      variant <- fit_variant(source, features, rival$form, m, rival)
      open[at] <- !is.null(variant) && !has_collapsed(variant)
      serves <- open[at] &&
        (kinds[at] != "family" ||
          serves_as_rival(
            variant$design$spec$family,
            shape_values(bare_variant(variant))
          ))
      gains[at] <- if (serves) rival$aicc - variant$aicc else -Inf
      if (gains[at] - bars[at] > best$gain + 1e-6) {
        best <- list(gain = gains[at] - bars[at], at = at, variant = variant)
      }
    }
    if (is.null(best$variant) && all(open[shortlist[is_term[shortlist]]])) {
      break
    }
    rival <- best$variant %||% rival
    open[best$at] <- FALSE
  }
  without_spent_terms(source, rival)
}

# An early feature can have stood in for one that came later.
without_spent_terms <- function(source, rival) {
  terms <- features_of(rival$features, c("mean", "spread"))
  for (slot in if (length(rival$features) > 1) names(terms)) {
    features <- rival$features[names(rival$features) != slot]
    variant <- fit_variant(
      source,
      features,
      rival$form,
      rival$report$subgroups,
      rival
    )
    if (
      !is.null(variant) && !has_collapsed(variant) && variant$aicc < rival$aicc
    ) {
      rival <- variant
    }
  }
  rival
}

# A score test is only a forecast, so the two best are fitted if they come
# close.
best_few <- function(gains, eligible) {
  near <- which(eligible & gains > -1)
  utils::head(near[order(-gains[near])], 2)
}

# How much each of these features would lower AIC, by its score test.
score_gains <- function(variant, features) {
  arrays <- variant$design$arrays
  has_dispersion <- !is.null(
    family_entry(variant$design$spec$family)$dispersion_name
  )
  ones <- matrix(1, length(arrays$y))
  screens <- list(
    mean = score_screen(variant, "predictor", arrays$covariates),
    spread = if (has_dispersion) {
      score_screen(
        variant,
        "log_dispersion",
        arrays$dispersion_columns %||% ones
      )
    }
  )
  vapply(
    features,
    function(feature) {
      screen <- screens[[feature$kind]]
      columns <- feature$columns()
      if (is.null(screen) || is.null(columns)) -Inf else screen(columns)
    },
    0
  )
}

# A function that gives the score statistic of further columns in one predictor,
# less twice their number. It is a weighted regression of the rows' scores.
score_screen <- function(variant, predictor, columns) {
  arrays <- variant$design$arrays
  fit <- bare_variant(variant)
  laws <- subgroup_laws(fit, arrays)
  prior <- prior_matrix(fit, arrays$membership)
  rows <- arrays[names(arrays) != "clusters"]
  information <- if (predictor == "predictor") {
    rowSums(prior * row_information(fit$spec$family, laws))
  } else {
    rep(1, nrow(prior))
  }
  step <- 1e-4 / sqrt(pmax(information, stats::median(information)))
  moved <- function(sign) {
    laws[[predictor]] <- laws[[predictor]] + sign * step
    law_posteriors(laws, prior, rows)$log_density
  }
  scores <- (moved(1) - moved(-1)) / (2 * step)
  weights <- arrays$weights * information
  usable <- is.finite(scores + weights) & weights > 0
  root <- ifelse(usable, sqrt(weights), 0)
  residuals <- ifelse(usable, arrays$weights * scores / root, 0)
  scale <- sum((arrays$weights * scores^2)[usable]) / sum(root^2)
  if (!is_number(scale) || scale == 0) {
    return(NULL)
  }
  basis <- qr.Q(qr(root * columns, LAPACK = TRUE))
  function(added) {
    added <- root * added
    rest <- added - basis %*% crossprod(basis, added)
    new <- which(colSums(rest^2) > 1e-12 * colSums(added^2))
    if (length(new) == 0) {
      return(-Inf)
    }
    regression <- stats::.lm.fit(rest[, new, drop = FALSE], residuals)
    sum(regression$effects[seq_len(regression$rank)]^2) /
      scale -
      2 * regression$rank
  }
}

# The information about the linear predictor, but for a constant factor.
row_information <- function(family, laws) {
  variances <- if (has_sigma(family)) {
    exp(2 * laws$log_dispersion)
  } else {
    law_variances(laws)
  }
  if (family$link == "identity") {
    1 / variances
  } else {
    law_mean_slopes(laws)[[1]]^2 / variances
  }
}

# The best mixture with one more subgroup. It has the rival's features of the
# mean and of censoring, and the user's family.
choose_challenger <- function(source, rival) {
  features <- features_of(rival$features, c("mean", "link", "censoring"))
  if (is_logged(rival$features)) {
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
    list(features),
    if (is_plain_binary(source$design) && length(features) > 0) list(list())
  )
  variants <- lapply(challenger_forms(source, rival$form), function(form) {
    lapply(choices, function(features) fit_variant(source, features, form, m))
  })
  variants <- Filter(Negate(is.null), unlist(variants, recursive = FALSE))
  if (length(variants) == 0) {
    return(NULL)
  }
  challenger <- best_challenger(variants)
  # Three or more subgroups in a row have a flat top, which two cannot match.
  if (
    has_light_tails(rival$design$spec$family, shape_values(bare_variant(rival)))
  ) {
    while (
      challenger$aicc > rival$aicc - 20 && m < rival$report$subgroups + 4
    ) {
      m <- m + 1
      larger <- fit_variant(source, challenger$features, rival$form, m)
      if (is.null(larger)) {
        break
      }
      challenger <- best_challenger(list(challenger, larger))
    }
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
challenger_forms <- function(source, form) {
  design <- source$design
  variances <- if (
    design$spec$family$dispersion == "shared" && is.null(form$variance)
  ) {
    list(NULL, list(variance = "unequal"))
  }
  own <- design$spec$membership
  varying <- varying_variables(design$spec$outcome)
  # A variable that is only in a product would tell apart rows that are equal to
  # the rival, from which the replicates are drawn.
  alone <- vapply(varying, deparse1, "", backtick = TRUE) %in%
    attr(design$spec$outcome$terms, "term.labels")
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
