# Printing fits and their summaries.

# The lines that say which model was fitted to which rows.
print_model <- function(fit) {
  spec <- fit$spec
  kind <- kind_of(fit)
  written <- function(set) if (!is.null(set)) deparse1(bare_formula(set$terms))
  fixed <- as.list(spec$family$fixed)
  if (!is.null(spec$family$known)) {
    fixed[[family_entry(spec$family)$dispersion_name]] <- spec$family$known
  }
  dropped <- attr(fit$model, "dropped")
  reasons <- c("for missing values", "for a weight of 0")
  print_fields(
    Formula = deparse1(spec$formula),
    Membership = if (has_membership(spec)) written(spec$membership),
    Dispersion = written(spec$dispersion),
    Random = sprintf("%s, for each %s", written(spec$random), unit_noun(fit)),
    Family = c(
      paste0(spec$family$family, ", ", kind$link_words),
      fixed_words(fixed),
      if (spec$family$dispersion == "unequal") "unequal variances",
      kind$words(spec$response)
    ),
    Data = c(
      count_of(nrow(fit$model), "row"),
      if (fit$nobs != nrow(fit$model)) {
        paste(format_count(fit$nobs), "with their frequencies")
      },
      if (unit_noun(fit) == "id") count_of(fit$units, "id"),
      kind$count_words(fit_arrays(fit)),
      paste(format_count(dropped), "dropped", reasons)[dropped > 0]
    )
  )
}

unit_noun <- function(fit) {
  if (is.null(fit$model[["(id)"]])) "row" else "id"
}

# `share` is that of any subgroup without an effect.
print_fit_title <- function(fit, share = NULL) {
  models <- paste0(model_noun(fit$spec), "s")
  cat("Mixture of", models, "with", paste0(count_of(fit$m, "subgroup"), "\n\n"))
  print_model(fit)
  if (!is.null(fit$no_effect)) {
    terms <- code_words(fit$no_effect$terms, "or")
    cat("\n")
    print_paragraph(
      filled(
        "Subgroup {fit$no_effect$subgroup} is assumed to have no effect of
         {terms}."
      ),
      if (!is.null(share)) share_sentence(share)
    )
  }
}

share_sentence <- function(share) {
  share <- lapply(share, round, 3)
  limits <- if (!is.na(share$conf.low)) {
    filled(" (95% interval {share$conf.low} to {share$conf.high})")
  }
  paste0(" Its share is ", share$proportion, limits, ".")
}

#' @rdname summary.glmmix
#' @export
print.glmmix <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- current(x)
  print_fit_title(x, no_effect_share(x))
  print_effects(x, digits)
  print_section(
    "Random effects:",
    random_summaries(with_exact_zeros(x)),
    digits
  )
  print_fit_ending(x, digits)
  invisible(x)
}

#' @rdname summary.glmmix
#' @export
print.summary.glmmix <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  print_fit_title(x$fit, x$no_effect)
  print_estimates(x, digits)
  print_notes(x$fit$notes)
  invisible(x)
}

print_estimates <- function(summary, digits) {
  fit <- summary$fit
  table <- reported_parameters(fit)
  section <- function(heading, table, ...) {
    print_section(heading, table, digits, ...)
  }
  effects <- function(heading, rows) {
    tests <- summary$coefficients[rows, , drop = FALSE]
    if (fit$m > 1) {
      tests <- cbind(summary$one_group[table$term[rows]], tests)
      colnames(tests)[1] <- if (model_noun(fit$spec) == "GLM") {
        "One GLM"
      } else {
        "One group"
      }
    }
    section(heading, `rownames<-`(tests, table$term[rows]), show = print_tests)
  }
  for (subgroup in seq_len(fit$m)) {
    share <- lapply(summary$subgroups[subgroup, ], round, 3)
    heading <- filled(
      "Subgroup {subgroup}: proportion {share$proportion} (s.e.
       {share$std.error}), likeliest for {count_of(share$size, unit_noun(fit))}"
    )
    effects(
      if (fit$m == 1) "Effects that could vary:" else heading,
      table$subgroup %in% subgroup
    )
  }
  effects("Shared effects:", table$block == "shared")
  if (nrow(summary$dispersion) > 0) {
    shown <- lapply(summary$dispersion, vapply, format, "", digits = digits)
    names <- rownames(summary$dispersion)
    writeLines(c(
      "",
      filled("{names}: {shown$estimate} (s.e. {shown$std.error})")
    ))
  }
  print_ratios(summary$ratios, !is.null(fit$spec$random), digits)
  section("Thresholds after the first, which is 0:", summary$thresholds)
  section("Random effects:", summary$random)
  section(
    "Effects on the dispersion:",
    summary$dispersion_effects,
    show = print_tests
  )
  print_membership_tests(summary, digits)
  tests <- summary$heterogeneity
  tests$p.value <- format.pval(tests$p.value, digits = max(1, digits - 1))
  section(
    "Does the effect differ between subgroups? (Wald tests)",
    tests,
    row.names = FALSE
  )
  if (length(summary$alternatives) > 0) {
    print_alternatives(summary, digits)
  }
  print_criteria(summary)
}

print_effects <- function(fit, digits) {
  estimates <- coef(fit, type = "matrix")
  varying <- seq_len(sum(fit$spec$outcome$columns$varying))
  family <- fit$spec$family
  name <- family_entry(family)$dispersion_name
  shown <- c("dispersion_effect", if (kind_of(fit)$shows_baseline) "baseline")
  own <- rbind(
    proportion = fit$proportions,
    estimates[varying, , drop = FALSE],
    if (family$dispersion == "unequal") {
      matrix(dispersions(fit), 1, dimnames = list(name))
    }
  )
  shared <- c(
    stats::setNames(estimates[-varying, 1], rownames(estimates)[-varying]),
    if (family$dispersion == "shared") {
      stats::setNames(dispersions(fit)[1], name)
    },
    named_estimates(fit)[fit$parameters$block %in% shown],
    shape_values(fit)
  )
  if (fit$m == 1) {
    own <- stats::setNames(own[, 1], rownames(own))[-1]
    print_section("Estimates:", c(own, shared), digits)
  } else {
    print_section("By subgroup:", own, digits)
    print_section("Shared:", shared, digits)
  }
}
