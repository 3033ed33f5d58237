# What deserves a warning, in the data and in a fit. Each function returns a
# list of notes, which is empty when all is well.

note_if <- function(condition, cause, message, .envir = parent.frame()) {
  if (condition) list(new_note(cause, message, .envir = .envir))
}

# Users of flexmix and lme4 write `| patient` to mean grouping.
grouping_notes <- function(part, varies, rows) {
  shared <- attr(part$terms, "term.labels")[!varies[-1]]
  names <- intersect(names(part$levels), gsub("^`|`$", "", shared))
  counts <- lengths(part$levels[names])
  suspects <- names[counts >= 10 & rows / counts <= 20]
  note_if(
    length(suspects) > 0,
    "bar_is_not_grouping",
    c(
      "The shared term {.var {suspects[1]}} has {counts[[suspects[1]]]} small
     levels, and each gets its own coefficient.",
      i = "In flexmix and lme4 the bar means grouping. Here that is {.arg id}."
    )
  )
}

data_notes <- function(design) {
  spec <- design$spec
  aliased <- unique(unlist(lapply(
    spec[c("outcome", "membership")],
    function(part) {
      part$columns$name[part$columns$aliased]
    }
  )))
  c(
    note_if(
      length(aliased) > 0,
      "aliased",
      c(
        "Dropped as constant or collinear:
         {first_few(aliased, 10, quote = TRUE)}.",
        i = "The coefficients of dropped columns are {.code NA}."
      )
    ),
    if (is_discrete(spec$family)) one_sided_notes(design) else tie_notes(design)
  )
}

# A level with no events, or only events, has an infinite coefficient.
one_sided_notes <- function(design) {
  arrays <- design$arrays
  binomial <- design$spec$family$family == "binomial"
  notes <- lapply(design$spec$outcome$covariates, function(name) {
    column <- design$frame[[name]]
    if (!is_categorical(column)) {
      return(NULL)
    }
    totals <- rowsum(
      cbind(arrays$y, arrays$trials - arrays$y),
      as.character(column)
    )
    levels <- rownames(totals)[totals[, 1] == 0 | binomial & totals[, 2] == 0]
    note_if(
      length(levels) > 0,
      "one_sided_level",
      c(
        "{.var {design$spec$response$name}} never varies where {.var {name}} is
       {first_few(levels, quote = TRUE)}.",
        i = "The coefficient of such a level is arbitrarily large. Merge it with
           another level."
      )
    )
  })
  unlist(notes, recursive = FALSE)
}

# A continuous family takes each repeated value for a very tight subgroup.
tie_notes <- function(design) {
  y <- design$arrays$y
  weights <- design$arrays$weights
  if (
    !anyDuplicated(utils::head(y, 5000)) && max(weights) < 0.25 * sum(weights)
  ) {
    return(NULL)
  }
  counts <- rowsum(weights, y)
  share <- max(counts) / sum(counts)
  few <- length(counts) <= 7 && sum(counts) >= 4 * length(counts)
  note_if(
    few || share >= 0.25 && max(counts) >= 8,
    "unsuitable_family",
    c(
      if (few) {
        "{.var {design$spec$response$name}} takes only {length(counts)} values."
      } else {
        "{.var {design$spec$response$name}} is
         {rownames(counts)[which.max(counts)]} in {round(100 * share)}% of the
         rows."
      },
      i = "The {design$spec$family$family} family does not suit this, and will
         take tied values for subgroups."
    )
  )
}

# The notes of one fit, and the subgroups whose estimates mean nothing.
diagnose <- function(fit, design, report) {
  sizes <- fit$proportions * unit_count(design$arrays)
  empty <- which(sizes < 0.01)
  twins <- coinciding_subgroups(fit, design$arrays)
  void <- union(empty, twins)
  unidentified <- !report$identified &
    !fit$parameters$subgroup[
      match(seq_along(report$identified), fit$parameters$position)
    ] %in%
      void
  flat <- fit$parameters$name[match(
    which(unidentified),
    fit$parameters$position
  )]
  family <- fit$spec$family$family
  collapsed <- report$dispersion_at_limit && family != "negbin"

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
      length(empty) > 0,
      "empty_subgroup",
      c(
        "{cli::qty(length(empty))}Subgroup{?s} {first_few(empty)}
       {cli::qty(length(empty))}{?is/are} empty, and without standard errors.",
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
    small_subgroup_notes(fit, design, setdiff(seq_len(fit$m), void), sizes),
    zero_subgroup_notes(fit, design$arrays, setdiff(seq_len(fit$m), empty)),
    note_if(
      length(flat) > 0 && length(void) == 0 && !collapsed,
      "flat_likelihood",
      c(
        "No standard error exists for {first_few(flat, quote = TRUE)}: the
       likelihood is flat there.",
        i = if (family == "negbin" && report$dispersion_at_limit) {
          "An infinite theta means that the Poisson family is enough."
        } else {
          "Such an estimate is arbitrary, or on its way to infinity."
        }
      )
    )
  )
  list(notes = notes, void = void, collapsed = collapsed)
}

# Subgroups whose linear predictors differ by nothing, beside the noise.
coinciding_subgroups <- function(fit, arrays) {
  if (fit$m == 1) {
    return(integer())
  }
  law <- subgroup_laws(fit, arrays)
  noise <- sqrt(colMeans(subgroup_variances(fit, law)))
  same <- function(a, b) {
    a != b &&
      max(abs(law$mean[, a] - law$mean[, b])) <= 1e-3 * max(noise[c(a, b)]) &&
      abs(log(law$dispersion[1, a] / law$dispersion[1, b])) < 1e-3
  }
  subgroups <- seq_len(fit$m)
  Filter(function(a) any(vapply(subgroups, same, TRUE, a)), subgroups)
}

small_subgroup_notes <- function(fit, design, subgroups, sizes) {
  arrays <- design$arrays
  rows <- sizes * sum(arrays$weights) / unit_count(arrays)
  small <- subgroups[rows[subgroups] < max(5, arrays$varying + 2) & fit$m > 1]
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
  means <- apply(subgroup_laws(fit, arrays)$mean, 2, stats::median)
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
