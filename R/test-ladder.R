# The ladder: each EM test in turn, and after a rejection its contest.

# `asked` has the `method`, the `orders` to test, their `level`, whether to try
# `rivals`, to `screen`, and to `complete` the EM tests after the verdict.
#
# The result has the `design`, `tests`, `reports`, resolved `control` and any
# `choice` and `obstacle` of the sequence on all rows, whether it was
# `interrupted`, and the `climb` that gave the verdict.
climb_ladder <- function(design, control, asked) {
  check_ladder(design, control, asked)
  sequence <- new_sequence(
    design,
    control,
    asked,
    function(m0) draw_seed(),
    stop
  )
  test_of(sequence, asked$orders[1])
  # Each further subgroup makes a replicate several times as dear.
  sequence$is_deciding <- asked$rivals && asked$method == "bootstrap"
  climb <- if (asked$rivals) reach_verdict(sequence, control, asked)
  interrupted <- FALSE
  if (!asked$rivals) {
    complete_sequence(sequence, asked$orders)
  } else {
    climb$supported <- supported_variant(climb, asked)
    seed <- sequence$tests[[1]]$seed
    climb$modifiers <- found_modifiers(climb, asked$level, seed)
    interrupted <- asked$complete && !finished(sequence, climb, asked$orders)
  }
  c(
    mget(c("design", "tests", "reports", "control"), sequence),
    list(choice = sequence$choice, obstacle = sequence$obstacle),
    list(climb = climb, interrupted = interrupted)
  )
}

check_ladder <- function(design, control, asked) {
  if (isTRUE(asked$screen)) {
    abort_if(
      has_outcomes(design),
      "argument",
      "{.arg screen} is not available for several outcomes, or a multinomial
       one."
    )
    check_screen(only_part(design), asked)
  }
  for (method in union(asked$method, if (asked$rivals) "bootstrap")) {
    check_method(design, method)
    check_resolution(control, method, asked$level)
  }
}

# Makes the tests that follow the verdict. FALSE if Ctrl-C ended them.
finished <- function(sequence, climb, orders) {
  tryCatch(
    {
      if (sequence$open && length(sequence$tests) < length(orders)) {
        show_verdict(climb$count, sequence$control)
      }
      complete_sequence(sequence, orders)
      TRUE
    },
    interrupt = function(condition) FALSE
  )
}

# The climb without any repeated codes and wild rows. Wild rows stay in if one
# flexible population wins with and without them, as it does for a heavy tail.
reach_verdict <- function(sequence, control, asked) {
  design <- sequence$written$design
  seed <- sequence$tests[[1]]$seed
  if (has_outcomes(design)) {
    return(climb_steps(sequence, control, asked, seed, 0))
  }
  climb_without <- function(aside, round) {
    fewer <- unless_unfit(without_rows(design, aside$rows))
    if (is.null(fewer)) {
      return(NULL)
    }
    title <- paste("EM test without", count_of(length(aside$rows), "row"))
    again <- side_sequence(fewer, control, asked$level, seed, 2 * round, title)
    again$screen <- sequence$screen
    if (!is.null(test_of(again, asked$orders[1]))) {
      climb <- climb_steps(again, control, asked, seed, 2 * round + 1)
      c(climb, list(aside = aside, retests = again$tests))
    }
  }
  codes <- repeated_codes(only_part(design))
  latest <- (if (!is.null(codes)) climb_without(codes, 1)) %||%
    climb_steps(sequence, control, asked, seed, 0)
  kept <- latest
  for (round in 1 + seq_len(most_rounds_aside)) {
    wild <- first_wild_rows(latest$contests)
    was_slight <- is_slight(lost_step(latest, asked$level))
    aside <- with_wild_rows(latest$aside, wild, only_part(design))
    latest <- if (!is.null(aside)) climb_without(aside, round)
    if (is.null(latest)) {
      break
    }
    is_tail <- max(latest$count, kept$count) == 1 &&
      length(latest$contests) > 0 &&
      !was_slight
    if (!is_tail) {
      kept <- latest
    }
  }
  kept
}

# Contests go on while the further subgroup wins. Each needs a rejection: by the
# `sequence`, or else by the second look, which has the covariates in
# `membership`. `count` is the number of subgroups that they arrive at.
climb_steps <- function(sequence, control, asked, seed, number) {
  base <- list(design = sequence$design, control = control)
  base[c("level", "parts")] <- list(asked$level, new.env())
  base$choice <- sequence$choice
  look <- second_look(base, asked$level, seed, number)
  contests <- list()
  contest <- NULL
  for (m0 in asked$orders) {
    test <- if (sequence$open || m0 == asked$orders[1]) test_of(sequence, m0)
    if (!is.null(sequence$obstacle)) {
      break
    }
    if (!has_rejected(test, asked$level) && !is.null(look)) {
      test <- test_of(look, m0)
    }
    if (!has_rejected(test, asked$level)) {
      break
    }
    contest <- run_contest(base, m0, test$seed, contest$challenger)
    show_step("Rival test", contest, asked$level, control)
    contests <- c(contests, list(contest))
    if (!has_rejected(contest, asked$level)) {
      break
    }
  }
  list(
    base = base,
    contests = contests,
    look = if (!is.null(look)) as.list(look),
    count = count_reached(contests, asked$level)
  )
}

# NULL if `membership` has no covariate to gain.
second_look <- function(base, level, seed, number) {
  part <- main_part(base$design)
  terms <- if (!has_outcomes(base$design)) membership_candidates(part)
  if (length(terms) == 0) {
    return(NULL)
  }
  changes <- variant_changes(part, list(), membership_form(part, terms))
  design <- unless_unfit(derived_design(base$design, changes), identity)
  if (inherits(design, "emtest_error")) {
    return(rlang::new_environment(list(obstacle = design)))
  }
  title <- "Second look"
  look <- side_sequence(design, base$control, level, seed, number, title)
  look$first_charge <- choice_charge(base$choice)
  look
}

# The variant that the verdict supports. NULL if that is the model as written,
# or if the verdict gives no number of subgroups.
supported_variant <- function(climb, asked) {
  lost <- lost_step(climb, asked$level)
  if (!asked$supported || (climb$count > 1 && !asked$sequential)) {
    NULL
  } else if (climb$count > 1) {
    form <- contest_rules(climb$base$design)$form
    form(climb$base, climb$contests[[climb$count - 1]], lost$rival)
  } else if (!is.null(lost$challenger)) {
    lost$rival
  } else if (!is.null(climb$aside)) {
    fit_variant(climb$base, list(), NULL, 1)
  }
}

# The contest that ended a climb, if the further subgroup did not win it.
lost_step <- function(climb, level) {
  Find(function(contest) !has_rejected(contest, level), climb$contests)
}

# The number of subgroups that a sequence of tests or contests arrives at.
count_reached <- function(steps, level) {
  1L + sum(vapply(steps, has_rejected, TRUE, level))
}
