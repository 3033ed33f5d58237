# Whether each special rule of the rival test is needed: how often the verdict
# is right with the rule and without it, on the same data sets.
#
#   Rscript validation/rules.R [pattern of the rules' names]

source("validation/common.R")
source("validation/verdicts.R")
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# A rule is switched off by putting other code in the place of some of its own.
rule <- function(within, code, instead, design, count = 120) {
  list(
    within = within,
    code = substitute(code),
    instead = substitute(instead),
    design = design,
    count = count
  )
}

rules <- list(
  "A higher bar among many candidates" = rule(
    "build_rival",
    selection_bars(kinds),
    numeric(length(kinds)),
    "Shift of 3, eight covariates"
  ),
  "A mild flat top is no rival" = rule(
    "serves_as_rival",
    6,
    0,
    "Shift of 3 in half"
  ),
  "More subgroups against a flat top" = rule(
    "hold_contest",
    is_flat_topped(rival, job$law),
    FALSE,
    "Three subgroups, 4 apart"
  ),
  "Flat effects count only if they win" = rule(
    "contest_job",
    allows_flat,
    TRUE,
    "Visits: intercepts 3.5 apart"
  ),
  "A binary challenger may drop features" = rule(
    "choose_challenger",
    may_drop_features(part),
    FALSE,
    "Binary: one marker or the other"
  ),
  "Stiff curves for a binary outcome" = rule(
    "candidate_features",
    "free_curves" %in% suiting,
    TRUE,
    "Binary: shift of 7"
  ),
  "One shape of hazard" = rule(
    "may_free_variances",
    kind_of(part)$challenger_variances,
    TRUE,
    "Weibull: an effect that wanes"
  ),
  "Equal variances beside random effects" = rule(
    "may_free_variances",
    !has_effects,
    TRUE,
    "Visits: noise that differs by patient"
  ),
  "A strong penalty on unequal variances" = rule(
    "contest_variance_penalty",
    1,
    NULL,
    "Square, 60 patients",
    700
  ),
  "A few rows are no subgroup" = rule(
    "has_real_subgroups",
    least_subgroup(arrays),
    0,
    "Three outliers"
  ),
  "Nor is a rounded value" = rule(
    "has_narrow_subgroup",
    0.8,
    0,
    "A score of about three values"
  ),
  "No spread for a rare level" = rule(
    "has_rare_level",
    5,
    0,
    "Shift of 3.5, a site of two patients"
  ),
  "A logged rival passes on the log link" = rule(
    "challenger_link",
    is_logged(rival$features),
    FALSE,
    "Gamma: means 3 times apart, inverse link"
  ),
  "A challenger may drop the random effects" = rule(
    "inherited_effects",
    list(list(), as.list(effects)),
    list(as.list(effects)),
    "Visits: two levels without random effects"
  ),
  "The log scale for repeated measurements" = rule(
    "has_skewed_ids",
    is_linear_mixed(part$spec),
    FALSE,
    "Visits: log-normal outcome"
  ),
  "Piles are censored" = rule(
    "pile_features",
    !is.null(arrays$bounds),
    TRUE,
    "Shift of 4, a floor that holds 20%"
  ),
  "Jumps" = rule("candidate_features", "jumps" %in% suiting, FALSE, "A step")
)

without_rule <- function(rule, code) {
  own <- get(rule$within, asNamespace("emtest"))
  swap <- function(call) {
    if (identical(call, rule$code)) {
      return(rule$instead)
    }
    if (is.call(call)) as.call(lapply(as.list(call), swap)) else call
  }
  changed <- `body<-`(own, value = swap(body(own)))
  stopifnot(!identical(body(changed), body(own)))
  utils::assignInNamespace(rule$within, changed, "emtest")
  on.exit(utils::assignInNamespace(rule$within, own, "emtest"))
  code
}

measure_rule <- function(name) {
  rule <- rules[[name]]
  truth <- all_designs[[rule$design]]$truth
  most <- if (rule$design %in% counted) truth else 1
  is_right <- function(label) {
    design_answers(rule$design, label, rule$count, most)[, 2] == truth
  }
  with <- is_right("rules")
  without <- without_rule(rule, is_right(paste("without", name)))
  data.frame(
    rule = name,
    design = rule$design,
    datasets = rule$count,
    with = mean(with),
    without = mean(without),
    mc.se = sd(with - without) / sqrt(rule$count)
  )
}

store_table(
  lapply(grep(pattern, names(rules), value = TRUE), measure_rule),
  "rules.csv",
  if (nzchar(pattern)) "rule"
)
