# The time to an event. Its baseline, if it has one, is a spline in log time.

time_response_kind <- function(family) {
  spline <- has_spline(family)
  list(
    read = function(frame, response) read_times(frame, family),
    check = check_entry,
    check_identified = function(arrays, m, count, testing) {
      if (spline && m + testing > 1) check_apart_from_baseline(arrays)
    },
    takes_row_effects = function(arrays) !has_normal_errors(family),
    notes = function(part) {
      advice <- "Go on only if they count patients."
      c(
        one_sided_notes(part, has_event(part$arrays) + 0, "has no events"),
        uncensored_notes(part, function(part) copy_notes(part, advice))
      )
    },
    fit_notes = function(fit, arrays, subgroups, laws, posterior) {
      c(
        coarse_time_notes(fit, arrays),
        cured_notes(fit, arrays, subgroups, posterior)
      )
    },
    informative_count = function(arrays) c(event = event_count(arrays)),
    spread_penalty = 0.1,
    with_baseline = function(response, arrays) {
      family$knots <- given_knots(family) %||%
        if (spline) spline_knots(arrays, family$options$df, response$name)
      family
    },
    baseline_terms = function(response) {
      sprintf("slope%d", seq_along(family$knots[-1]))
    },
    read_baseline = function(baseline) {
      if (spline) read_slopes(baseline, family) else list(family = family)
    },
    write_baseline = function(values, shift) if (spline) values,
    types = c("median", "survival", "rmst"),
    centre = "median",
    locations = function(laws) laws$predictor,
    has_mean_slopes = FALSE,
    as_drawn = function(y, trials, bounds) {
      type <- if (all(bounds[, 1] > -Inf)) "right" else "interval"
      if (is.null(bounds)) y else as_surv(bounds, type)
    },
    nouns = c(plain = "survival model", mixed = "survival model"),
    link_words = if (spline) {
      paste("a spline baseline with", length(family$knots) - 1, "df")
    } else {
      "accelerated failure times"
    },
    scale = if (spline) "log hazard" else "log time",
    ratios = c(
      if (has_proportional_hazards(family)) "hazard",
      if (!spline) "time"
    ),
    count_words = function(arrays) {
      late <- sum(arrays$entry > 0)
      c(
        count_of(sum(has_event(arrays)), "event"),
        if (late > 0) paste(format_count(late), "with delayed entry")
      )
    },
    axis_label = function(response) "Time, with each subgroup's median",
    events = function(arrays) has_event(arrays) + 0,
    target = function(truth, horizon) {
      refuse_entry(truth, "Cross-validation")
      risk_target(truth, horizon)
    },
    learned = function(arrays, response) {
      as_surv(response_bounds(arrays), "right")
    },
    metrics = function(arrays) survival_metrics,
    rival_families = function(part) {
      c(
        time_families(family, part$arrays),
        if (
          is.null(part$arrays$entry) &&
            (!spline || all(part$arrays$offset == 0))
        ) {
          row_effect_family("weibull", part$arrays)
        }
      )
    },
    rival_terms = function(arrays) c("free_curves", "dispersions"),
    challenger_variances = FALSE,
    dispersion_words = "a change with time in the effect of",
    row_effect_words = function(words) paste(words, "with a gradual frailty")
  )
}

read_times <- function(frame, family) {
  arrays <- read_numbers(frame, family)
  refuse_responses(
    frame,
    arrays$entry < 0,
    "has an entry before time 0",
    i = "Count the time from an origin before every entry, such as birth."
  )
  refuse_responses(
    frame,
    arrays$y <= 0,
    "is not above 0",
    i = "A survival time must be positive. Give an event on the day of entry
         half a day, drop the rows that had no follow-up, and correct any
         negative time.",
    i = if (any(arrays$y < 0, na.rm = TRUE)) {
      "If it is not a time, name its {.arg family}: {.code gaussian} gives the
       tobit model."
    }
  )
  arrays
}

check_entry <- function(arrays, response) {
  if (is.null(arrays$entry)) {
    return(invisible())
  }
  ids <- arrays$clusters
  # The rows of a table of counts are no patients.
  is_split <- if (is.null(ids)) {
    all(arrays$weights == 1) && looks_split(arrays)
  } else {
    anyDuplicated(ids) || any(arrays$weights != 1)
  }
  abort_if(
    is_split,
    "response",
    "{.var {response$name}} seems to split a patient's follow-up over several
     rows. emtest cannot model that, or covariates that change with time.",
    i = "Give each patient one row, from their first entry to their last exit.",
    i = if (is.null(ids)) {
      "If each row is a patient of its own, say so with {.arg id}."
    } else {
      "With delayed entry, each {.arg id} must be one row of weight 1."
    }
  )
  if (!is.null(arrays$random)) {
    refuse_entry(arrays, "A random effect")
  }
}

