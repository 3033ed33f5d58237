# Printing fits and their summaries.

# The lines that say which model was fitted to which rows.
print_model <- function(fit) {
  spec <- fit$spec
  line <- function(label, ...) {
    print_paragraph(label, " ", paste(c(...), collapse = "; "), exdent = 2)
  }
  line("Formula:", deparse1(spec$formula))
  if (has_membership(spec)) {
    line("Membership:", deparse1(bare_formula(spec$membership$terms)))
  }
  if (!is.null(spec$dispersion)) {
    line("Dispersion:", deparse1(bare_formula(spec$dispersion$terms)))
  }
  if (!is.null(spec$random)) {
    unit <- if (is.null(fit$model[["(id)"]])) "row" else "id"
    line(
      "Random:",
      paste0(deparse1(bare_formula(spec$random$terms)), ", for each ", unit)
    )
  }
  family <- spec$family
  fixed <- as.list(family$fixed)
  if (!is.null(family$known)) {
    fixed[[family_entry(family)$dispersion_name]] <- family$known
  }
  line(
    "Family:",
    paste0(family$family, ", ", kind_of(fit)$link_words),
    fixed_words(fixed),
    if (family$dispersion == "unequal") "unequal variances",
    kind_of(fit)$words(spec$response)
  )
  dropped <- attr(fit$model, "dropped")
  line(
    "Data:",
    count_of(nrow(fit$model), "row"),
    if (fit$nobs != nrow(fit$model)) {
      paste(format_count(fit$nobs), "with their frequencies")
    },
    if (!is.null(fit$model[["(id)"]])) count_of(fit$units, "id"),
    kind_of(fit)$count_words(fit_arrays(fit)),
    if (dropped[["missing"]] > 0) {
      paste(format_count(dropped[["missing"]]), "dropped for missing values")
    },
    if (dropped[["weightless"]] > 0) {
      paste(format_count(dropped[["weightless"]]), "dropped for a weight of 0")
    }
  )
}

print_notes <- function(notes) {
  for (note in notes) {
    cat("\n")
    print_paragraph("Note: ", paste(note$text, collapse = " "), exdent = 2)
  }
}

print_fit_title <- function(fit) {
  models <- paste0(model_noun(fit$spec), "s")
  cat("Mixture of", models, "with", paste0(count_of(fit$m, "subgroup"), "\n\n"))
  print_model(fit)
}

#' @rdname summary.glmmix
#' @export
print.glmmix <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- current(x)
  print_fit_title(x)
  estimates <- coef(x, type = "matrix")
  varying <- seq_len(sum(x$spec$outcome$columns$varying))
  dispersion <- family_entry(x$spec$family)$dispersion_name
  by_subgroup <- rbind(
    proportion = x$proportions,
    estimates[varying, , drop = FALSE]
  )
  shared <- stats::setNames(
    estimates[-varying, 1],
    rownames(estimates)[-varying]
  )
  if (x$spec$family$dispersion == "unequal") {
    by_subgroup <- rbind(
      by_subgroup,
      matrix(dispersions(x), 1, dimnames = list(dispersion))
    )
  } else if (x$spec$family$dispersion == "shared") {
    shared <- c(shared, stats::setNames(dispersions(x)[1], dispersion))
  }
  shown <- c("dispersion_effect", if (kind_of(x)$shows_baseline) "baseline")
  effects <- coef(x, full = TRUE)[x$parameters$block %in% shown]
  shared <- c(shared, effects, shape_values(x))
  print_heading("By subgroup:")
  print(by_subgroup, digits = digits)
  if (length(shared) > 0) {
    print_heading("Shared:")
    print(shared, digits = digits)
  }
  if (!is.null(x$spec$random)) {
    print_heading("Random effects:")
    print(random_summaries(with_exact_zeros(x)), digits = digits)
  }
  if (has_membership(x$spec) && x$m > 1) {
    print_heading("Membership logits, against subgroup 1:")
    table <- x$parameters[x$parameters$block == "membership", ]
    labels <- list(table$term[table$subgroup == 2], seq_len(x$m)[-1])
    print(
      matrix(x$estimates[table$position], ncol = x$m - 1, dimnames = labels),
      digits = digits
    )
  }
  print_heading(
    "Log-likelihood ",
    format(round(comparable_loglik(x), 2), nsmall = 2),
    " with ",
    count_of(length(x$estimates), "parameter"),
    if (isTRUE(x$logged)) ", for the response before its logarithm"
  )
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.glmmix
#' @export
print.summary.glmmix <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  print_fit_title(x$fit)
  print_estimates(x, digits)
  print_notes(x$fit$notes)
  invisible(x)
}

