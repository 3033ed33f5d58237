# Printing and summarising a fit of several outcomes.

print_outcomes_model <- function(fit) {
  spec <- fit$spec
  lines <- vapply(fit$parts, outcome_words, "", fit)
  for (line in unique(lines)) {
    names <- names(lines)[lines == line]
    print_paragraph(first_few(names, 12), ": ", line, exdent = 2)
  }
  dropped <- attr(fit$model, "dropped")
  reasons <- c(
    "for having no outcome, or a missing covariate",
    "for a weight of 0"
  )
  lacking <- vapply(
    fit$parts,
    function(part) nrow(fit$model) - length(unique(part$patients)),
    0
  )
  print_fields(
    Membership = if (has_membership(spec)) {
      deparse1(bare_formula(spec$membership$terms))
    },
    `Within a subgroup` = if (length(lines) > 1) {
      dependence_words(spec$dependence)
    },
    Data = c(
      count_of(fit$nobs, "patient"),
      if (any(lacking > 0)) {
        paste0(
          count_of(sum(lacking), "missing outcome"),
          if (fit$nobs != nrow(fit$model)) " in the rows"
        )
      },
      paste(format_count(dropped), "dropped", reasons)[dropped > 0]
    )
  )
}

# Outcomes with the same words share a line.
outcome_words <- function(part, fit) {
  spec <- part$spec
  kind <- response_kind(spec$family)
  written <- function(label, set) {
    if (!is.null(set)) paste(label, deparse1(bare_formula(set$terms)))
  }
  formula <- bare_formula(spec$formula)
  is_renamed <- !deparse1(formula[[2]]) %in% names(fit$parts)
  family <- if (isTRUE(spec$response$ordered)) "ordinal" else spec$family$family
  words <- c(
    if (is_renamed) deparse1(formula) else paste("~", deparse1(formula[[3]])),
    paste0(family, ", ", kind$link_words),
    if (spec$family$dispersion == "unequal") "unequal variances",
    kind$words(spec$response),
    written("random", spec$random),
    written("dispersion", spec$dispersion),
    if (anyDuplicated(part$patients)) count_of(nrow(part$frame), "row"),
    if (isTRUE(spec$is_copied)) "counted once for each id",
    kind$count_words(part_arrays(part))
  )
  paste(words, collapse = "; ")
}

dependence_words <- function(dependence) {
  words <- c(
    if (length(dependence$correlated) > 0) {
      paste(first_few(dependence$correlated, 12), "are correlated")
    },
    if (dependence$traits > 0) trait_words(dependence, NULL),
    if (dependence$noise) "noise that differs by patient",
    vapply(
      dependence$links,
      function(pair) paste("a link between", first_few(pair)),
      ""
    )
  )
  if (length(words) > 0) words else "the outcomes are independent"
}

print_outcomes_title <- function(fit) {
  outcomes <- count_of(length(fit$parts), "outcome")
  cat(
    "Mixture for",
    outcomes,
    "with",
    paste0(count_of(fit$m, "subgroup"), "\n\n")
  )
  print_outcomes_model(fit)
}

# Values with a label and a subgroup each, as labels by subgroups.
by_label <- function(values, labels, subgroups, m) {
  table <- matrix(
    NA_real_,
    length(unique(labels)),
    m,
    dimnames = list(unique(labels), seq_len(m))
  )
  replace(table, cbind(match(labels, unique(labels)), subgroups), values)
}

# Each row has its own scale, so each is rounded on its own.
print_rows <- function(table, digits) {
  shown <- table
  for (row in seq_len(nrow(table))) {
    size <- max(abs(table[row, ]), 1e-8, na.rm = TRUE)
    places <- min(
      decimals_for(size, digits),
      if (size > 0.01) digits - 1 else Inf
    )
    shown[row, ] <- formatC(table[row, ], places, format = "f")
  }
  print(shown, quote = FALSE, right = TRUE)
}

# The coefficients of the outcomes that have covariates.
effect_rows <- function(fit) {
  table <- fit$parameters
  names <- outcomes_where(fit, function(spec) {
    length(spec$outcome$columns$name) > 1
  })
  table$block %in% c("varying", "shared") & table$outcome %in% names
}

