# Whether each special rule of the rival test is needed: how often the verdict
# is right with the rule and without it, on the same data sets.
#
#   Rscript validation/rules.R [pattern of the rules' names]

source("validation/common.R")
source("validation/verdicts.R")
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# A rule is switched off by putting other code in the place of some of its own.
rule <- function(within, code, instead, ...) {
  list(
    within = within,
    code = substitute(code),
    instead = substitute(instead),
    designs = c(...)
  )
}

binary <- c("Binary: one marker or the other", "Binary: shift of 7")
rules <- list(
  "A higher bar among many candidates" = rule(
    "build_rival",
    selection_bars(kinds),
    numeric(length(kinds)),
    "Shift of 3, eight covariates",
    "Shift of 3 in half"
  ),
  "Spent terms are dropped" = rule(
    "build_rival",
    without_spent_terms(base, rival),
    rival,
    "Steep curve, little noise",
    "Shift of 3, eight covariates",
    "Gradually varying slope"
  ),
  "A rival's subgroups are sought again" = rule(
    "with_better_subgroups",
    m > 1,
    FALSE,
    "Shift of 4, curved effect"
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
    binary
  ),
  "Stiff curves for a binary outcome" = rule(
    "candidate_features",
    "free_curves" %in% suiting,
    TRUE,
    binary
  ),
  "One shape of hazard" = rule(
    "may_free_variances",
    kind_of(part)$challenger_variances,
    TRUE,
    "Weibull: an effect that wanes",
    "Weibull: gamma frailty"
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
    "Gamma errors",
    "Log-normal errors, 30 patients",
    "A score from 0 to 12"
  ),
  "Two patients for a parameter" = rule(
    "has_room",
    units / 2,
    Inf,
    "Log-normal errors, 30 patients"
  ),
  "A few rows are no subgroup" = rule(
    "has_real_subgroups",
    least_subgroup(arrays),
    0,
    "Two wild values"
  ),
  "Nor is a rounded value" = rule(
    "has_narrow_subgroup",
    rounded_values(arrays),
    NULL,
    "A score of about five values"
  ),
  "Nor is a rounded time" = rule(
    "has_subgroup_at_one_time",
    rounded_values(arrays),
    NULL,
    "Weibull: log-normal times in half years"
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
    "Detection limit, heavy tails"
  ),
  "A pile holds half a step" = rule(
    "pile_features",
    mean(ends),
    ends[1],
    "A score from 0 to 12"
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

count <- 120
is_right <- function(name, label) {
  design <- all_designs[[name]]
  counts <- design_answers(
    name,
    label,
    count,
    if (name %in% counted) design$truth else 1
  )
  counts[, 2] == design$truth
}

measure_rule <- function(name) {
  rows <- lapply(rules[[name]]$designs, function(design) {
    with <- is_right(design, "rules")
    without <- without_rule(
      rules[[name]],
      is_right(design, paste("without", name))
    )
    row <- data.frame(
      rule = name,
      design,
      datasets = count,
      with = mean(with),
      without = mean(without),
      mc.se = sd(with - without) / sqrt(count)
    )
    message(toString(format(row, digits = 2)))
    row
  })
  do.call(rbind, rows)
}

store_table(
  lapply(grep(pattern, names(rules), value = TRUE), measure_rule),
  "rules.csv",
  if (nzchar(pattern)) c("rule", "design")
)
