# The test of one subgroup that takes the varying terms as candidates.

check_screen <- function(part, asked) {
  abort_if(
    asked$method != "bootstrap",
    "method",
    "{.code screen = TRUE} needs the bootstrap, whose replicates repeat the
     choice of terms."
  )
  abort_if(
    asked$orders[1] > 1,
    "argument",
    "{.code screen = TRUE} chooses the terms in the test of one subgroup, so it
     cannot start at {.code m0 = {asked$orders[1]}}.",
    i = "Leave out {.arg m0}, or give the formula that was chosen."
  )
  abort_if(
    !0 %in% candidate_of_column(part),
    "formula",
    "{.code screen = TRUE} needs an intercept before the bar.",
    i = "Without one, the choice would depend on where each marker has its 0."
  )
  abort_if(
    length(candidate_terms(part)) == 0,
    "formula",
    "{.code screen = TRUE} needs terms before the bar to choose from."
  )
}

# The number of the term behind each varying column; 0 for the intercept.
candidate_of_column <- function(part) {
  kept_terms(part$spec$outcome)[seq_len(part$arrays$varying)]
}

candidate_terms <- function(part) setdiff(candidate_of_column(part), 0)

# The positions of each candidate's columns.
candidate_columns <- function(part) {
  terms <- candidate_of_column(part)
  unname(split(seq_along(terms), terms)[-1])
}

# The test, with the `design` in which the chosen terms vary and the `choice`.
# `control` is as it was given. If the test does not reject, a second look may
# follow: it `looks_again`.
screened_test <- function(design, control, level, seed, looks_again) {
  part <- only_part(design)
  columns <- candidate_columns(part)
  screening <- list(widths = lengths(columns), sizes = screened_sizes(design))
  # Every size is searched in every replicate, and more starts gain next to no
  # power.
  brief <- replace(control, "starts", control$starts %||% 2L)
  brief <- resolve_control(brief, design)
  brief$C <- default_strength(brief$C, 1)
  null <- grow_reports(design, brief, list(), 1)[[1]]
  observed <- call_core(core_screen, design, brief, screening = screening)
  brief$screening <- c(screening, observed["allowances"])
  test <- test_order(design, brief, "bootstrap", null, seed, observed)

  sizes <- screening$sizes
  is_all <- sizes == length(columns) & sizes > 1
  best <- which.max(replace(observed$standings, is_all, -Inf))
  choice <- if (has_rejected(test, level)) {
    refined_choice(
      design,
      control,
      observed$order[seq_len(sizes[best])],
      is_all[which.max(observed$standings)]
    )
  } else {
    marker <- if (looks_again) best_marker(design, control)
    list(
      chosen = marker %||% observed$order[1],
      margin = rep(NA_real_, length(columns))
    )
  }
  terms <- candidate_terms(part)
  test$design <- design_with_varying(design, terms[choice$chosen])
  test$null <- searched_report(
    test$design,
    resolve_control(control, test$design)
  )
  rows <- union(choice$chosen, observed$order)
  # A term that was dropped as collinear may be the one that varies.
  listed <- union(terms[rows], varying_terms(part$spec$outcome))
  test$choice <- data.frame(
    term = labels(part$spec$outcome$terms)[listed],
    chosen = listed %in% terms[choice$chosen],
    margin = choice$margin[match(listed, terms)]
  )
  test
}

# How many candidates may vary together: 1, 2, 4 or all, as far as the data can
# bear even the widest so many.
screened_sizes <- function(design) {
  columns <- candidate_columns(only_part(design))
  widest <- order(-lengths(columns))
  check <- function(size) {
    check_screenable(rearranged(design, widest[seq_len(size)]))
    size
  }
  larger <- setdiff(pmin(c(2L, 4L, length(columns)), length(columns)), 1L)
  c(check(1L), unlist(lapply(larger, function(size) unless_unfit(check(size)))))
}

is_screenable <- function(design) {
  !is.null(unless_unfit({
    check_screen(only_part(design), list(method = "bootstrap", orders = 1))
    screened_sizes(design)
  }))
}

# The design whose formula has only the terms with these numbers before the bar.
design_with_varying <- function(design, chosen) {
  part <- only_part(design)
  spec <- part$spec
  terms <- spec$outcome$terms
  written <- function(numbers) {
    lapply(numbers, function(at) interaction_of(variables_of_term(terms, at)))
  }
  shared <- c(
    written(setdiff(seq_along(labels(terms)), chosen)),
    variables_of(terms)[attr(terms, "offset")]
  )
  parts <- list(
    response = spec$formula[[2]],
    varying = sum_of(written(sort(chosen))),
    shared = if (length(shared) > 0) sum_of(shared)
  )
  if (attr(part$frame, "dropped")[["missing"]] > 0) {
    # In `y ~ . - site`, rows that lack the site are left out, and must stay so.
    is_unused <- rowSums(attr(terms, "factors")) == 0
    is_unused[c(1, attr(terms, "offset"))] <- FALSE
    side <- if (length(shared) > 0) "shared" else "varying"
    for (variable in variables_of(terms)[is_unused]) {
      parts[[side]] <- call("-", parts[[side]], variable)
    }
  }
  formula <- join_parts(parts, environment(spec$formula))
  derived_design(design, list(formula = formula, family = spec$family))
}

# What a later test of one subgroup takes from its statistic, since its terms
# were chosen on the same data. The tail of a statistic falls about as
# exp(-x / 2), so this multiplies its p-value by the number of such choices.
choice_charge <- function(choice) {
  if (is.null(choice)) 0 else 2 * lchoose(nrow(choice), sum(choice$chosen))
}
