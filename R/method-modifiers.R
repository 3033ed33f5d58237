# Printing and tidying the result of effect_modifiers().

#' @export
print.effect_modifiers <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  x <- current(x)
  print_modifiers(x, digits, max(10, sum(x$markers$p.adjusted <= 0.05)))
  invisible(x)
}

#' @export
summary.effect_modifiers <- function(object, ...) {
  structure(unclass(current(object)), class = "summary.effect_modifiers")
}

#' @export
print.summary.effect_modifiers <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  print_modifiers(x, digits, nrow(x$markers))
  invisible(x)
}

print_modifiers <- function(x, digits, most) {
  cat("Test of effect modifiers (score test with sign flips)\n\n")
  print_paragraph(modifier_answer(x))
  cat("\n")
  print_model(x$fit)
  missing <- vapply(x$values, function(x) sum(!stats::complete.cases(x)), 0)
  print_fields(
    `Also adjusted for` = first_few(x$adjusted_for, 10),
    `Missing, and given the mean score` = first_few(
      paste(names(missing), "in", vapply(missing, count_of, "", "row"))[
        missing > 0
      ]
    )
  )
  shown <- utils::head(x$markers, most)
  shown[4:5] <- lapply(shown[4:5], format_p)
  print_section("The strongest markers:", shown, digits, row.names = FALSE)
  if (nrow(shown) < nrow(x$markers)) {
    cat("`tidy()` lists all ", nrow(x$markers), ".\n", sep = "")
  }
  print_notes(x$notes)
}

modifier_answer <- function(result) {
  set <- result$fit$spec$outcome
  terms <- labels(set$terms)[varying_terms(set)]
  effect <- paste("the effect of", code_words(terms, "or"))
  count <- nrow(result$markers)
  least <- result$p.value * (result$fit$control$draws + 1) < 1.5
  p_value <- paste(if (least) "p <=" else "p =", format_p(result$p.value))
  named <- result$markers$marker[result$markers$p.adjusted <= 0.05]
  is_found <- result$p.value <= 0.05
  markers <- if (count == 1) {
    code_words(result$markers$marker)
  } else {
    paste(if (is_found) "at least one" else "any", "of the", count, "markers")
  }
  paste(
    filled(
      if (is_found) {
        "At level 0.05, {effect} changes with {markers} ({p_value})."
      } else {
        "At level 0.05, there is no evidence that {effect} changes with
         {markers} ({p_value})."
      }
    ),
    if (is_found && count > 1 && length(named) == 0) {
      "No single marker stands out."
    } else if (count > 1 && length(named) > 0) {
      filled(
        "{if (is_found) 'After' else 'Yet after'} adjustment for the number of
         markers, {code_words(named)} stand{if (length(named) == 1) 's' else ''}
         out."
      )
    }
  )
}

#' @export
tidy.effect_modifiers <- function(x, ...) {
  tibble::as_tibble(current(x)$markers)
}

# The effect of each of the treatment's columns, adjusted as the curves are.
overall_effects <- function(result) {
  design <- design_of(result$fit)
  part <- only_part(design)
  columns <- cbind(part$arrays$covariates, result$adjustment)
  design <- with_arrays(design, list(covariates = columns))
  report <- searched_report(design, result$fit$control)
  report$parameters[which(treatment_columns(part$spec))]
}

# The effect of each of the treatment's columns along one marker, with limits
# from the sandwich covariance: at its levels, or on a spline of its scores.
modifier_curve <- function(result, name, level) {
  design <- design_of(result$fit)
  part <- only_part(design)
  arrays <- part$arrays
  treated <- treatment_columns(part$spec)
  basis <- marker_basis(result$values[[name]], arrays$weights)
  treatment <- arrays$covariates[, treated, drop = FALSE]
  others <- cbind(
    arrays$covariates[, !treated, drop = FALSE],
    result$adjustment,
    basis$rows
  )
  columns <- cbind(others, column_products(basis$rows, treatment))
  kept <- independent_columns(columns, qr(columns[, 0]))
  design <- with_arrays(
    design,
    list(covariates = columns[, kept], varying = length(kept), levels = NULL)
  )
  control <- result$fit$control
  report <- searched_report(design, control)
  scores <- call_core(core_scores, design, control, report)
  frequencies <- unit_frequencies(arrays)
  influence <- (sqrt(frequencies) * scores) %*% report$covariance
  units <- sum(frequencies)
  influence <- influence * sqrt(units / max(units - length(kept), 1))
  is_known <- seq_len(ncol(columns)) %in%
    kept[report$identified[seq_along(kept)] & report$converged]

  bind_tables(lapply(seq_len(ncol(treatment)), function(column) {
    map <- matrix(0, nrow(basis$grid), ncol(columns))
    width <- ncol(basis$grid)
    map[, ncol(others) + (column - 1) * width + seq_len(width)] <- basis$grid
    estimate <- drop(map[, kept] %*% report$parameters[seq_along(kept)])
    estimate[rowSums(map[, !is_known, drop = FALSE] != 0) > 0] <- NA
    moves <- tcrossprod(influence[, seq_along(kept)], map[, kept, drop = FALSE])
    data.frame(
      marker = name,
      term = colnames(treatment)[column],
      basis$at,
      estimate = estimate,
      wald_limits(estimate, sqrt(colSums(moves^2)), level)
    )
  }))
}

# Columns that span the constant, at the `rows` and on a `grid`. `at` has the
# grid's `value` or its `label`. Missing values have a column of their own.
marker_basis <- function(values, weights) {
  values <- axis_values(values)
  is_missing <- is.na(values)
  if (is_continuous(values[!is_missing])) {
    values <- as.double(unclass(values))
    scores <- rank_scores(values, weights)
    ends <- weighted_quantiles(values, weights, c(0.025, 0.975))
    ends <- if (ends[1] < ends[2]) ends else range(values, na.rm = TRUE)
    at <- data.frame(value = seq(ends[1], ends[2], length.out = 50), label = NA)
    knots <- bend_knots(scores, 3, weights)
    spline <- function(x) {
      cbind(
        1,
        splines::ns(x, knots = knots[2:3], Boundary.knots = knots[-2:-3])
      )
    }
    rows <- spline(scores)
    grid <- spline(stats::approx(values, scores, at$value, ties = mean)$y)
  } else {
    levels <- sort(unique(values))
    at <- data.frame(value = NA_real_, label = as.character(levels))
    rows <- outer(match(values, levels), seq_along(levels), "==") + 0
    grid <- diag(length(levels))
  }
  rows[is_missing, ] <- 0
  list(at = at, rows = cbind(rows, is_missing), grid = cbind(grid, 0))
}
