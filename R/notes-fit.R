# What deserves a warning in a fit.

# The notes of one fit, and the subgroups whose estimates mean nothing.
diagnose <- function(fit, design, report) {
  sizes <- fit$proportions * unit_count(design$arrays)
  empty <- which(sizes < 0.01)
  twins <- if (!are_clearly_apart(fit, report)) {
    coinciding_subgroups(fit, design$arrays)
  }
  void <- union(empty, twins)
  distinct <- setdiff(seq_len(fit$m), void)
  rows <- sizes * sum(design$arrays$weights) / unit_count(design$arrays)
  table <- fit$parameters
  flat <- match(which(!report$identified), table$position)
  flat <- flat[!table$subgroup[flat] %in% void & table$block[flat] != "random"]
  family <- fit$spec$family$family
  collapsed <- report$dispersion_at_limit && !is_discrete(fit$spec$family)

  notes <- c(
    note_if(
      !report$converged,
      "not_converged",
      c(
        "The fit with {fit$m} subgroup{?s} did not converge.",
        i = "Raise {.arg maxit}, or fit fewer subgroups or varying terms."
      )
    ),
    note_if(
      collapsed,
      "collapsed",
      c(
        "The subgroups reproduce the response exactly, and the dispersion has
         collapsed to 0.",
        i = "This is no valid fit: the {family} family does not suit the data,
             or there are too many subgroups."
      )
    ),
    note_if(
      report$mean_at_limit,
      "mean_at_limit",
      c(
        "A subgroup's mean has reached the edge of what the
         {fit$spec$family$link} link allows.",
        i = "The standard errors are unreliable. The log link has no such edge."
      )
    ),
    note_if(
      isTRUE(report$rough_integral),
      "rough_integral",
      c(
        "The random effect is so large beside the noise that its integral is
         inaccurate, and with it the estimates and their standard errors.",
        i = "This happens when most ids never change their outcome. Consider one
             row for each id."
      )
    ),
    note_if(
      length(empty) > 0,
      "empty_subgroup",
      c(
        "{cli::qty(length(empty))}Subgroup{?s} {first_few(empty)}
         {cli::qty(length(empty))}{?is/are} empty, and without standard
         errors.",
        i = "The data hold fewer than {fit$m} subgroups."
      )
    ),
    note_if(
      length(twins) > 0,
      "coinciding_subgroups",
      c(
        "Subgroups {first_few(twins, 20)} include identical ones, which have no
         standard errors.",
        i = "The data hold fewer than {fit$m} subgroups."
      )
    ),
    small_subgroup_notes(fit, design, distinct, rows),
    narrow_subgroup_notes(fit, design$arrays, distinct, rows),
    zero_subgroup_notes(fit, design$arrays, setdiff(seq_len(fit$m), empty)),
    coarse_time_notes(fit, design$arrays),
    cured_notes(fit, design$arrays, distinct),
    few_event_notes(fit, design$arrays),
    note_if(
      length(flat) > 0 && length(void) == 0 && !collapsed,
      "flat_likelihood",
      c(
        "No standard error exists for
         {first_few(table$name[flat], quote = TRUE)}: the likelihood is flat
         there.",
        i = if (report$dispersion_at_limit) {
          "An infinite theta means that a family without it is enough."
        } else if (all(table$block[flat] == "shape")) {
          "A shape at the end of its range means that a simpler family is
           enough, or that this one does not suit the data."
        } else {
          "Such an estimate is arbitrary, or on its way to infinity."
        }
      )
    )
  )
  list(notes = notes, void = void, collapsed = collapsed)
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
  means <- if (is_time(fit$spec$family)) laws$predictor else law_means(laws)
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

small_subgroup_notes <- function(fit, design, subgroups, rows) {
  arrays <- design$arrays
  small <- subgroups[rows[subgroups] < least_subgroup(arrays) & fit$m > 1]
  if (length(small) == 0) {
    return(NULL)
  }
  posterior <- posterior_matrix(fit, arrays)
  lapply(small, function(subgroup) {
    members <- posterior[, subgroup] >= min(0.5, max(posterior[, subgroup]))
    new_note(
      "small_subgroup",
      c(
        "Subgroup {subgroup} rests on very few rows, chiefly
         {name_rows(design$frame, members)}.",
        i = "Check them for errors: outliers are no evidence of a subgroup."
      )
    )
  })
}

zero_subgroup_notes <- function(fit, arrays, subgroups) {
  if (fit$m == 1 || family_entry(fit$spec$family)$support != "count") {
    return(NULL)
  }
  means <- apply(law_means(subgroup_laws(fit, arrays)), 2, stats::median)
  zero <- intersect(subgroups, which(means < 0.05 & means < 0.02 * max(means)))
  note_if(
    length(zero) > 0,
    "zero_subgroup",
    c(
      "The mean of subgroup {first_few(zero)} is near 0.",
      i = "It stands for excess zeros, and its coefficients say little."
    )
  )
}

# The subgroups of a survival model whose patients hardly ever have the event.
cured_notes <- function(fit, arrays, subgroups) {
  if (fit$m == 1 || !is_time(fit$spec$family)) {
    return(NULL)
  }
  members <- arrays$weights * posterior_matrix(fit, arrays)
  rates <- colSums(members * has_event(arrays)) / colSums(members)
  cured <- intersect(subgroups, which(rates < min(0.05, max(rates) / 10)))
  note_if(
    length(cured) > 0,
    "cured_fraction",
    c(
      "Subgroup {first_few(cured)} hardly ever has the event. It is a cured
       fraction of {round(100 * sum(fit$proportions[cured]))}%, as far as the
       follow-up goes.",
      i = "Its coefficients and its median time say little."
    )
  )
}

# Censored rows and the commonest class say little, however many there are.
informative_count <- function(family, arrays) {
  total <- function(values) sum(arrays$weights * values)
  if (has_trials(family)) {
    c(`rarer outcome` = min(total(arrays$y), total(arrays$trials - arrays$y)))
  } else if (is_ordinal(family)) {
    c(`rarer outcome` = total(1) - max(rowsum(arrays$weights, arrays$y)))
  } else if (is_discrete(family)) {
    c(event = total(arrays$y))
  } else if (is_time(family)) {
    c(event = total(has_event(arrays)))
  } else if (!is.null(arrays$bounds)) {
    c(`uncensored value` = total(is.finite(rowSums(arrays$bounds))))
  }
}

few_event_notes <- function(fit, arrays) {
  events <- informative_count(fit$spec$family, arrays)
  note_if(
    isTRUE(events < 2 * length(fit$estimates)),
    "few_events",
    c(
      "The fit has {count_of(length(fit$estimates), 'parameter')}, and the data
       only {count_of(round(events), names(events))}.",
      i = "Its estimates, standard errors and subgroups are unreliable. Use
           fewer terms, or let fewer vary."
    )
  )
}

# Rounding piles up the shortest times, and a subgroup can form of that pile
# alone.
coarse_time_notes <- function(fit, arrays) {
  exact <- if (is_time(fit$spec$family)) !censored_rows(arrays)
  if (!any(exact)) {
    return(NULL)
  }
  shortest <- min(arrays$y[exact])
  count <- sum(arrays$weights[exact & arrays$y == shortest])
  share <- count / sum(arrays$weights[exact])
  note_if(
    count >= 5 && share >= if (fit$m > 1) 0.02 else 0.15,
    "coarse_times",
    c(
      "{round(100 * share)}% of the events are at the shortest time,
       {format(shortest, digits = 3)}, so the times seem to be rounded.",
      x = "The fit takes them as exact. That biases its curves, and can make a
           subgroup of those events, which {.fn BIC} would favour. The p-values
           of {.fn emtest} allow for it.",
      i = "For estimates, give each event's interval, as in
           {.code Surv(month - 1, month, type = \"interval2\")}, with {.code NA}
           as the end of a censored one."
    )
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
    c(
      "Subgroup {first_few(narrow)} has few rows and almost no noise. Some rows
       always line up like that by chance.",
      i = "Fit again with {.code variance_penalty = 1}, or with equal
           variances."
    )
  )
}
