# The rival test. After the EM test has rejected m0 subgroups, it asks whether
# one more fits better than m0 in a more flexible model.

# The `rival`, the `challenger` and the test between them. Its p-value is NA if
# they cannot be compared. `base` has the user's `design`, `control` as it was
# given, any `level` to decide at, and any `choice` of terms by screening.
# `winner` is the challenger of one subgroup fewer.
run_contest <- function(base, m0, seed, winner = NULL) {
  rules <- contest_rules(base$design)
  # What several outcomes' variants have in common is kept here.
  base$parts <- base$parts %||% new.env()
  rival <- unless_unfit(rules$rival(base, m0, winner))
  challenger <- if (!is.null(rival)) {
    unless_unfit(rules$challenger(base, rival))
  }
  contest <- list(
    m0 = m0,
    statistic = NA_real_,
    p.value = NA_real_,
    mc.se = NA_real_,
    replicates = 0L,
    rival = rival,
    challenger = challenger
  )
  if (!is.null(challenger)) {
    outcome <- unless_unfit(hold_contest(base, rival, challenger, seed))
    contest[names(outcome)] <- outcome
  }
  contest$features <- if (is.null(rival)) {
    NA_character_
  } else {
    rules$words(contest$rival)
  }
  contest
}

# What differs between the contests of one outcome and of several.
contest_rules <- function(design) {
  if (has_outcomes(design)) {
    list(
      rival = choose_outcomes_rival,
      challenger = choose_outcomes_challenger,
      words = function(rival) {
        outcomes_words(rival, design$whole$spec$dependence)
      },
      untried = function(rival) rival$untried,
      is_flat = function(rival, law) FALSE,
      form = best_outcomes_form,
      fit = outcomes_variant_fit
    )
  } else {
    list(
      rival = choose_rival,
      challenger = choose_challenger,
      words = feature_words,
      untried = function(rival) untried_features(only_part(design), rival),
      is_flat = is_flat_topped,
      form = best_form,
      fit = variant_fit
    )
  }
}

hold_contest <- function(base, rival, challenger, seed) {
  job <- contest_job(rival, challenger, seed)
  if (contest_rules(base$design)$is_flat(rival, job$law)) {
    challenger <- with_more_subgroups(
      base,
      rival,
      challenger,
      sum(job$law$gain)
    )
    job <- contest_job(rival, challenger, seed, isTRUE(job$law$is_flat))
  }
  charge <- if (rival$fit$m == 1) choice_charge(base$choice) else 0
  job$observed <- job$observed - charge
  rival$law <- job$law
  rival$aicc <- rival$aicc - sum(job$law$gain)
  pair <- list(rival = rival, challenger = challenger)
  if (!challenger$sound || job$observed < resolution) {
    return(c(pair, statistic = 0, p.value = 1, mc.se = 0))
  }
  check_drawable(rival$design)
  if (!is.null(base$level)) {
    job$control <- deciding(job$control, base$level)
  }
  outcome <- clear_outcome(job, function(brief) {
    own <- brief$contest
    brief$contest$fit <- searched_report(
      own$design,
      own$control,
      own$fit$subgroups,
      extensible = FALSE
    )
    contest_lead(brief)$statistic - charge
  })
  outcome <- outcome %||%
    bootstrap_p(announced_replicates(job), job$observed, job$control)
  failed <- sum(is.na(outcome$null_statistics))
  c(pair, outcome, statistic = job$observed, failed = failed)
}

# What the replicates need, with the `observed` statistic and any `law` of the
# random effects. The core finds those as it does for a replicate.
contest_job <- function(rival, challenger, seed, allows_flat = FALSE) {
  contest <- list(
    design = challenger$design,
    control = challenger$control,
    fit = challenger$report,
    handicap = challenger$charge - rival$charge,
    logged = rival$logged & !challenger$logged,
    law_charges = law_charges(rival),
    allows_flat = allows_flat
  )
  job <- list(
    design = rival$design,
    control = rival$control,
    null = rival$report,
    # The EM test's seeds are below 2^31, so these streams are not among its
    # own.
    seed = seed + c(2^31, 0),
    contest = contest
  )
  lead <- contest_lead(job)
  c(job, list(observed = lead$statistic, law = lead$law))
}

contest_lead <- function(job) {
  core <- core_challenger(job$contest)
  call_core(core_lead, job$design, job$control, job$null, contest = core)
}

# What AICc charges for a law of the ids' effects with one shape, and with two.
# Its location and scale are among the rival's parameters already, and its
# direction has an angle for each effect but one.
law_charges <- function(rival) {
  arrays <- main_part(rival$design)$arrays
  if (!is.null(arrays$random) && anyDuplicated(arrays$clusters)) {
    count <- length(rival$report$parameters) + ncol(arrays$random) - 1
    aicc_charge(count + 1:2, unit_count(arrays)) - rival$charge
  }
}

# Whether the challenger is ahead only by a subgroup that does not count.
is_slight <- function(contest) {
  isFALSE(contest$challenger$sound) &&
    contest$challenger$aicc < contest$rival$aicc
}
