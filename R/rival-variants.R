# The user's model with some features added, and its fit.
#
# A `source` has the `arguments` and `extras` that made the user's `design`, and
# the `control` as it was given. A variant has its `features` by slot, and its
# `form`: the `variance` and `membership` that stand in for the user's.

new_source <- function(arguments, extras, control) {
  list(
    arguments = arguments,
    extras = extras,
    design = new_design(arguments, extras),
    control = control
  )
}

features_of <- function(features, kinds) {
  Filter(function(feature) feature$kind %in% kinds, features)
}

is_logged <- function(features) {
  isTRUE(features$family$logged)
}

# The arguments that differ from the user's, as a user would write them.
variant_changes <- function(source, features, form) {
  spec <- source$design$spec
  added <- function(kind) {
    unique(unlist(
      lapply(features_of(features, kind), `[[`, "terms"),
      use.names = FALSE
    ))
  }
  parts <- formula_parts(spec$formula)
  if (length(added("mean")) > 0) {
    bare <- is.null(parts$shared) && !attr(spec$outcome$terms, "intercept")
    parts$shared <- sum_of(c(parts$shared, if (bare) 0, added("mean")))
  }
  parts$response <- if (is.null(source$design$arrays$bounds)) {
    variant_response(parts$response, features)
  } else if (is_logged(features)) {
    logged_surv(parts$response, stats::model.response(source$design$frame))
  } else {
    parts$response
  }
  changes <- c(
    list(formula = bare_formula(join_parts(parts, emptyenv()))),
    form
  )

  family <- spec$family
  family$link <- features$link$link %||% family$link
  if (!is.null(features$family)) {
    links <- families()[[features$family$name]]$links
    family <- list(
      family = features$family$name,
      link = if (is_logged(features)) {
        "identity"
      } else {
        c(intersect(family$link, links), links)[1]
      },
      options = features$family$options
    )
    changes["sigma"] <- list(NULL)
  }
  changes$family <- family_call(family)
  if (length(added("spread")) > 0) {
    own <- if (!is.null(spec$dispersion)) spec$dispersion$terms[[2]]
    changes$dispersion <- call("~", sum_of(c(own, added("spread"))))
  }
  effects <- c(added("effects"), if (isTRUE(features$family$row_effect)) 1)
  if (length(effects) > 0) {
    own <- if (!is.null(spec$random)) spec$random$terms[[2]]
    changes$random <- call("~", sum_of(c(own, effects)))
  }
  changes
}

variant_response <- function(response, features) {
  scaled <- function(value) {
    if (is_logged(features)) call("log", value) else value
  }
  floor <- features$floor$limit
  ceiling <- features$ceiling$limit
  y <- response
  if (!is.null(floor)) {
    y <- call("pmax", y, floor)
  }
  if (!is.null(ceiling)) {
    y <- call("pmin", y, ceiling)
  }
  y <- scaled(y)
  above <- call(">", response, floor)
  below <- call("<", response, ceiling)
  if (is.null(floor) && is.null(ceiling)) {
    y
  } else if (is.null(ceiling)) {
    bquote(survival::Surv(.(y), .(above), type = "left"))
  } else if (is.null(floor)) {
    bquote(survival::Surv(.(y), .(below)))
  } else {
    bquote(survival::Surv(
      ifelse(.(above), .(y), NA),
      ifelse(.(below), .(y), NA),
      type = "interval2"
    ))
  }
}

# The Surv() `response`, whose value is `times`, on the log scale.
logged_surv <- function(response, times) {
  type <- attr(times, "type")
  if (type == "interval") {
    bquote(survival::Surv(
      log(.(response)[, 1]),
      log(.(response)[, 2]),
      .(response)[, 3],
      type = "interval"
    ))
  } else {
    bquote(survival::Surv(
      log(.(response)[, 1]),
      .(response)[, 2],
      type = .(type)
    ))
  }
}

variant_design <- function(source, changes) {
  arguments <- source$arguments
  env <- environment(arguments$formula) %||% globalenv()
  arguments[names(changes)] <- lapply(changes, function(change) {
    eval(change, if (rlang::is_call(change, "~")) env else asNamespace("stats"))
  })
  design <- suppressWarnings(new_design(arguments, source$extras))
  if (
    !identical(attr(design$frame, "rows"), attr(source$design$frame, "rows"))
  ) {
    abort_emtest("rival", "The feature changes the rows.")
  }
  design
}

