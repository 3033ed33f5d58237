# Chooses the rival of several outcomes: first each outcome's own features, and
# then whatever else makes outcomes go together.

choose_outcomes_rival <- function(base, m0, winner) {
  choice <- winner$choice %||% plain_choice(base$design)
  rival <- if (isTRUE(winner$fit$m == m0)) {
    winner
  } else {
    outcomes_variant(base, choice, m0)
  }
  if (is.null(rival)) {
    return(NULL)
  }
  rival <- with_more_dependence(base, with_own_features(base, rival))
  # A feature of one outcome alone may have stood in for a trait.
  if (has_traits(rival$fit)) {
    untried <- rival$untried
    rival <- with_each_option(
      base,
      rival,
      c("plain", "alone"),
      rival$fit$spec$dependence$correlated
    )
    rival$untried <- untried
  }
  rival
}

# The best of a `rival` and of these other choices.
best_choice <- function(base, rival, choices) {
  choices <- Filter(function(x) !identical(x, rival$choice), unique(choices))
  others <- lapply(
    choices,
    outcomes_variant,
    base = base,
    m = rival$fit$m,
    near = rival
  )
  best_variant(c(list(rival), others)) %||% rival
}

# Beyond this many outcomes with features, all take them or none does.
most_single_trials <- 20

with_own_features <- function(base, rival) {
  options <- own_options(base)
  choice <- rival$choice
  with_all <- function(kind) {
    replace(choice, "own", list(lapply(options, `[[`, kind)))
  }
  choices <- list(with_all("alone"))
  if (length(correlatable(base$design$parts)) > 1) {
    choices <- c(
      choices,
      lapply(
        list(choice, with_all("margin")),
        with_dependence,
        correlated = TRUE
      )
    )
  }
  rival <- best_choice(base, rival, choices)
  # What one population needed may have been its subgroups.
  if (rival$fit$m > 1) with_each_option(base, rival, TRUE) else rival
}

# Tries these `kinds` of own_options() for one outcome after another, but for
# those to `skip`.
with_each_option <- function(base, rival, kinds, skip = NULL) {
  options <- Filter(function(own) length(unique(own)) > 1, own_options(base))
  options[skip] <- NULL
  for (name in if (length(options) <= most_single_trials) names(options)) {
    choices <- lapply(options[[name]][kinds], function(features) {
      rival$choice$own[[name]] <- features
      rival$choice
    })
    rival <- best_choice(base, rival, choices)
  }
  rival
}

# For each outcome, sets of features: the `plain` one, those that it takes
# `alone` as one population, the best that leave it a `margin` of correlated
# outcomes, and any other margins. `base$options` keeps them.
own_options <- function(base) {
  design <- base$design
  each <- function(name, plain) {
    part <- design$parts[[name]]
    part$frame[["(weights)"]] <- design$whole$frame[["(weights)"]][
      part$patients
    ]
    part$arrays$weights <- row_weights(part, design)
    own <- list(design = as_design(part), control = base$control)
    is_bare <- design$whole$spec$forms[[name]] == "item" &&
      length(rival_covariates(part)) == 0 &&
      !anyDuplicated(part$patients)
    alone <- if (is_bare) {
      plain
    } else if (is_multinomial(part$spec$family)) {
      multinomial_features(base, name)
    } else {
      unless_unfit(choose_rival(own, 1, NULL))$features %||% plain
    }
    options <- list(plain = plain, alone = alone, margin = alone)
    if (can_be_correlated(part) && length(plain) == 0) {
      margins <- lapply(margin_features(part), function(family) {
        without_nulls(c(features_of(alone, "mean"), list(family = family)))
      })
      fits <- lapply(margins, fit_variant, base = own, form = NULL, m = 1)
      options$margin <- best_variant(fits)$features %||% plain
      options <- c(options, margins)
    }
    lapply(options, function(features) {
      if (length(features) > 0) features else list()
    })
  }
  if (is.null(base$parts$options)) {
    plain <- plain_choice(design)$own
    assign("options", Map(each, names(plain), plain), base$parts)
  }
  base$parts$options
}

