# What deserves a warning in the data. Each function returns a list of notes,
# which is empty when all is well.

# Users of flexmix and lme4 write `| patient` to mean grouping.
grouping_notes <- function(part, varies, rows) {
  if (length(part$levels) == 0) {
    return(NULL)
  }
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
    spec[model_parts(spec)],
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
    if (is_discrete(spec$family) || is_time(spec$family)) {
      one_sided_notes(design)
    },
    poisson_trick_notes(design),
    survey_weight_notes(design),
    if (!is_discrete(spec$family)) {
      if (!is.null(design$arrays$bounds)) {
        design$arrays <- take_rows(design$arrays, !censored_rows(design$arrays))
      }
      if (length(design$arrays$y) > 0) {
        c(if (!is_time(spec$family)) tie_notes(design), copy_notes(design))
      }
    }
  )
}

# A level with no events, or only events, has an infinite coefficient.
one_sided_notes <- function(design) {
  arrays <- as_successes(design)
  binomial <- has_classes(design$spec$family)
  timed <- is_time(design$spec$family)
  if (timed) {
    arrays$y <- has_event(arrays) + 0
  }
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
        "{.var {design$spec$response$name}}
         {if (timed) 'has no events' else 'never varies'} where {.var {name}} is
         {first_few(levels, quote = TRUE)}.",
        i = "The coefficient of such a level is arbitrarily large. Merge it with
             another level."
      )
    )
  })
  unlist(notes, recursive = FALSE)
}

# One GLM of this kind is an exponential survival model, and a mixture of them
# is not.
poisson_trick_notes <- function(design) {
  arrays <- design$arrays
  note_if(
    family_entry(design$spec$family)$support == "count" &&
      max(arrays$y) == 1 &&
      any(arrays$offset != arrays$offset[1]),
    "survival_as_counts",
    c(
      "{.var {design$spec$response$name}} is 0 or 1 and has an offset, which
       looks like survival times written as counts.",
      x = "The bootstrap would then draw several events for one patient, and the
           test would be wrong.",
      i = "Write the response as {.code Surv(time, status)}, and leave out the
           offset."
    )
  )
}

# Frequencies are whole, and a long table has some small ones. For a continuous
# response, copy_notes() warns of any weights.
survey_weight_notes <- function(design) {
  weights <- design$arrays$weights
  note_if(
    is_discrete(design$spec$family) &&
      (any(weights != round(weights)) ||
        length(weights) >= 100 && mean(weights >= 50) > 0.75),
    "survey_weights",
    c(
      "The weights count rows, so these {format_count(length(weights))} rows
       stand for {format_count(round(sum(weights)))} patients.",
      x = "If they are sampling or propensity weights, the standard errors and
           the test are wrong.",
      i = survey_advice
    )
  )
}

survey_advice <- "For such weights, take standard errors from
                  {.fn sandwich::sandwich}, after dividing the weights by their
                  mean. There is no valid test."

# A continuous family takes each repeated value for a very tight subgroup.
tie_notes <- function(design) {
  y <- design$arrays$y
  weights <- design$arrays$weights
  first <- y[seq_len(min(5000, length(y)))]
  if (!anyDuplicated(first) && max(weights) < 0.25 * sum(weights)) {
    return(NULL)
  }
  values <- unique(y)
  counts <- rowsum(weights, match(y, values), reorder = FALSE)
  commonest <- values[which.max(counts)]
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
         {commonest} in {round(100 * share)}% of the
         rows."
      },
      i = "The {design$spec$family$family} family does not suit this, and will
           take tied values for subgroups.",
      i = if (few) {
        "For a graded score, use {.code family = \"ordinal\"}."
      } else if (commonest %in% range(y)) {
        "If that value is a floor or a ceiling, model it with {.fn Surv}."
      }
    )
  )
}

# A continuous response never repeats, so the test takes copies for clusters.
copy_notes <- function(design) {
  weighted <- any(design$arrays$weights != 1)
  power <- family_entry(design$spec$family)$dispersion_power
  note_if(
    weighted || has_copied_rows(design$arrays),
    "copies",
    c(
      if (weighted) {
        "The weights are read as numbers of exact copies of a row, which a
         continuous response such as {.var {design$spec$response$name}} cannot
         have."
      } else {
        "Many rows are exact copies of others, which a continuous response such
         as {.var {design$spec$response$name}} cannot have."
      },
      x = "The test then rejects too often, and standard errors are wrong.",
      i = if (weighted && is_time(design$spec$family)) {
        "Go on only if they count patients."
      } else if (weighted) {
        "Go on only if they count patients in a table of rounded values. For
         precision weights w, as in {.fn lm}, write
         {.code dispersion = ~ offset({-power} * log(w))}."
      } else {
        "Check whether a join has repeated them."
      },
      i = if (weighted) {
        paste(
          "They may instead be sampling or propensity weights.",
          survey_advice
        )
      }
    )
  )
}

# Rounding makes some rows equal by chance, and copying makes far more. A
# bootstrap sample, which keeps 63% of the rows, passes.
has_copied_rows <- function(arrays) {
  rows <- length(arrays$y)
  if (sum(duplicated(arrays$y)) < max(10, 0.45 * rows)) {
    return(FALSE)
  }
  covariates <- row_patterns(cbind(arrays$covariates, arrays$offset))
  whole <- row_patterns(cbind(covariates, arrays$y))
  chance_of_pair <- function(pattern) {
    sum(choose(tabulate(pattern), 2)) / choose(rows, 2)
  }
  by_chance <- chance_of_pair(covariates) *
    chance_of_pair(match(arrays$y, arrays$y))
  max(whole) < 0.55 * rows && chance_of_pair(whole) > 20 * by_chance
}
