# What a description of the subgroups checks of its assumptions, and its notes.

# Whether a variable is the response under another name, as the columns of a
# stored Surv() are.
copies_response <- function(column, response) {
  if (is.character(column) || is.character(response) || anyNA(column)) {
    return(FALSE)
  }
  varying <- function(x) {
    x <- matrix(as.double(unclass(x)), NROW(x))
    x[, apply(x, 2, function(one) isTRUE(stats::sd(one) > 0)), drop = FALSE]
  }
  any(abs(stats::cor(varying(column), varying(response))) > 1 - 1e-10)
}

# The correction carries the differences among informed patients over to the
# others. That is wrong for a variable which is the same in all of the others,
# and for a survival time, whose events and censoring can both differ by arm.
among_informed <- function(variable, state) {
  others <- is_uninformed(state$posterior, state$prior, 1e-8)
  distinct <- function(rows) {
    length(unique(stats::na.omit(variable$values[rows])))
  }
  is_time <- !is.null(variable$events)
  variable$is_partial <- !variable$is_outcome &&
    sum(state$weights[others]) >= least_described &&
    (distinct(others) == 1 || distinct(others) > 1 && is_time) &&
    distinct(!others) > 1
  if (variable$is_partial) {
    variable$values[others] <- NA
    variable$values <- variable$values[, drop = TRUE]
  }
  variable
}

# A fit takes the subgroups to be alike in every covariate that `membership`
# lacks. Where they are not, its coefficients absorb the difference. If the data
# reject that, and it changes who is in which subgroup, this gives the `inputs`
# of those covariates with `notes`.
lacking_in_membership <- function(fit, design) {
  arrays <- only_part(design)$arrays
  wider <- with_covariates_in_membership(only_part(design))
  added <- colnames(wider$arrays$membership)[-seq_len(ncol(arrays$membership))]
  report <- if (length(added) > 0) {
    unless_unfit(refitted_report(fit, as_design(wider)))
  }
  if (is.null(report)) {
    return(NULL)
  }
  gain <- 2 * (report$objective - fit$objective)
  p_value <- stats::pchisq(
    gain,
    length(added) * (fit$m - 1),
    lower.tail = FALSE
  )
  before <- posterior_matrix(fit, arrays)
  after <- posterior_matrix(bare_fit(report, wider$spec), wider$arrays)
  weights <- unit_weights(arrays)
  after <- after[, match_subgroups(before, after, weights)]
  moved <- 1 - stats::weighted.mean(rowSums(pmin(before, after)), weights)
  if (p_value > 0.05 || moved < 0.03) {
    return(NULL)
  }
  inputs <- Filter(x = raw_covariates(fit, "outcome"), function(column) {
    is_steady(column, arrays)
  })
  outcome <- fit$spec$outcome
  labels <- union(
    labels(fit$spec$membership$terms),
    labels(outcome$terms)[outcome$columns$term[outcome$columns$name %in% added]]
  )
  shown <- format.pval(p_value, digits = 2, eps = 0.001)
  note <- new_note(
    "membership_lacking",
    "The subgroups seem to differ in a covariate that is not in
     {.arg membership} (p-value {shown}), so this table is biased.",
    i = "Fit again with
         {.code membership = ~ {paste(labels, collapse = ' + ')}}."
  )
  list(
    inputs = setdiff(names(inputs), names(raw_covariates(fit, "membership"))),
    notes = list(note)
  )
}

with_covariates_in_membership <- function(part) {
  arrays <- part$arrays
  steady <- apply(arrays$covariates, 2, is_steady, arrays)
  columns <- cbind(arrays$membership, arrays$covariates[, steady, drop = FALSE])
  basis <- qr(columns)
  kept <- union(
    seq_len(ncol(arrays$membership)),
    basis$pivot[seq_len(basis$rank)]
  )
  part$arrays$membership <- columns[, kept, drop = FALSE]
  part$spec$membership$columns <- list(
    name = colnames(columns)[kept],
    aliased = logical(length(kept))
  )

  part
}

description_notes <- function(fits, estimates, tests, variables) {
  outcome <- vapply(variables, `[[`, TRUE, "is_outcome")
  partial <- vapply(variables, `[[`, TRUE, "is_partial")
  is_time <- !is.na(estimates$time)
  small <- unique(estimates$subgroup[is.na(estimates$conf.low) & !is_time])
  ended <- estimates[is.na(estimates$conf.low) & is_time, ]
  untold <- setdiff(
    tests$variable[is.na(tests$p.value) & !outcome],
    ended$variable
  )
  impossible <- is.na(estimates$category) &
    !is_time &
    is.na(estimates$sd) &
    !is.na(estimates$conf.low)
  c(
    note_if(
      length(small) > 0,
      "small_subgroup",
      "Too few patients are known to be in subgroup {first_few(small)} for an
       interval or a test."
    ),
    note_if(
      nrow(ended) > 0,
      "follow_up",
      "Too few patients of subgroup {first_few(sort(unique(ended$subgroup)))}
       are known to be still at risk for some estimates of
       {.var {unique(ended$variable)}}.",
      i = "The test needs every subgroup at the last of {.arg times}."
    ),
    note_if(
      any(impossible),
      "assumption",
      "The correction gives {.var {unique(estimates$variable[impossible])}} a
       negative variance. It may be tied to the outcome within subgroups, and
       its differences are then too large."
    ),
    note_if(
      any(partial),
      "partial",
      "{.var {tests$variable[partial]}} {?is/are} described only among the
       patients whose outcome tells of their subgroup."
    ),
    note_if(
      any(outcome),
      "outcome",
      "The subgroups were made to differ in the outcome, so
       {.var {tests$variable[outcome]}} {?has/have} no test."
    ),
    note_if(
      length(untold) > 0,
      "untold",
      "These data cannot tell whether the subgroups differ in {.var {untold}}."
    ),
    note_if(
      any(unlist(lapply(fits, `[[`, "ambiguous"))),
      "ambiguous",
      "The fit is ambiguous. The table describes its subgroups, and not those of
       the other fits that are about as good."
    )
  )
}