# A later piece of a follow-up begins where an earlier one ends. In whole days
# or years that happens by chance too, but no more often than one step away, and
# seldom in neighbouring rows. Where every step is a cut, most rows are late and
# each has a censored one before it.
looks_split <- function(arrays) {
  times <- signif(cbind(arrays$entry, arrays$y), 10)
  step <- min(diff(sort(unique(c(times)))))
  entry <- round(times[, 1] / step)
  ends <- round(times[, 2] / step)
  late <- unique(entry[entry > min(entry)])
  count <- function(values) {
    as.double(tabulate(match(values, late), length(late)))
  }
  begun <- count(entry)
  matched <- function(ends) sum(pmin(begun, count(ends)))
  exceeds <- function(found, chance) found > chance + 4 * sqrt(chance) + 2
  exceeds(matched(ends), max(matched(ends - 1), matched(ends + 1))) ||
    exceeds(
      sum(entry[-1] == ends[-length(ends)]),
      sum(begun * count(ends)) / length(ends)
    ) ||
    matched(ends[!has_event(arrays)]) == sum(begun) &&
      sum(begun) >= max(10, length(ends) / 2)
}

refuse_entry <- function(arrays, subject) {
  abort_if(
    !is.null(arrays$entry),
    "response",
    "{subject} cannot go with delayed entry.",
    i = "Measure time from each patient's entry, as in
         {.code Surv(exit - entry, status)}. The entry can be a covariate."
  )
}

event_count <- function(arrays) {
  sum(arrays$weights[has_event(arrays)])
}

# The subgroups of a survival model whose patients hardly ever have the event.
cured_notes <- function(fit, arrays, subgroups, posterior) {
  if (fit$m == 1) {
    return(NULL)
  }
  members <- arrays$weights * posterior
  rates <- colSums(members * has_event(arrays)) / colSums(members)
  cured <- intersect(subgroups, which(rates < min(0.05, max(rates) / 10)))
  note_if(
    length(cured) > 0,
    "cured_fraction",
    "Subgroup {first_few(cured)} hardly ever has the event. It is a cured
     fraction of {round(100 * sum(fit$proportions[cured]))}%, as far as the
     follow-up goes.",
    i = "Its coefficients and its median time say little."
  )
}

# Rounding piles up the shortest times, and a subgroup can form of that pile
# alone.
coarse_time_notes <- function(fit, arrays) {
  exact <- !censored_rows(arrays)
  if (!any(exact)) {
    return(NULL)
  }
  shortest <- min(arrays$y[exact])
  count <- sum(arrays$weights[exact & arrays$y == shortest])
  share <- count / sum(arrays$weights[exact])
  note_if(
    count >= 5 && share >= if (fit$m > 1) 0.02 else 0.15,
    "coarse_times",
    "{round(100 * share)}% of the events are at the shortest time,
     {format(shortest, digits = 3)}, so the times seem to be rounded.",
    x = "The fit takes them as exact. That biases its curves, and can make a
         subgroup of those events, which {.fn BIC} would favour. The p-values of
         {.fn emtest} allow for it.",
    i = if (is.null(arrays$entry)) {
      "For estimates, give each event's interval, as in
       {.code Surv(month - 1, month, type = \"interval2\")}, with {.code NA} as
       the end of a censored one."
    }
  )
}

# The survival families as features of a rival. Splines come in several sizes.
time_families <- function(family, arrays) {
  sizes <- c(2, 4, 8)
  sizes <- sizes[10 * sizes <= event_count(arrays)]
  features <- lapply(richer_families("time"), function(entry) {
    # An offset to the log hazard is no offset to the log time.
    if (any(arrays$offset != 0) && entry$has_baseline != has_spline(family)) {
      NULL
    } else if (entry$has_baseline) {
      lapply(sizes, function(df) {
        family_feature(entry$name, options = list(df = df))
      })
    } else if (entry$name != family$family || !is.null(family$known)) {
      list(family_feature(entry$name))
    }
  })
  unlist(features, recursive = FALSE)
}
