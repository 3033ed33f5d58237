# The score test of whether the varying effects of a design change with markers.

# `values` are the markers' by name, and `treated` says which of the design's
# columns have the effects. The result has the overall `p.value`, a table of the
# `markers`, the names of those that are `untested`, and what was `adjusted`
# for. It is NULL if no marker can be tested.
test_modifiers <- function(design, control, treated, values, seed) {
  part <- only_part(design)
  weights <- part$arrays$weights
  control <- resolve_control(control, design)
  markers <- lapply(values, new_marker, weights)
  treatment <- part$arrays$covariates[, treated, drop = FALSE]
  model <- qr(cbind(1, part$arrays$covariates))
  open <- lapply(markers, open_products, treatment, model)
  untested <- names(markers)[lengths(open) == 0]
  markers <- markers[lengths(open) > 0]
  open <- open[lengths(open) > 0]
  if (length(markers) == 0) {
    return(NULL)
  }

  adjusted <- with_main_effects(design, control, markers)
  beside <- cbind(1, part$arrays$covariates[, is_beside(part, treated)])
  # What a randomised treatment leaves here is independent of every marker, so
  # its products have scores of mean 0 whatever the model lacks.
  contrasts <- unexplained(treatment, cbind(beside, adjusted$columns), weights)
  products <- Map(
    function(marker, kept) {
      column_products(contrasts, marker$columns)[, kept, drop = FALSE]
    },
    markers,
    open
  )
  found <- call_core(
    core_flips,
    adjusted$design,
    control,
    list(columns = do.call(cbind, unname(products)), widths = lengths(open)),
    seed = seed
  )
  table <- data.frame(
    marker = names(markers),
    statistic = found$statistics,
    df = found$degrees,
    p.value = found$p_values,
    p.adjusted = found$adjusted
  )
  rarity <- stats::pchisq(table$statistic, table$df, 0, FALSE, log.p = TRUE)
  table <- table[order(table$p.adjusted, rarity), ]
  list(
    p.value = found$p_value,
    markers = `rownames<-`(table, NULL),
    untested = untested,
    adjusted = adjusted,
    related = related_markers(
      markers,
      unexplained(treatment, beside, weights),
      part$arrays
    )
  )
}

# Which products of the treatment with the marker add something to the `model`,
# a QR decomposition, and to the marker's own effect. That of a level which only
# one arm has does not.
open_products <- function(marker, treatment, model) {
  columns <- cbind(marker$columns, column_products(treatment, marker$columns))
  open <- independent_columns(columns, model) - ncol(marker$columns)
  open[open > 0]
}

# The columns that are no combination of the model's and of earlier ones.
independent_columns <- function(columns, model) {
  rest <- qr.resid(model, columns)
  new <- which(colSums(rest^2) > 1e-14 * colSums(columns^2))
  decomposition <- qr(rest[, new, drop = FALSE])
  new[decomposition$pivot[seq_len(decomposition$rank)]]
}

unexplained <- function(columns, by, weights) {
  cbind(stats::lm.wfit(by, columns, weights)$residuals)
}

# The columns other than the treatment's, and than its curves and products.
is_beside <- function(part, treated) {
  set <- part$spec$outcome
  inputs <- c(list(character()), term_inputs(set$terms))[kept_terms(set) + 1]
  contains <- function(own) {
    any(vapply(inputs[treated], function(x) all(x %in% own), TRUE))
  }
  !vapply(inputs, contains, TRUE)
}

# For each term, the names of the variables that it is computed from.
term_inputs <- function(terms) {
  lapply(seq_along(labels(terms)), function(term) {
    named_in(variables_of_term(terms, term), all.vars)
  })
}

# The `design` with the markers' own effects, added one by one while AIC falls.
# It comes with those `columns`, and their `markers`.
with_main_effects <- function(design, control, markers) {
  part <- only_part(design)
  arrays <- part$arrays
  forms <- lapply(markers, main_effect_forms, arrays$weights)
  owners <- rep(names(markers), lengths(forms))
  forms <- do.call(c, unname(forms))
  features <- lapply(forms, function(columns) {
    list(kind = "mean", columns = function() columns)
  })
  room <- informative_size(part) / 10 - ncol(arrays$covariates)
  best <- list(
    design = design,
    control = control,
    report = searched_report(design, control),
    columns = arrays$covariates[, 0],
    markers = character()
  )
  open <- rep(TRUE, length(forms))
  repeat {
    open <- open & vapply(forms, ncol, 0) <= room - ncol(best$columns)
    gains <- score_gains(best, features[open])
    if (!any(gains > 0)) {
      return(best)
    }
    at <- which(open)[which.max(gains)]
    open[at] <- FALSE
    wider <- unless_unfit(with_columns(best, forms[[at]], owners[at]))
    if (isTRUE(wider$gain > 0)) {
      best <- wider
    }
  }
}

# NULL if the fit has no finite maximum.
with_columns <- function(fitted, columns, owner) {
  part <- only_part(fitted$design)
  old <- part$arrays$covariates
  columns <- columns[, independent_columns(columns, qr(old)), drop = FALSE]
  design <- with_arrays(fitted$design, list(covariates = cbind(old, columns)))
  report <- searched_report(design, fitted$control)
  separates <- kind_of(part)$separates %||% function(...) FALSE
  if (report$converged && !separates(only_part(design)$arrays, report)) {
    list(
      design = design,
      control = fitted$control,
      report = report,
      columns = cbind(fitted$columns, columns),
      markers = union(fitted$markers, owner),
      gain = report$loglik - fitted$report$loglik - ncol(columns)
    )
  }
}

# The number of patients, or of events if those are fewer.
informative_size <- function(part) {
  min(unit_count(part$arrays), kind_of(part)$informative_count(part$arrays))
}

# The markers that go with the treatment more than they would in one randomised
# trial of 200.
related_markers <- function(markers, contrasts, arrays) {
  frequencies <- unit_frequencies(arrays)
  largest <- function(marker) {
    scores <- column_products(contrasts, marker$columns)
    sums <- rowsum(arrays$weights * scores, unit_numbers(arrays))
    max(0, colSums(sums)^2 / colSums(sums^2 / frequencies), na.rm = TRUE)
  }
  count <- ncol(contrasts) * sum(vapply(markers, \(x) ncol(x$columns), 0))
  bar <- stats::qchisq(0.005 / count, 1, lower.tail = FALSE)
  names(markers)[vapply(markers, largest, 0) > bar]
}
