# What deserves a warning in a fit.

# The notes of one fit, and the subgroups whose estimates mean nothing.
diagnose <- function(fit, part, report) {
  arrays <- part$arrays
  sizes <- fit$proportions * unit_count(arrays)
  empty <- which(sizes < 0.01)
  twins <- if (!are_clearly_apart(fit, report)) {
    coinciding_subgroups(fit, arrays)
  }
  void <- union(empty, twins)
  distinct <- setdiff(seq_len(fit$m), void)
  rows <- sizes * sum(arrays$weights) / unit_count(arrays)
  table <- fit$parameters
  flat <- match(which(!report$identified), table$position)
  flat <- flat[!table$subgroup[flat] %in% void & table$block[flat] != "random"]
  family <- fit$spec$family$family
  collapsed <- report$dispersion_at_limit && !is_discrete(fit$spec$family)

  notes <- c(
    convergence_notes(fit, report),
    note_if(
      collapsed,
      "collapsed",
      "The subgroups reproduce the response exactly, and the dispersion has
       collapsed to 0.",
      i = "This is no valid fit: the {family} family does not suit the data, or
           there are too many subgroups."
    ),
    note_if(
      report$mean_at_limit,
      "mean_at_limit",
      "A subgroup's mean has reached the edge of what the {fit$spec$family$link}
       link allows.",
      i = "The standard errors are unreliable. The log link has no such edge."
    ),
    note_if(
      isTRUE(report$rough_integral),
      "rough_integral",
      "The random effect is so large beside the noise that its integral is
       inaccurate, and with it the estimates and their standard errors.",
      i = "This happens when most ids never change their outcome. Consider one
           row for each id."
    ),
    void_notes(fit, empty, twins),
    small_subgroup_notes(fit, part, distinct, rows),
    narrow_subgroup_notes(fit, arrays, distinct, rows),
    kind_of(fit)$fit_notes(
      fit,
      arrays,
      distinct,
      subgroup_laws(fit, arrays),
      posterior_matrix(fit, arrays)
    ),
    few_event_notes(fit, arrays),
    note_if(
      length(flat) > 0 && length(void) == 0 && !collapsed,
      "flat_likelihood",
      "No standard error exists for {first_few(table$name[flat], quote = TRUE)}:
       the likelihood is flat there.",
      i = if (report$dispersion_at_limit) {
        "An infinite theta means that a family without it is enough."
      } else if (all(table$block[flat] == "shape")) {
        "A shape at the end of its range means that a simpler family is enough,
         or that this one does not suit the data."
      } else {
        "Such an estimate is arbitrary, or on its way to infinity."
      }
    )
  )
  list(notes = notes, void = void, collapsed = collapsed)
}

convergence_notes <- function(fit, report) {
  note_if(
    !report$converged,
    "not_converged",
    "The fit with {fit$m} subgroup{?s} did not converge.",
    i = "Raise {.arg maxit}, or fit fewer subgroups or varying terms."
  )
}

void_notes <- function(fit, empty, twins) {
  c(
    note_if(
      length(empty) > 0,
      "empty_subgroup",
      "{cli::qty(length(empty))}Subgroup{?s} {first_few(empty)}
       {cli::qty(length(empty))}{?is/are} empty, and without standard errors.",
      i = "The data hold fewer than {fit$m} subgroups."
    ),
    note_if(
      length(twins) > 0,
      "coinciding_subgroups",
      "Subgroups {first_few(twins, 20)} include identical ones, which have no
       standard errors.",
      i = "The data hold fewer than {fit$m} subgroups."
    )
  )
}

