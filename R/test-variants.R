# A variant is the user's model with some `features`, by slot, and its fit. Its
# `form` has any `variance` and `membership` that stand in for the user's.

# What derived_design() takes to make the variant.
variant_changes <- function(part, features, form) {
  spec <- part$spec
  added <- function(kind) {
    terms <- lapply(features_of(features, kind), `[[`, "terms")
    unique(unlist(terms, use.names = FALSE))
  }
  widened <- function(set, terms) {
    own <- spec[[set]]$terms
    written <- vapply(terms, deparse1, "", backtick = TRUE)
    terms <- terms[!written %in% attr(own, "term.labels")]
    if (length(terms) > 0) call("~", sum_of(c(own[[2]], terms)))
  }
  parts <- formula_parts(spec$formula)
  if (length(added("mean")) > 0) {
    bare <- is.null(parts$shared) && !attr(spec$outcome$terms, "intercept")
    parts$shared <- sum_of(c(parts$shared, if (bare) 0, added("mean")))
  }
  limits <- lapply(features_of(features, "censoring"), `[[`, "limit")
  parts$response <- rewritten_response(
    parts$response,
    part$frame[[1]],
    is_logged(features),
    limits
  )
  without_nulls(c(
    list(formula = join_parts(parts, environment(spec$formula))),
    form,
    list(
      family = variant_family(spec$family, features, form),
      dispersion = widened("dispersion", added("dispersion")),
      random = widened(
        "random",
        c(added("effects"), if (isTRUE(features$family$row_effect)) 1)
      )
    )
  ))
}

variant_family <- function(family, features, form) {
  unequal <- family$dispersion == "unequal" || !is.null(form$variance)
  family$link <- features$link$link %||% family$link
  other <- features$family
  if (!is.null(other)) {
    links <- families()[[other$name]]$links
    link <- c(
      if (other$logged) "identity",
      intersect(family$link, links),
      links
    )[1]
    family <- list(family = other$name, link = link)
    family$options <- other$options
  }
  with_dispersion(family, unequal)
}

# The variant fitted with `m` subgroups; NULL if it cannot be. It climbs from
# the subgroups of `near` if that is given, and is otherwise sought afresh.
fit_variant <- function(
  base,
  features,
  form,
  m,
  near = NULL,
  extensible = FALSE
) {
  fit <- function() {
    changes <- variant_changes(only_part(base$design), features, form)
    design <- derived_design(base$design, changes)
    part <- only_part(design)
    check_capacity(design, m)
    count <- parameter_count(design, m)
    units <- unit_count(part$arrays)
    if (count > units / 2 || count >= units - 1) {
      return(NULL)
    }
    control <- resolve_control(base$control, design)
    if (
      changes$family$dispersion == "unequal" &&
        is.null(control$variance_penalty)
    ) {
      changes$variance_penalty <- contest_variance_penalty()
      control$variance_penalty <- changes$variance_penalty
    }
    report <- if (m > 1 && !is.null(near)) {
      call_core(core_refine, design, control, subgroup_labels(near))
    } else {
      # In a contest, the search must be that of its replicates.
      searched_report(design, control, m, extensible = extensible)
    }
    fit <- c(
      bare_fit(report, part$spec),
      report["loglik"],
      logged = is_logged(features)
    )
    charge <- aicc_charge(count, units)
    list(
      features = features,
      form = form,
      changes = changes,
      design = design,
      control = control,
      report = report,
      fit = fit,
      logged = is_logged(features),
      collapsed = !is_discrete(changes$family) &&
        (report$dispersion_at_limit || has_spike(fit, report)),
      charge = charge,
      aicc = charge - 2 * comparable_loglik(fit, part$arrays)
    )
  }
  unless_unfit(fit())
}

aicc_charge <- function(count, units) {
  2 * count * units / pmax(units - count - 1, 0)
}

subgroup_labels <- function(variant) {
  arrays <- only_part(variant$design)$arrays
  labels <- max.col(posterior_matrix(variant$fit, arrays), "first")
  list(
    subgroups = variant$report$subgroups,
    labels = labels[!duplicated(unit_numbers(arrays))],
    parameters = numeric()
  )
}