print_estimates <- function(summary, digits) {
  fit <- summary$fit
  table <- reported_parameters(fit)
  number <- function(value) format(value, digits = digits)
  print_block <- function(rows) {
    tests <- cbind(
      summary$one_group[table$term[rows]],
      summary$coefficients[rows, , drop = FALSE]
    )
    rownames(tests) <- table$term[rows]
    colnames(tests)[1] <- if (model_noun(fit$spec) == "GLM") {
      "One GLM"
    } else {
      "One group"
    }
    if (fit$m == 1) {
      print_tests(tests[, -1, drop = FALSE], digits)
    } else {
      print_tests(tests, digits)
    }
  }

  unit <- if (is.null(fit$model[["(id)"]])) "row" else "id"
  for (subgroup in seq_len(fit$m)) {
    share <- summary$subgroups[subgroup, ]
    if (fit$m == 1) {
      print_heading("Effects that could vary:")
    } else {
      print_heading(
        "Subgroup ",
        subgroup,
        ": proportion ",
        round(share$proportion, 3),
        " (s.e. ",
        round(share$std.error, 3),
        "), likeliest for ",
        count_of(share$size, unit)
      )
    }
    print_block(table$subgroup %in% subgroup)
  }
  if (any(table$block == "shared")) {
    print_heading("Shared effects:")
    print_block(table$block == "shared")
  }
  for (name in rownames(summary$dispersion)) {
    row <- summary$dispersion[name, ]
    if (name == rownames(summary$dispersion)[1]) {
      cat("\n")
    }
    print_paragraph(
      name,
      ": ",
      number(row$estimate),
      " (s.e. ",
      number(row$std.error),
      ")"
    )
  }
  print_ratios(summary$ratios, !is.null(fit$spec$random), digits)
  if (NROW(summary$thresholds) > 0) {
    print_heading("Thresholds after the first, which is 0:")
    print(summary$thresholds, digits = digits)
  }
  if (NROW(summary$random) > 0) {
    print_heading("Random effects:")
    print(summary$random, digits = digits)
  }
  if (NROW(summary$dispersion_effects) > 0) {
    print_heading("Effects on the dispersion:")
    print_tests(summary$dispersion_effects, digits)
  }
  if (has_membership(fit$spec) && fit$m > 1) {
    print_heading("Membership logits, against subgroup 1:")
    tests <- summary$membership
    print_tests(
      `rownames<-`(tests, sub("^membership:", "", rownames(tests))),
      digits
    )
  }
  if (fit$m > 1) {
    print_heading("Does the effect differ between subgroups? (Wald tests)")
    tests <- summary$heterogeneity
    tests$p.value <- format.pval(tests$p.value, digits = max(1, digits - 1))
    print(tests, digits = digits, row.names = FALSE)
  }
  if (length(summary$alternatives) > 0) {
    print_alternatives(summary, digits)
  }
  criteria <- summary$criteria[!is.na(summary$criteria)]
  cat("\n")
  commas <- ifelse(seq_along(criteria) < length(criteria), ",", "")
  cat(paste0(names(criteria), " ", round(criteria, 2), commas), fill = TRUE)
  print_paragraph(
    "Standard errors and tests are conditional on there being ",
    count_of(fit$m, "subgroup"),
    "."
  )
}

print_tests <- function(tests, digits) {
  columns <- ncol(tests)
  stats::printCoefmat(
    tests,
    digits = digits,
    signif.stars = FALSE,
    cs.ind = seq_len(columns - 2),
    tst.ind = columns - 1
  )
}
