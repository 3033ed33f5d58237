# The variants of a model of several outcomes.
#
# A `choice` has the `own` features of each outcome, the `dependence`, and
# whether the variances are `unequal` where they could be.

# The model as written, with the censoring that any piles call for.
plain_choice <- function(design) {
  piles <- lapply(design$parts, function(part) kind_of(part)$piles(part$arrays))
  list(own = piles, dependence = design$whole$spec$dependence, unequal = FALSE)
}

with_dependence <- function(choice, ...) {
  changes <- list(...)
  choice$dependence[names(changes)] <- changes
  choice
}

# `base$parts` keeps the parts that were made before.
variant_part <- function(base, name, features, unequal) {
  part <- base$design$parts[[name]]
  rival <- list(fit = list(spec = list(random = part$spec$random)))
  if (length(features_of(features, "effects")) > 0) {
    rival$fit$spec$random <- TRUE
  }
  form <- if (unequal && has_open_variances(part, rival)) {
    list(variance = "unequal")
  }
  if (length(c(features, form)) == 0) {
    return(part)
  }
  changes <- variant_changes(part, features, form)
  key <- rlang::hash(c(name, deparse(changes)))
  if (is.null(base$parts[[key]])) {
    derived <- only_part(derived_design(as_design(part), changes))
    derived$spec$is_copied <- part$spec$is_copied
    assign(key, c(derived, part["patients"]), base$parts)
  }
  base$parts[[key]]
}

choice_design <- function(base, choice) {
  names <- stats::setNames(nm = names(base$design$parts))
  parts <- lapply(names, function(name) {
    variant_part(base, name, choice$own[[name]], choice$unequal)
  })
  joined_design(parts, base$design$whole, choice$dependence)
}

# Like fit_variant(). With `previous`, the search goes on from that variant,
# which has the same choice and one subgroup fewer.
outcomes_variant <- function(
  base,
  choice,
  m,
  near = NULL,
  previous = NULL,
  extensible = FALSE
) {
  unless_unfit({
    design <- previous$design %||% choice_design(base, choice)
    check_capacity(design, m)
    count <- parameter_count(design, m)
    units <- unit_count(design$whole$arrays)
    if (count <= units / 2) {
      control <- resolve_control(base$control, design)
      control$variance_penalty <- control$variance_penalty %||%
        contest_variance_penalty()
      reports <- if (m > 1 && !is.null(near)) {
        list(call_core(core_refine, design, control, patient_labels(near)))
      } else {
        point <- previous$report %||% list()
        call_core(
          core_grow,
          design,
          control,
          point,
          subgroups = m,
          extensible = extensible
        )
      }
      variant <- scored_variant(
        choice,
        design,
        reports[[length(reports)]],
        count
      )
      c(variant, list(control = control))
    }
  })
}

scored_variant <- function(choice, design, report, count) {
  logged <- vapply(choice$own, is_logged, TRUE)
  jacobian <- sum(vapply(design$parts[logged], FUN.VALUE = 0, function(part) {
    sum((row_weights(part, design) * part$arrays$y)[
      !censored_rows(part$arrays)
    ])
  }))
  units <- unit_count(design$whole$arrays)
  deviance <- -2 * (report$loglik - jacobian)
  fit <- design_fit(report, design)
  at_limit <- fit$parameters$outcome[
    fit$parameters$block == "dispersion" &
      !report$identified[fit$parameters$position]
  ]
  is_continuous <- function(part) !is_discrete(part$spec$family)
  list(
    choice = choice,
    design = design,
    report = report,
    fit = fit,
    logged = unname(logged),
    jacobian = jacobian,
    collapsed = report$dispersion_at_limit &&
      any(vapply(design$parts[at_limit], is_continuous, TRUE)),
    charge = aicc_charge(count, units),
    aicc = deviance + aicc_charge(count, units),
    bic = deviance + count * log(units)
  )
}

patient_labels <- function(variant) {
  posterior <- posterior_matrix(variant$fit, design_arrays(variant$design))
  labels <- max.col(posterior, "first")
  list(subgroups = variant$fit$m, labels = labels, parameters = numeric())
}

# The best of those that could be fitted, by this `criterion`; NULL if none
# could.
best_variant <- function(variants, criterion = "aicc") {
  variants <- Filter(function(variant) isFALSE(variant$collapsed), variants)
  if (length(variants) > 0) {
    variants[[which.min(vapply(variants, `[[`, 0, criterion))]]
  }
}

# Like variant_fit().
outcomes_variant_fit <- function(variant, call) {
  design <- variant$design
  has_unequal <- function(part) part$spec$family$dispersion == "unequal"
  changes <- list(m = as.double(variant$fit$m))
  if (any(vapply(design$parts, has_unequal, TRUE))) {
    changes$variance_penalty <- variant$control$variance_penalty
  }
  fit <- new_glmmix(
    variant$report,
    list(),
    design,
    variant$control,
    with_arguments(outcomes_call(call, "glmmix", design), changes),
    data_notes(design)
  )
  fit$jacobian <- if (any(variant$logged)) variant$jacobian
  fit$logged_outcomes <- names(design$parts)[variant$logged]
  fit
}

# A variant's features in words.
outcomes_words <- function(variant, written) {
  dependence <- variant$design$whole$spec$dependence
  own <- Filter(length, variant$choice$own)
  each <- vapply(names(own), FUN.VALUE = "", function(name) {
    table <- variant$fit$parameters
    table <- table[table$outcome %in% name, ]
    part <- list(spec = variant$design$parts[[name]]$spec, parameters = table)
    part$estimates <- variant$fit$estimates
    feature_words(list(features = own[[name]], fit = part))
  })
  links <- vapply(
    setdiff(dependence$links, written$links),
    code_words,
    "",
    "with"
  )
  words <- c(
    if (length(dependence$correlated) > length(written$correlated)) {
      "correlations"
    },
    if (
      dependence$traits > written$traits || dependence$skewed > written$skewed
    ) {
      trait_words(dependence, variant$design$parts)
    },
    if (dependence$noise > written$noise) "noise that differs by patient",
    if (length(links) > 0) {
      paste(
        if (length(links) > 1) "direct links of" else "a direct link of",
        first_few(links, 3)
      )
    },
    vapply(unique(each), FUN.VALUE = "", function(words) {
      names <- code_words(names(each)[each == words])
      if (length(own[[match(words, each)]]) > 1) {
        paste0("changes to ", names, " (", words, ")")
      } else {
        paste(words, "in", names)
      }
    })
  )
  listed_words(unname(words))
}

trait_words <- function(dependence, parts) {
  has <- function(question) any(vapply(parts, question, TRUE))
  is_joint <- has(function(part) ncol(part$arrays$random %||% diag(0)) > 0) &&
    has(function(part) is_time(part$spec$family))
  paste0(
    c(
      "a continuous trait",
      "a skewed continuous trait",
      "two continuous traits",
      "two continuous traits, one of them skewed"
    )[
      2 * dependence$traits - 1 + dependence$skewed
    ],
    if (is_joint) " behind the random effects and the hazard"
  )
}