# The variant fitted with `m` subgroups; NULL if it cannot be. It climbs from
# the subgroups of `near` if that is given, and is otherwise sought afresh.
fit_variant <- function(source, features, form, m, near = NULL) {
  fit <- function() {
    changes <- variant_changes(source, features, form)
    design <- variant_design(source, changes)
    check_capacity(design, m)
    count <- parameter_count(design, m)
    units <- unit_count(design$arrays)
    if (count > units / 2 || count >= units - 1) {
      return(NULL)
    }
    control <- resolve_control(source$control, design)
    if (
      design$spec$family$dispersion == "unequal" &&
        is.null(control$variance_penalty)
    ) {
      # Under the usual penalty, a few rows that line up by chance would win.
      control$variance_penalty <- changes$variance_penalty <- 1
    }
    started <- proc.time()[["elapsed"]]
    report <- if (m > 1 && !is.null(near)) {
      call_core(core_refine, design, control, subgroup_labels(near))
    } else {
      # The search must be that of the contest's replicates.
      call_core(core_grow, design, control, subgroups = m, extensible = FALSE)[[
        m
      ]]
    }
    charge <- aicc_charge(count, units)
    jacobian <- if (is_logged(features)) log_jacobian(design$arrays) else 0
    list(
      features = features,
      form = form,
      changes = changes,
      design = design,
      control = control,
      report = report,
      seconds = proc.time()[["elapsed"]] - started,
      charge = charge,
      aicc = charge - 2 * (report$loglik - jacobian)
    )
  }
  unless_unfit(fit())
}

aicc_charge <- function(count, units) {
  if (count < units - 1) 2 * count * units / (units - count - 1) else Inf
}

# The density of y is that of log(y) over y.
log_jacobian <- function(arrays) {
  sum((arrays$weights * arrays$y)[!censored_rows(arrays)])
}

bare_variant <- function(variant) {
  bare_fit(variant$report, variant$design$spec)
}

subgroup_labels <- function(variant) {
  arrays <- variant$design$arrays
  labels <- max.col(posterior_matrix(bare_variant(variant), arrays), "first")
  list(
    subgroups = variant$report$subgroups,
    labels = labels[!duplicated(unit_numbers(arrays))],
    parameters = numeric()
  )
}

has_collapsed <- function(variant) {
  variant$report$dispersion_at_limit && !is_discrete(variant$design$spec$family)
}

feature_words <- function(variant) {
  features <- variant$features
  if (!is.null(features$family)) {
    words <- family_words(
      variant$design$spec$family,
      shape_values(bare_variant(variant))
    )
    features$family$words <- paste0(
      if (isTRUE(features$family$row_effect)) {
        if (is_time(variant$design$spec$family)) {
          paste(words, "with a gradual frailty")
        } else {
          "a normal random effect for each row"
        }
      } else {
        words
      },
      if (is_logged(features)) " on the log scale"
    )
  }
  kinds <- c(
    "family",
    "censoring",
    if (!is_logged(features)) "link",
    "effects",
    "mean",
    "spread"
  )
  ordered <- unlist(
    lapply(kinds, features_of, features = features),
    recursive = FALSE
  )
  words <- unique(as.character(unlist(lapply(ordered, `[[`, "words"))))
  # One opening serves all the covariates that have it.
  openings <- c(
    "an effect of " = "effects of ",
    "a curved effect of " = "curved effects of ",
    "an interaction of " = "interactions of ",
    "a change with time in the effect of " = paste(
      "changes with time in the",
      "effects of "
    ),
    "a spread that changes with " = "a spread that changes with "
  )
  for (opening in names(openings)) {
    alike <- which(startsWith(words, opening))
    if (length(alike) > 1) {
      subjects <- substring(words[alike], nchar(opening) + 1)
      words[alike[1]] <- paste0(openings[[opening]], first_few(subjects, Inf))
      words <- words[-alike[-1]]
    }
  }
  c(words, unname(effect_law_words[variant$effect_law]))
}

# The variant as an ordinary fit. `call` is that of one of the test's fits.
variant_fit <- function(variant, call) {
  changes <- c(variant$changes, m = as.double(variant$report$subgroups))
  for (name in names(changes)) {
    if (name %in% names(call) || !is.null(changes[[name]])) {
      call[[name]] <- changes[[name]]
    }
  }
  design <- variant$design
  one_group <- one_group_report(design, variant$control)
  fit <- new_glmmix(
    variant$report,
    one_group,
    design,
    variant$control,
    call,
    data_notes(design)
  )
  fit$notes <- c(fit$notes, effect_law_notes(variant))
  replace(fit, "logged", is_logged(variant$features))
}
