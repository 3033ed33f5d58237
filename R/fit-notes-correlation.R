# The warning that the rows of an id are correlated in a way that the fit
# ignores.

correlation_notes <- function(fit, design) {
  arrays <- only_part(design)$arrays
  if (!anyDuplicated(arrays$clusters)) {
    return(NULL)
  }
  if (!is.null(arrays$random)) {
    return(slope_notes(fit, arrays))
  }
  left <- length(lacking_effects(fit, arrays)) > 0
  note_if(
    left || prefers_random_intercept(fit, design),
    "correlated_rows",
    if (left) {
      "The rows of an id are still correlated within subgroups."
    } else {
      "One population with a random intercept fits better than these subgroups,
       so the rows of an id may still be correlated within them."
    },
    x = "Standard errors ignore this. They are too small for whatever differs
         between ids, such as a treatment, so its p-value is too small too.",
    i = "Add {.code random = ~ 1}, or a random slope such as
         {.code random = ~ time}."
  )
}

# Enough subgroups absorb a random intercept, and leave no correlation to be
# seen. The standard errors are wrong all the same.
prefers_random_intercept <- function(fit, design) {
  if (fit$m == 1 || link_has_edge(fit$spec$family)) {
    return(FALSE)
  }
  design <- with_arrays(design, list(random = matrix(1, nrow(fit$model))))
  mixed <- unless_unfit(searched_report(design, fit$control))
  isTRUE(
    mixed$loglik - length(mixed$parameters) > fit$loglik - estimated_count(fit)
  )
}

slope_notes <- function(fit, arrays) {
  if (
    !is_linear_mixed(fit$spec) ||
      ncol(arrays$random) > 1 ||
      !has_random_intercept(arrays)
  ) {
    return(NULL)
  }
  found <- lacking_effects(fit, arrays)
  note_if(
    length(found) > 0,
    "correlated_rows",
    "Within subgroups, the ids differ in their effect of
     {first_few(found, quote = TRUE)}.",
    x = "Standard errors ignore this, and are too small for that effect and its
         interactions.",
    i = "Add a slope to {.arg random}, as in {.code random = ~ time}."
  )
}

# The columns in which a score test, at level 0.005, finds a random effect that
# the fit lacks: an intercept, or a slope in a column that changes within ids.
lacking_effects <- function(fit, arrays) {
  changing <- !apply(arrays$covariates, 2, is_steady, arrays)
  columns <- scale(arrays$covariates[, changing, drop = FALSE], scale = FALSE)
  has_intercept <- !is.null(arrays$random)
  given <- list(
    bounds = response_bounds(arrays),
    posterior = posterior_matrix(fit, arrays),
    columns = if (has_intercept) columns else cbind(id = 1, columns),
    has_intercept = has_intercept
  )
  given <- c(
    subgroup_laws(fit, arrays),
    arrays[c("weights", "clusters")],
    given
  )
  scores <- core_value(core_effect_scores(given))
  bar <- stats::qnorm(1 - 0.005 / max(length(scores), 1))
  colnames(given$columns)[which(scores > bar)]
}
