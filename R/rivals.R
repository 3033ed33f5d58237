# The rival test. After the EM test has rejected m0 subgroups, it asks whether
# one more fits better than m0 in a more flexible model.

# A contest for each of the rejected `tests`, up to the first that the further
# subgroup does not win.
run_contests <- function(source, tests, level) {
  contests <- list()
  contest <- NULL
  for (test in tests) {
    contest <- run_contest(source, test$m0, test$seed, contest$challenger)
    contests <- c(contests, list(contest))
    if (!withstands(contest$p.value, level)) break
  }
  contests
}

withstands <- function(p_value, level) {
  rejects(p_value, level) %in% TRUE
}

# The `rival`, the `challenger` and the test between them. Its p-value is NA if
# they cannot be compared. `winner` is the challenger of one subgroup fewer.
run_contest <- function(source, m0, seed, winner = NULL) {
  # The designs evaluate the user's code again.
  withr::local_preserve_seed()
  contest <- list(
    m0 = m0,
    statistic = NA_real_,
    p.value = NA_real_,
    mc.se = NA_real_,
    replicates = 0L,
    failed = 0L
  )
  compare <- function() {
    contest$rival <<- choose_rival(source, m0, winner)
    contest$challenger <<- if (!is.null(contest$rival)) {
      choose_challenger(source, contest$rival)
    }
    if (!is.null(contest$challenger)) {
      contest[c("rival", "challenger")] <<-
        final_pair(source, contest$rival, contest$challenger)
      outcome <- contest_p(contest$rival, contest$challenger, seed)
      contest[names(outcome)] <<- outcome
    }
  }
  unless_unfit(compare())
  contest
}

choose_rival <- function(source, m0, winner) {
  design <- source$design
  start <- if (isTRUE(winner$report$subgroups == m0)) {
    winner
  } else {
    fit_variant(
      source,
      winner$features %||% pile_features(design),
      winner$form,
      m0
    )
  }
  if (is.null(start)) {
    return(NULL)
  }
  one_group <- one_group_report(design, resolve_control(source$control, design))
  candidates <- candidate_features(design, one_group)
  rival <- build_rival(source, start, candidates)
  if (m0 > 1) {
    # With its features in place, the rival may have better subgroups.
    afresh <- fit_variant(source, rival$features, rival$form, m0)
    if (
      !is.null(afresh) &&
        !has_collapsed(afresh) &&
        afresh$aicc < rival$aicc - 1e-3
    ) {
      rival <- build_rival(source, afresh, candidates)
    }
  }
  rival
}

# A rival that is behind may still change the law of its random effects.
final_pair <- function(source, rival, challenger) {
  if (challenger$aicc < rival$aicc) {
    rival <- with_effect_law(rival, challenger)
  }
  shapes <- shape_values(bare_variant(rival))
  if (
    identical(rival$effect_law, "flat") ||
      has_light_tails(rival$design$spec$family, shapes)
  ) {
    challenger <- with_more_subgroups(source, rival, challenger)
  }
  list(rival, challenger)
}

contest_p <- function(rival, challenger, seed) {
  statistic <- rival$aicc - challenger$aicc
  if (!challenger$sound || statistic < resolution) {
    return(list(statistic = 0, p.value = 1, mc.se = 0))
  }
  check_drawable(rival$design)
  job <- contest_job(rival, challenger, statistic, seed)
  values <- run_job_replicates(job, challenger$seconds, "Rival test")
  outcome <- bootstrap_p(values, statistic, rival$control)
  c(
    outcome[c("p.value", "mc.se", "replicates")],
    statistic = statistic,
    failed = sum(is.na(values))
  )
}

contest_job <- function(rival, challenger, statistic, seed) {
  list(
    design = rival$design,
    control = rival$control,
    null = rival$report,
    observed = statistic,
    # The EM test's seeds are below 2^31, so these streams are not among its
    # own.
    seed = seed + c(2^31, 0),
    contest = list(
      design = challenger$design,
      control = challenger$control,
      subgroups = challenger$report$subgroups,
      handicap = challenger$charge - rival$charge,
      logged = is_logged(rival$features)
    )
  )
}

# The test's result with the fields, and any warning, of its contests.
with_contests <- function(result, contests, design) {
  column <- function(name, type) vapply(contests, `[[`, type, name)
  words <- function(contest) {
    if (is.null(contest$rival)) {
      return(NA_character_)
    }
    words <- feature_words(contest$rival)
    last <- length(words)
    if (last > 1 && any(grepl(" and ", words, fixed = TRUE))) {
      paste0(toString(words[-last]), ", and ", words[last])
    } else {
      c(first_few(words, Inf), "none")[1]
    }
  }
  result$rivals <- list2DF(list(
    m0 = column("m0", 0L),
    statistic = column("statistic", 0),
    p.value = column("p.value", 0),
    mc.se = column("mc.se", 0),
    replicates = column("replicates", 0L),
    features = vapply(contests, words, "")
  ))
  fits <- function(role) {
    fits <- lapply(contests, function(contest) {
      if (!is.null(contest[[role]])) {
        unless_unfit(variant_fit(contest[[role]], result$fit$call))
      }
    })
    without_nulls(stats::setNames(fits, result$rivals$m0))
  }
  result$rival_fits <- fits("rival")
  result$challenger_fits <- fits("challenger")
  last <- if (length(contests) > 0) contests[[length(contests)]]
  result$untried <- if (!is.null(last)) untried_features(design, last$rival)
  result$slight_subgroup <- isFALSE(last$challenger$sound) &&
    last$challenger$aicc < last$rival$aicc

  lost <- lost_contest(result)
  if (!is.na(result$n_subgroups)) {
    result$n_robust <- if (is.null(lost)) result$n_subgroups else lost$m0
  }
  failed <- sum(column("failed", 0L))
  result$notes <- c(result$notes, failed_replicate_notes(failed, "rival test"))
  if (is.null(lost)) result else with_doubt(result, lost)
}

# The row of `rivals` at which the further subgroup did not win, if there is
# one.
lost_contest <- function(test) {
  lost <- which(!withstands(test$rivals$p.value, test$level))
  if (length(lost) > 0) as.list(test$rivals[lost[1], ])
}

# The warning stays with each fit whose subgroups it puts in doubt.
with_doubt <- function(result, lost) {
  note <- list(
    cause = "not_robust",
    text = c(
      sentence(rival_finding(result, lost)),
      i = if (!is.na(lost$p.value)) {
        paste0("The rival is in `rival_fits[[\"", lost$m0, "\"]]` of the test.")
      }
    )
  )
  doubt <- function(fit) {
    if (fit$m > lost$m0) {
      fit$notes <- c(fit$notes, list(note))
    }
    fit
  }
  result$fit <- doubt(result$fit)
  result$fits <- lapply(result$fits, doubt)
  result$challenger_fits <- lapply(result$challenger_fits, doubt)
  # How far the EM test went no longer says how many subgroups there are.
  counting <- vapply(
    result$notes,
    function(note) note$cause %in% c("all_rejected", "untestable"),
    TRUE
  )
  result$notes <- c(result$notes[!counting], list(note))
  result
}