# Whether every two subgroups lie a standard error apart in some coefficient,
# which spares a look at each row.
are_clearly_apart <- function(fit, report) {
  if (is.null(report$covariance) || !all(report$identified)) {
    return(FALSE)
  }
  positions <- matrix(block_positions(fit, "varying"), ncol = fit$m)
  variances <- diag(report$covariance, names = FALSE)
  is_apart <- function(a, b) {
    gaps <- fit$estimates[a] - fit$estimates[b]
    isTRUE(any(gaps^2 > variances[a] + variances[b]))
  }
  apart <- all(variances > 0)
  for (later in seq_len(fit$m)[-1]) {
    for (earlier in seq_len(later - 1)) {
      apart <- apart && is_apart(positions[, earlier], positions[, later])
    }
  }
  isTRUE(apart)
}

# Subgroups whose linear predictors differ by nothing, beside the noise.
coinciding_subgroups <- function(fit, arrays) {
  if (fit$m == 1) {
    return(integer())
  }
  laws <- subgroup_laws(fit, arrays)
  means <- kind_of(fit)$locations(laws)
  dispersion <- dispersions(fit)
  # One wild row must not set the scale for all.
  noise <- sqrt(apply(law_variances(laws), 2, stats::median))
  noise <- ifelse(is.finite(noise), noise, dispersion)
  same <- function(a, b) {
    close <- max(abs(means[, a] - means[, b])) <= 1e-3 * max(noise[c(a, b)])
    a != b && isTRUE(close) && abs(log(dispersion[a] / dispersion[b])) < 1e-3
  }
  subgroups <- seq_len(fit$m)
  Filter(function(a) any(vapply(subgroups, same, TRUE, a)), subgroups)
}

# With fewer rows than this, a subgroup is a few outliers. With random effects
# the outliers are whole ids.
least_subgroup <- function(arrays) {
  rows_per_id <- sum(arrays$weights) / unit_count(arrays)
  max(5, arrays$varying + 2, if (!is.null(arrays$random)) 2.5 * rows_per_id)
}

small_subgroup_notes <- function(fit, part, subgroups, rows) {
  arrays <- part$arrays
  small <- subgroups[rows[subgroups] < least_subgroup(arrays) & fit$m > 1]
  if (length(small) == 0) {
    return(NULL)
  }
  posterior <- posterior_matrix(fit, arrays)
  lapply(small, function(subgroup) {
    members <- posterior[, subgroup] >= min(0.5, max(posterior[, subgroup]))
    new_note(
      "small_subgroup",
      "Subgroup {subgroup} rests on very few rows, chiefly
       {name_rows(part$frame, members)}.",
      i = "Check them for errors: outliers are no evidence of a subgroup."
    )
  })
}

# Censored rows and the commonest class say little, however many there are.
# Events, or patients with the rarer outcome.
least_per_parameter <- 2

few_event_notes <- function(fit, arrays) {
  events <- kind_of(fit)$informative_count(arrays)
  note_if(
    isTRUE(events < least_per_parameter * estimated_count(fit)),
    "few_events",
    "The fit has {count_of(estimated_count(fit), 'parameter')}, and the data
     only {count_of(round(events), names(events))}.",
    i = "Its estimates, standard errors and subgroups are unreliable. Use fewer
         terms. To ask whether one effect changes with any of many markers, use
         {.fn effect_modifiers}."
  )
}

# The shared coefficients can bend to a few rows, which then seem to have almost
# no noise.
narrow_subgroup_notes <- function(fit, arrays, subgroups, rows) {
  if (fit$spec$family$dispersion != "unequal" || is_discrete(fit$spec$family)) {
    return(NULL)
  }
  dispersion <- dispersions(fit)
  ratios <- dispersion / dispersion[which.max(rows)]
  few <- rows >= least_subgroup(arrays) & rows < 5 * ncol(arrays$covariates)
  narrow <- intersect(which(ratios < 0.1 & few), subgroups)
  note_if(
    length(narrow) > 0,
    "narrow_subgroup",
    "Subgroup {first_few(narrow)} has few rows and almost no noise. Some rows
     always line up like that by chance.",
    i = "Fit again with {.code variance_penalty = 1}, or with equal variances."
  )
}