# The core's score tests have one linear predictor, so each effect or curve of a
# covariate is fitted.
multinomial_features <- function(base, name) {
  alone <- base
  alone$design$parts <- base$design$parts[name]
  part <- alone$design$parts[[1]]
  fit <- function(features) {
    choice <- list(own = stats::setNames(list(features), name), unequal = FALSE)
    outcomes_variant(alone, choice, 1)
  }
  best <- fit(list())
  for (covariate in Filter(
    function(x) !is.null(x$columns),
    rival_covariates(part)
  )) {
    features <- best$choice$own[[1]]
    candidates <- utils::head(mean_features(covariate, part, FALSE), 3)
    others <- lapply(candidates, function(feature) {
      fit(replace(features, feature$slot, list(feature)))
    })
    best <- best_variant(c(list(best), others))
  }
  best$choice$own[[1]] %||% list()
}

# Adds the kind of dependence that lowers AICc most, until none does. One that
# has failed is not tried again, since a trait is dear to fit.
with_more_dependence <- function(base, rival) {
  failed <- character()
  unfitted <- character()
  for (round in seq_len(most_features + length(base$design$parts))) {
    moves <- dependence_moves(rival, skip = failed)
    variants <- lapply(moves, function(move) {
      outcomes_variant(base, move$choice, rival$fit$m, rival)
    })
    gains <- vapply(names(moves), FUN.VALUE = 0, function(name) {
      aicc <- best_variant(variants[name])$aicc %||% Inf
      rival$aicc - aicc - moves[[name]]$bar
    })
    unfitted <- c(unfitted, intersect(names(which(gains == -Inf)), "trait 1"))
    if (!any(gains > 1e-6)) {
      break
    }
    failed <- c(failed, setdiff(names(which(gains < -10)), "link"))
    rival <- variants[[which.max(gains)]]
  }
  rival$untried <- if (length(unfitted) > 0) {
    "a continuous trait, which could not be fitted"
  }
  rival
}

# A patient's own noise shows only in two values or more.
shows_own_noise <- function(parts) {
  is_repeated <- function(name) anyDuplicated(parts[[name]]$patients) > 0
  sum(1 + vapply(noisy_outcomes(parts), is_repeated, TRUE)) > 1
}

# Each move has its `choice`, and a `bar` that its gain must clear.
dependence_moves <- function(rival, skip) {
  choice <- rival$choice
  now <- rival$design$whole$spec$dependence
  parts <- rival$design$parts
  # What refines a first trait slows every later fit, so a trifling gain is let
  # go.
  move <- function(..., bar = 2) {
    list(choice = with_dependence(choice, ...), bar = bar)
  }
  has_room <- now$traits + now$noise < 2
  are_all_correlated <- length(now$correlated) == length(parts)
  loadings <- sum(lengths(Map(part_loadings, parts, names(parts), 0)))
  may_add <- all(has_room, loadings >= 2 * (now$traits + 1))
  may_differ <- !choice$unequal && length(noisy_outcomes(parts)) > 0
  link <- if (!"link" %in% skip) strongest_link(rival)
  moves <- list(
    # Correlations are all that a normal trait could add to continuous outcomes.
    trait = if (may_add && !are_all_correlated) {
      move(traits = now$traits + 1, bar = 2 * now$traits)
    },
    skew = if (
      !now$skewed && (now$traits > 0 || may_add && are_all_correlated)
    ) {
      move(traits = max(now$traits, 1), skewed = TRUE)
    },
    noise = if (all(has_room, !now$noise, shows_own_noise(parts))) {
      move(noise = TRUE)
    },
    link = if (!is.null(link)) {
      move(links = c(now$links, list(link$pair)), bar = link$bar)
    },
    unequal = if (rival$fit$m > 1 && may_differ) {
      list(choice = replace(choice, "unequal", TRUE), bar = 0)
    }
  )
  names(moves)[1] <- paste("trait", now$traits + 1)
  moves <- without_nulls(moves)
  moves[!names(moves) %in% skip]
}
