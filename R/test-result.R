# The result of emtest(), built once from its ladder.

# `written` is the specification of the model before any screening.
new_emtest <- function(ladder, written, call, asked) {
  design <- ladder$design
  part <- main_part(design)
  rules <- contest_rules(design)
  control <- ladder$control
  climb <- ladder$climb
  result <- c(
    list(
      format_version = format_version,
      call = if (has_outcomes(design)) {
        outcomes_call(call, "emtest", design)
      } else {
        portable_call(call, "emtest", written)
      },
      method = asked$method,
      level = asked$level
    ),
    sequence_fields(ladder, asked),
    verdict_fields(climb, part, asked)
  )
  if (asked$screen) {
    result$screen <- climb$base$choice %||% ladder$choice
    result$written_formula <- written$formula
  }
  result$caution <- method_caution(part, asked$method, max(result$tests$m0))
  doubt <- doubt_notes(result, part$spec)
  # The warning stays with each fit whose subgroups it puts in doubt.
  doubted <- function(fit) {
    fit$notes <- c(fit$notes, if (isTRUE(fit$m > doubted_from(result))) doubt)
    fit
  }

  m <- max(result$tests$m0) + result$at_least
  # Scripts take `fits[[n_robust]]`.
  most <- max(m, result$n_robust, na.rm = TRUE)
  reports <- grow_reports(design, control, ladder$reports, most)
  notes <- data_notes(design)
  fits <- lapply(reports, function(report) {
    call <- glmmix_call(result$call, report$subgroups, control, asked$method)
    if (asked$screen) {
      call$formula <- bare_formula(part$spec$formula)
    }
    doubted(new_glmmix(report, reports[[1]], design, control, call, notes))
  })
  result$fit <- fits[[m]]
  result$fits <- stats::setNames(fits, seq_along(fits))
  result["na.action"] <- list(fits[[m]]$na.action)

  call <- call_without(fits[[m]]$call, part$frame, climb$aside$rows)
  contestants <- function(role) {
    variants <- lapply(climb$contests, `[[`, role)
    names(variants) <- result$rivals$m0
    fit <- function(variant) unless_unfit(doubted(rules$fit(variant, call)))
    without_nulls(lapply(without_nulls(variants), fit))
  }
  result$rival_fits <- contestants("rival")
  result$challenger_fits <- contestants("challenger")
  if (!is.null(climb$aside)) {
    result$retest_fit <- variant_fit(
      fit_variant(climb$base, list(), NULL, 1),
      call
    )
  }
  result$notes <- c(
    test_notes(result, ladder),
    # After a lost contest, how far the EM tests went no longer says how many
    # subgroups there are.
    doubt %||% count_notes(result, ladder$obstacle, asked$orders)
  )
  supported <- if (!is.null(climb$supported)) rules$fit(climb$supported, call)
  class <- c(if (has_outcomes(design)) "emtest_outcomes", "glmmix_emtest")
  structure(with_supported(result, supported), class = class)
}

test_table <- function(tests) {
  step_table(tests, names(no_tests)) %||% no_tests
}

# The paper's sequence: the model as written, on all rows.
sequence_fields <- function(ladder, asked) {
  tests <- test_table(ladder$tests)
  each <- function(name) lapply(ladder$tests, `[[`, name)
  iterations <- ladder$control$iterations
  at_least <- asked$sequential &&
    rejects(tests$p.value[nrow(tests)], asked$level)
  list(
    tests = tests,
    iterations = list2DF(list(
      m0 = rep(tests$m0, each = iterations),
      iteration = rep(seq_len(iterations), nrow(tests)),
      statistic = unlist(each("statistic")),
      p.value = unlist(each("p.value"))
    )),
    statistic = tests$statistic,
    p.value = tests$p.value,
    null_statistics = stats::setNames(each("null_statistics"), tests$m0),
    n_subgroups = if (asked$sequential) {
      max(tests$m0) + at_least
    } else {
      NA_integer_
    },
    at_least = at_least
  )
}

# A row for each test or contest, with the last value of each of these fields.
step_table <- function(steps, names) {
  bind_tables(lapply(steps, function(step) lapply(step[names], utils::tail, 1)))
}

verdict_fields <- function(climb, part, asked) {
  contests <- climb$contests
  last <- if (length(contests) > 0) contests[[length(contests)]]
  look <- climb$look
  without_nulls(list(
    n_robust = if (asked$rivals && asked$sequential) {
      climb$count
    } else {
      NA_integer_
    },
    rivals = step_table(contests, names(no_rivals$rivals)) %||%
      no_rivals$rivals,
    rival_lead = if (!is.null(last$challenger)) {
      last$challenger$aicc - last$rival$aicc
    },
    untried = if (!is.null(last)) {
      contest_rules(climb$base$design)$untried(last$rival)
    },
    modifiers = climb$modifiers,
    slight_subgroup = is_slight(last),
    membership_tests = test_table(look$tests),
    second_membership = if (length(look$tests) > 0) {
      deparse1(bare_formula(look$design$whole$spec$membership$terms))
    },
    second_obstacle = if (!is.null(look$obstacle)) {
      error_headline(look$obstacle)
    },
    retests = test_table(climb$retests),
    set_aside = rownames(part$frame)[climb$aside$rows],
    aside_words = aside_words(climb$aside, part)
  ))
}