profile_heading <- function(fit, detail) {
  averaged <- if (any(effect_rows(fit))) ", averaged over all rows"
  paste0("Means and probabilities", detail, averaged, ":")
}

print_outcomes_effects <- function(fit, digits) {
  section <- function(heading, values, labels, subgroups) {
    table <- by_label(values, labels, subgroups, fit$m)
    print_section(heading, table, digits, show = print_rows)
  }
  profile <- profile_table(fit, NULL)
  subgroups <- seq_len(fit$m)[fit$m > 1]
  section(
    profile_heading(fit, if (fit$m > 1) " by subgroup"),
    c(fit$proportions[subgroups], profile$estimate),
    c(rep("(proportion)", length(subgroups)), profile_labels(profile, fit)),
    c(subgroups, profile$subgroup)
  )
  table <- fit$parameters[effect_rows(fit), ]
  own <- !is.na(table$subgroup)
  estimates <- named_estimates(fit, table)
  others <- unlist(lapply(other_parameters(fit), function(set) set$values(fit)))
  pattern <- "\\[([0-9]+)\\]$"
  varies <- grepl(pattern, names(others))
  section(
    if (fit$m > 1) "Parameters by subgroup:" else "Parameters that could vary:",
    c(estimates[own], others[varies]),
    c(table$term[own], sub(pattern, "", names(others)[varies])),
    c(
      table$subgroup[own],
      as.integer(sub(paste0("^.*", pattern), "\\1", names(others)[varies]))
    )
  )
  shared <- c(estimates[!own], others[!varies])
  print_section(
    "Shared:",
    matrix(shared, dimnames = list(names(shared), "")),
    digits,
    show = print_rows
  )
}

#' @rdname outcome-methods
#' @export
print.glmmix_outcomes <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  x <- current(x)
  print_outcomes_title(x)
  print_outcomes_effects(x, digits)
  print_fit_ending(x, digits)
  invisible(x)
}

#' @rdname outcome-methods
#' @export
summary.glmmix_outcomes <- function(object, ...) {
  fit <- current(object)
  arrays <- fit_arrays(fit)
  posterior <- posterior_matrix(fit, arrays)
  table <- coefficient_table(fit, full = TRUE)
  tests <- wald_matrix(table)
  summary <- list(
    fit = fit,
    profile = profile_table(fit),
    coefficients = tests[
      table$block %in% c("varying", "shared"),
      ,
      drop = FALSE
    ],
    subgroups = subgroup_table(fit, arrays, posterior),
    others = other_table(fit),
    membership = tests[table$block == "membership", , drop = FALSE],
    criteria = fit_criteria(fit, arrays, posterior)
  )
  structure(summary, class = c("summary.glmmix_outcomes", "summary.glmmix"))
}

#' @export
print.summary.glmmix_outcomes <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  print_outcomes_title(x$fit)
  print_outcomes_estimates(x, digits)
  print_notes(x$fit$notes)
  invisible(x)
}

print_outcomes_estimates <- function(summary, digits) {
  fit <- summary$fit
  section <- function(heading, table, ...) {
    print_section(heading, table, digits, ...)
  }
  if (fit$m > 1) {
    section(
      "Subgroups, and the patients for whom each is likeliest:",
      summary$subgroups,
      row.names = FALSE
    )
  }
  profile <- summary$profile
  numbers <- as.matrix(profile[c(
    "estimate",
    "std.error",
    "conf.low",
    "conf.high"
  )])
  rownames(numbers) <- paste0(
    profile_labels(profile, fit),
    if (fit$m > 1) paste0(" [", profile$subgroup, "]")
  )
  section(
    profile_heading(fit, " with 95% intervals"),
    numbers,
    show = print_rows
  )
  effects <- fit$parameters$name[effect_rows(fit)]
  section(
    "Effects:",
    summary$coefficients[effects, , drop = FALSE],
    show = print_tests
  )
  section("Other parameters:", as.matrix(summary$others), show = print_rows)
  print_membership_tests(summary, digits)
  print_criteria(summary)
}
