# A count.

count_response_kind <- function(family) {
  list(
    read = function(frame, response) {
      advice <- "For a rate, give the count and put the log of the exposure in
                 {.fn offset}."
      list(y = read_counts(frame, frame[[1]] + 0, i = advice))
    },
    takes_row_effects = function(arrays) TRUE,
    may_be_code = function(arrays) arrays$y > 0,
    notes = function(part) {
      c(
        one_sided_notes(part, part$arrays$y),
        poisson_trick_notes(part),
        survey_weight_notes(part)
      )
    },
    fit_notes = zero_subgroup_notes,
    informative_count = function(arrays) {
      c(event = sum(arrays$weights * arrays$y))
    },
    rival_families = function(part) {
      c(other_families(family), row_effect_family("poisson", part$arrays))
    }
  )
}

# One GLM of this kind is an exponential survival model, and a mixture of them
# is not.
poisson_trick_notes <- function(part) {
  arrays <- part$arrays
  note_if(
    max(arrays$y) == 1 && any(arrays$offset != arrays$offset[1]),
    "survival_as_counts",
    "{.var {part$spec$response$name}} is 0 or 1 and has an offset, which looks
     like survival times written as counts.",
    x = "The bootstrap would then draw several events for one patient, and the
         test would be wrong.",
    i = "Write the response as {.code Surv(time, status)}, and leave out the
         offset."
  )
}

zero_subgroup_notes <- function(fit, arrays, subgroups, laws, posterior) {
  means <- if (fit$m > 1) apply(law_means(laws), 2, stats::median) else 1
  zero <- intersect(subgroups, which(means < 0.05 & means < 0.02 * max(means)))
  note_if(
    length(zero) > 0,
    "zero_subgroup",
    "The mean of subgroup {first_few(zero)} is near 0.",
    i = "It stands for excess zeros, and its coefficients say little."
  )
}
