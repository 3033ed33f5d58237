# The result of emtest(), built once from its ladder.

new_emtest <- function(ladder, design, call, asked) {
  part <- only_part(design)
  control <- ladder$control
  level <- asked$level
  tests <- step_table(
    ladder$tests,
    c("m0", "statistic", "p.value", "mc.se", "replicates", "C")
  )
  each <- function(name) lapply(ladder$tests, `[[`, name)
  at_least <- asked$sequential && rejects(tests$p.value[nrow(tests)], level)
  m <- max(tests$m0) + at_least
  answer <- c(
    list(level = level, n_subgroups = if (asked$sequential) m else NA_integer_),
    if (asked$rivals) {
      contest_fields(ladder$contests, part)
    } else {
      no_rivals["rivals"]
    }
  )
  lost <- lost_contest(answer)
  doubt <- doubt_notes(lost, part$spec, answer$slight_subgroup)
  # The warning stays with each fit whose subgroups it puts in doubt.
  doubted <- function(fit) {
    fit$notes <- c(fit$notes, if (isTRUE(fit$m > lost$m0)) doubt)
    fit
  }

  call <- portable_call(call, "emtest", part$spec)
  reports <- grow_reports(design, control, ladder$reports, m)
  notes <- data_notes(design)
  fits <- lapply(reports, function(report) {
    call <- glmmix_call(call, report$subgroups, control, asked$method)
    doubted(new_glmmix(report, reports[[1]], design, control, call, notes))
  })
  contestants <- function(role) {
    variants <- lapply(ladder$contests, `[[`, role)
    names(variants) <- answer$rivals$m0
    fit <- function(variant) {
      unless_unfit(doubted(variant_fit(variant, fits[[m]]$call)))
    }
    without_nulls(lapply(without_nulls(variants), fit))
  }
  result <- list(
    format_version = format_version,
    call = call,
    method = asked$method,
    tests = tests,
    iterations = list2DF(list(
      m0 = rep(tests$m0, each = control$iterations),
      iteration = rep(seq_len(control$iterations), nrow(tests)),
      statistic = unlist(each("statistic")),
      p.value = unlist(each("p.value"))
    )),
    statistic = tests$statistic,
    p.value = tests$p.value,
    at_least = at_least,
    null_statistics = stats::setNames(each("null_statistics"), tests$m0),
    fit = fits[[m]],
    na.action = fits[[m]]$na.action,
    fits = stats::setNames(fits, seq_along(fits)),
    caution = method_caution(part, asked$method, max(tests$m0)),
    rival_fits = contestants("rival"),
    challenger_fits = contestants("challenger"),
    n_robust = if (asked$rivals && asked$sequential) {
      lost$m0 %||% m
    } else {
      NA_integer_
    }
  )
  result <- c(result, answer)
  result$notes <- c(
    test_notes(result, ladder$contests),
    # After a lost contest, how far the EM tests went no longer says how many
    # subgroups there are.
    doubt %||% count_notes(result, ladder$obstacle)
  )
  structure(result, class = "glmmix_emtest")
}

# A row for each test or contest, with the last value of each of these fields.
step_table <- function(steps, names) {
  bind_tables(lapply(steps, function(step) lapply(step[names], utils::tail, 1)))
}

contest_fields <- function(contests, part) {
  last <- if (length(contests) > 0) contests[[length(contests)]]
  without_nulls(list(
    rivals = step_table(contests, names(no_rivals$rivals)) %||%
      no_rivals$rivals,
    untried = if (!is.null(last)) untried_features(part, last$rival),
    slight_subgroup = isFALSE(last$challenger$sound) &&
      last$challenger$aicc < last$rival$aicc
  ))
}

doubt_notes <- function(lost, spec, slight_subgroup) {
  if (!is.null(lost)) {
    where <- filled('The rival is in `rival_fits[["{lost$m0}"]]` of the test.')
    finding <- sentence(rival_finding(lost, spec, slight_subgroup))
    text <- c(finding, i = if (!is.na(lost$p.value)) where)
    list(list(cause = "not_robust", text = text))
  }
}

# The call of glmmix() that gives one of a test's fits.
glmmix_call <- function(call, m, control, method) {
  call[[1]] <- quote(emtest::glmmix)
  call <- call[!names(call) %in% c("m0", "max_m0", "level", "method", "rivals")]
  call$m <- as.double(m)
  if (method == "published") {
    call$spread <- control$spread
  }
  call
}

test_notes <- function(result, contests) {
  failed <- sum(is.na(unlist(result$null_statistics)))
  rejected <- setdiff(result$tests$m0, result$fit$m)
  stuck <- Filter(function(m) !result$fits[[m]]$converged, rejected)
  c(
    note_if(
      length(stuck) > 0,
      "not_converged",
      "The null fit for m0 = {first_few(stuck)} did not converge, so its test
       may reject wrongly.",
      i = "Raise {.arg maxit}."
    ),
    failed_replicate_notes(failed, "bootstrap"),
    failed_replicate_notes(
      sum(unlist(lapply(contests, `[[`, "failed"))),
      "rival test"
    )
  )
}

count_notes <- function(result, obstacle) {
  c(
    note_if(
      !is.null(obstacle),
      "untestable",
      "The EM tests count at least {result$n_subgroups} subgroups, and that
       number could not be tested.",
      x = "{error_headline(obstacle)}"
    ),
    note_if(
      # Whoever asks for one test expects no more than a lower bound.
      result$at_least && is.null(obstacle) && nrow(result$tests) > 1,
      "all_rejected",
      "Every EM test rejected, so they count at least {result$n_subgroups}
       subgroups.",
      i = "Before you raise {.arg max_m0}, check that the family suits the
           data."
    )
  )
}

failed_replicate_notes <- function(failed, test) {
  note_if(
    failed > 0,
    "failed_replicates",
    "{failed} {test} {cli::qty(failed)}replicate{?s} could not be computed.",
    i = "Each counts as reaching the statistic, which raises the p-value."
  )
}

# The variant as an ordinary fit. Only now is its call written, from that of one
# of the test's fits.
variant_fit <- function(variant, call) {
  changes <- c(variant$changes, m = as.double(variant$fit$m))
  changes$formula <- bare_formula(changes$formula)
  changes$family <- family_call(changes$family)
  if (!is.null(variant$features$family)) {
    changes["sigma"] <- list(NULL)
  }
  fit <- new_glmmix(
    variant$report,
    searched_report(variant$design, variant$control),
    variant$design,
    variant$control,
    with_arguments(call, changes),
    data_notes(variant$design)
  )
  law <- note_if(
    !is.null(variant$law),
    "normal_effects",
    "This fit has normal random effects. The rival has {law_words(variant$law)},
     and an AICc that is {round(variant$law$gain, 1)} lower."
  )
  fit$notes <- c(fit$notes, law)
  fit$logged <- variant$fit$logged
  fit
}

has_other_effects <- function(fit) {
  "normal_effects" %in% note_causes(fit$notes)
}
