# The special rules of the rival test.

# Among hundreds of candidates some gain a little by chance, so each must clear
# a bar that rises with their number.
selection_bars <- function(kinds) {
  2 * log(pmax(1, table(kinds)[kinds] / 8))
}

has_room <- function(count, units) {
  count <= units / 2 && count < units - 1
}

# Under the usual penalty, a few rows that line up by chance would win.
contest_variance_penalty <- function() 1

# The variance of a level with a few rows could collapse.
has_rare_level <- function(covariate, weights) {
  values <- covariate$values
  (!covariate$numeric || covariate$levels == 2) &&
    min(rowsum(weights, match(values, values))) < 5
}

# A rival on the log scale passes on the log link.
challenger_link <- function(rival, part) {
  if (is_logged(rival$features) && kind_of(part)$is_loggable(part$arrays)) {
    link_feature("log")
  } else {
    rival$features$link
  }
}

# A mixture of binary outcomes is itself a curved mean. The rival's features may
# then be an imitation of it, which the challenger can do without.
may_drop_features <- function(part) {
  is_plain_binary(part)
}

# Real patients differ by degrees in their noise too, which no rival describes.
# And subgroups with their own shapes of hazard imitate any effect that changes
# with time.
may_free_variances <- function(part, rival) {
  has_effects <- !is.null(part$arrays$clusters) &&
    !is.null(rival$fit$spec$random)
  kind_of(part)$challenger_variances && !has_effects
}

# A few outliers are no subgroup, and nor are the rows that were rounded to one
# value.
has_real_subgroups <- function(variant) {
  fit <- variant$fit
  arrays <- only_part(variant$design)$arrays
  !variant$collapsed &&
    min(fit$proportions) * sum(arrays$weights) >= least_subgroup(arrays) &&
    !kind_of(fit)$has_rounded_subgroup(
      arrays,
      subgroup_laws(fit, arrays),
      posterior_matrix(fit, arrays)
    )
}
