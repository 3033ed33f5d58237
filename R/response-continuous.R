# A measurement, which may have to be positive, and may be censored.

continuous_response_kind <- function(family) {
  is_positive <- family_entry(family)$support == "positive"
  # An offset means something else on another scale.
  is_loggable <- function(arrays) {
    is_positive && (family$link == "log" || all(arrays$offset == 0))
  }
  list(
    read = function(frame, response) {
      arrays <- read_numbers(frame, family)
      advice <- "This family needs a positive response."
      refuse_responses(
        frame,
        is_positive & arrays$y <= 0,
        "is not above 0",
        i = advice
      )
      arrays
    },
    notes = function(part) uncensored_notes(part, measurement_notes),
    informative_count = function(arrays) {
      if (!is.null(arrays$bounds)) {
        c(
          `uncensored value` = sum(arrays$weights[is.finite(rowSums(
            arrays$bounds
          ))])
        )
      }
    },
    interval_link = if (is_positive) "log" else "identity",
    rival_families = function(part) {
      logged <- if (is_loggable(part$arrays)) richer_families("real")
      c(
        other_families(family),
        lapply(logged, function(entry) family_feature(entry$name, TRUE)),
        if (has_skewed_ids(part)) list(family_feature("gaussian", TRUE)),
        if (could_be_times(part$arrays)) time_families(family, part$arrays)
      )
    },
    rival_links = if (is_positive) {
      setdiff(family_entry(family)$links, family$link)
    },
    piles = pile_features,
    may_be_code = function(arrays) !censored_rows(arrays),
    is_loggable = is_loggable,
    slope_family = function(arrays) {
      is_linear <- !is_positive && family$link == "identity"
      if (is.null(arrays$bounds) && (is_linear || is_loggable(arrays))) {
        family_feature("gaussian", is_positive)
      }
    },
    has_rounded_subgroup = has_narrow_subgroup
  )
}

measurement_notes <- function(part) {
  power <- -family_entry(part$spec$family)$dispersion_power
  advice <- filled(
    "Go on only if they count patients in a table of rounded values. For
     precision weights w, as in `lm()`, write `dispersion = ~ offset({power} *
     log(w))`."
  )
  c(tie_notes(part), copy_notes(part, advice))
}

# A continuous family takes each repeated value for a very tight subgroup.
tie_notes <- function(part) {
  y <- part$arrays$y
  weights <- part$arrays$weights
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
    if (few) {
      "{.var {part$spec$response$name}} takes only {length(counts)} values."
    } else {
      "{.var {part$spec$response$name}} is {commonest} in {round(100 * share)}%
       of the rows."
    },
    i = "The {part$spec$family$family} family does not suit this, and will take
         tied values for subgroups.",
    i = if (few) {
      "For a graded score, use {.code family = \"ordinal\"}."
    } else if (commonest %in% range(y)) {
      "If that value is a floor or a ceiling, model it with {.fn Surv}."
    }
  )
}

# Censoring where rows pile up at the least or greatest value. AICc cannot
# choose it, since a probability and a density have different units.
pile_features <- function(arrays) {
  if (!is.null(arrays$bounds)) {
    return(list())
  }
  values <- sort(unique(arrays$y))
  counts <- as.vector(rowsum(arrays$weights, match(arrays$y, values)))
  pile <- function(side, inwards) {
    beside <- counts[inwards[2]]
    # A tail thins out, so its last value is rarer than the one before.
    if (length(values) < 6 || counts[inwards[1]] < max(5, beside + 1)) {
      return(NULL)
    }
    limit <- values[inwards[1]]
    words <- paste("a", side, "at", format(limit))
    list(kind = "censoring", slot = side, limit = limit, words = words)
  }
  piles <- list(
    floor = pile("floor", seq_along(values)),
    ceiling = pile("ceiling", rev(seq_along(values)))
  )
  without_nulls(piles)
}

# On the log scale, both the errors and the random effects are skewed.
has_skewed_ids <- function(part) {
  anyDuplicated(part$arrays$clusters) &&
    is_linear_mixed(part$spec) &&
    all(part$arrays$y > 0, part$arrays$offset == 0)
}

could_be_times <- function(arrays) {
  !is.null(arrays$bounds) &&
    is_right_censored(arrays) &&
    all(arrays$y > 0, arrays$offset == 0)
}

# Whether the values are rounded, and a subgroup is narrower than half a step.
has_narrow_subgroup <- function(arrays, laws) {
  exact <- !censored_rows(arrays)
  values <- sort(unique(arrays$y[exact]))
  narrowest <- function() {
    min(apply(law_variances(laws), 2, weighted_quantiles, arrays$weights, 0.5))
  }
  length(values) <= 0.8 * sum(arrays$weights[exact]) &&
    !isTRUE(sqrt(narrowest()) > stats::median(diff(values)) / 2)
}

# Whether the random effects integrate out in closed form.
is_linear_mixed <- function(spec) {
  is_linear_normal(spec$family) && !has_limits(spec$response)
}
