# Warnings about the data that several kinds of response share. Each function
# returns a list of notes, which is empty when all is well.

# A level in which one column of `counts` is always 0 has an infinite
# coefficient.
one_sided_notes <- function(part, counts, fault = "never varies") {
  notes <- lapply(part$spec$outcome$covariates, function(name) {
    column <- part$frame[[name]]
    levels <- if (is_categorical(column)) {
      names(which(rowSums(rowsum(counts, as.character(column)) == 0) > 0))
    }
    note_if(
      length(levels) > 0,
      "one_sided_level",
      "{.var {part$spec$response$name}} {fault} where {.var {name}} is
       {first_few(levels, quote = TRUE)}.",
      i = "The coefficient of such a level is arbitrarily large. Merge it with
           another level."
    )
  })
  unlist(notes, recursive = FALSE)
}

# Frequencies are whole, and a long table has some small ones. For a continuous
# response, copy_notes() warns of any weights.
survey_weight_notes <- function(part) {
  weights <- part$arrays$weights
  note_if(
    any(weights != round(weights)) ||
      length(weights) >= 100 && mean(weights >= 50) > 0.75,
    "survey_weights",
    "The weights count rows, so these {format_count(length(weights))} rows stand
     for {format_count(round(sum(weights)))} patients.",
    x = "If they are sampling or propensity weights, the standard errors and the
         test are wrong.",
    i = survey_advice
  )
}

survey_advice <- "For such weights, take standard errors from
                  {.fn sandwich::sandwich}, after dividing the weights by their
                  mean. There is no valid test."

# A continuous response never repeats, so the test takes copies for clusters.
copy_notes <- function(part, weight_advice) {
  weighted <- any(part$arrays$weights != 1)

  note_if(
    weighted || has_copied_rows(part$arrays),
    "copies",
    if (weighted) {
      "The weights are read as numbers of exact copies of a row, which a
       continuous response such as {.var {part$spec$response$name}} cannot
       have."
    } else {
      "Many rows are exact copies of others, which a continuous response such as
       {.var {part$spec$response$name}} cannot have."
    },
    x = "The test then rejects too often, and standard errors are wrong.",
    i = if (weighted) {
      weight_advice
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

# `notes(part)` of the rows that are not censored, if there are any.
uncensored_notes <- function(part, notes) {
  if (!is.null(part$arrays$bounds)) {
    part$arrays <- take_rows(part$arrays, !censored_rows(part$arrays))
  }
  if (length(part$arrays$y) > 0) notes(part)
}
