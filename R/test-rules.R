# The special rules of the rival test. Each names the design of
# inst/validation/rival-designs.R whose verdict is less often right without it.
#
# Those that belong to a family or to a kind of response stand there:
# - a mild flat top is no rival ("Shift of 3 in half");
# - one binary outcome gets only stiff curves ("Binary: shift of 7");
# - piles at a floor are censored ("Shift of 4, a floor that holds 20%");
# - repeated measurements try the log scale ("Visits: log-normal outcome").
# And in the core, flat-topped random effects count only if they win ("Visits:
# intercepts 3.5 apart").

# Among hundreds of candidates some gain a little by chance, so each must clear
# a bar that rises with their number ("Shift of 3, eight covariates").
selection_bars <- function(kinds) {
  2 * log(pmax(1, table(kinds)[kinds] / 8))
}

# The variance of a level with a few rows could collapse ("Shift of 3.5, a site
# of two patients").
has_rare_level <- function(covariate, weights) {
  values <- covariate$values
  (!covariate$numeric || covariate$levels == 2) &&
    min(rowsum(weights, match(values, values))) < 5
}

# Errors with a sharp peak can narrow to a spike, on as many rows as a curved
# mean can pass through (anorexia with an interaction, among the tests).
has_spike <- function(fit, report) {
  has_sharp_peak(shape_values(fit)) &&
    !all(report$identified[block_positions(fit, "dispersion")])
}

# Under the usual penalty on unequal variances, a few rows that line up by
# chance would win ("Square, 60 patients").
contest_variance_penalty <- function() 1

# A rival on the log scale passes on the log link ("Gamma: means 3 times apart,
# inverse link").
challenger_link <- function(rival, part) {
  if (is_logged(rival$features) && kind_of(part)$is_loggable(part$arrays)) {
    link_feature("log")
  } else {
    rival$features$link
  }
}

# A mixture of binary outcomes is itself a curved mean. The rival's features may
# then be an imitation of it, which the challenger can do without ("Binary: one
# marker or the other").
may_drop_features <- function(part) {
  is_plain_binary(part)
}

# Subgroups with their own shapes of hazard imitate any effect that changes with
# time ("Weibull: an effect that wanes"). And patients differ by degrees in
# their noise too, which no rival describes ("Visits: noise that differs by
# patient").
may_free_variances <- function(part, rival) {
  has_effects <- !is.null(part$arrays$clusters) &&
    !is.null(rival$fit$spec$random)
  kind_of(part)$challenger_variances && !has_effects
}

# A few outliers are no subgroup ("Three outliers"), and nor are the rows that
# were rounded to one value ("A score of about three values").
has_real_subgroups <- function(variant) {
  fit <- variant$fit
  arrays <- only_part(variant$design)$arrays
  !variant$collapsed &&
    min(fit$proportions) * sum(arrays$weights) >= least_subgroup(arrays) &&
    !kind_of(fit)$has_rounded_subgroup(arrays, subgroup_laws(fit, arrays))
}

# The random effects that a challenger may take over: all of the rival's, its
# intercept alone, or none ("Visits: two levels without random effects").
inherited_effects <- function(rival, part) {
  effects <- features_of(rival$features, "effects")
  if (length(effects) > 0 && !is_linear_mixed(part$spec)) {
    effects <- effect_features(part, list())
    names(effects) <- vapply(effects, `[[`, "", "slot")
  }
  unique(list(list(), as.list(effects)))
}

# Three or more subgroups in a row have a flat top, which two cannot match. So
# the challenger may then have more ("Three subgroups, 4 apart").
is_flat_topped <- function(rival, law) {
  isTRUE(law$is_flat) ||
    has_light_tails(rival$fit$spec$family, shape_values(rival$fit))
}
