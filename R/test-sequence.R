# A sequence of EM tests of one design. It is an environment, since each test is
# made only when the verdict or the user asks for it.
#
# It holds the `tests` so far, the core's `reports` of their null fits, and any
# error that was an `obstacle`. It is `open` while every test has rejected.
#
# If it is to `screen`, its first test makes a `choice` of the terms that vary,
# and the design with those takes the place of the one that was `written`.

# `seed_for(m0)` gives the seed of a test. With `fail = stop`, an obstacle to
# the first test is an error.
new_sequence <- function(design, control, asked, seed_for, fail = identity) {
  rlang::new_environment(list(
    written = list(design = design, control = control),
    design = design,
    control = resolve_control(control, design, asked$method),
    screen = isTRUE(asked$screen),
    looks_again = !isFALSE(asked$rivals),
    first_charge = 0,
    method = asked$method,
    level = asked$level,
    title = "EM test",
    seed_for = seed_for,
    fail = fail,
    is_deciding = FALSE,
    reports = list(),
    tests = list(),
    open = TRUE
  ))
}

# One that serves the verdict alone. Its seeds follow from `seed` and its
# `number`, so it leaves R's random numbers as they are.
side_sequence <- function(design, control, level, seed, number, title) {
  # draw_seed() gives values below 2^31, so these streams are not among its own.
  seed_for <- function(m0) {
    c(seed[1], 2^31 + (seed[2] + 8 * number + m0) %% 2^31)
  }
  asked <- list(method = "bootstrap", level = level)
  sequence <- new_sequence(design, control, asked, seed_for)
  sequence$title <- title
  sequence$is_deciding <- TRUE
  sequence
}

# The test of `m0`, which is made if need be; NULL if it cannot be.
test_of <- function(sequence, m0) {
  made <- Find(function(test) test$m0 == m0, sequence$tests)
  if (!is.null(made) || !is.null(sequence$obstacle)) {
    return(made)
  }
  test <- unless_unfit(
    make_test(sequence, m0),
    # Later in a sequence, a refusal must not lose the tests already done.
    if (length(sequence$tests) == 0) sequence$fail else identity
  )
  if (inherits(test, "emtest_error")) {
    sequence$obstacle <- test
    sequence$open <- FALSE
    return(NULL)
  }
  # Ctrl-C must find the sequence either before this test or after it.
  suspendInterrupts({
    if (!is.null(test$choice)) {
      sequence$choice <- test$choice
      sequence$design <- test$design
      sequence$control <- resolve_control(sequence$written$control, test$design)
    }
    sequence$reports[[m0]] <- test$null
    sequence$tests <- c(sequence$tests, list(test))
    sequence$open <- sequence$open && has_rejected(test, sequence$level)
  })
  show_step(sequence$title, test, sequence$level, sequence$control)
  test
}

make_test <- function(sequence, m0) {
  stopping <- function(control) {
    if (sequence$is_deciding) deciding(control, sequence$level) else control
  }
  design <- sequence$design
  control <- sequence$control
  if (sequence$screen && m0 == 1) {
    control <- stopping(sequence$written$control)
    seed <- sequence$seed_for(1)
    return(
      screened_test(design, control, sequence$level, seed, sequence$looks_again)
    )
  }
  check_capacity(design, m0, testing = TRUE)
  sequence$reports <- grow_reports(design, control, sequence$reports, m0)
  test_order(
    design,
    stopping(control),
    sequence$method,
    sequence$reports[[m0]],
    sequence$seed_for(m0),
    charge = if (m0 == 1) sequence$first_charge else 0
  )
}

# Whether this test or contest was made, and rejected.
has_rejected <- function(step, level) {
  isTRUE(rejects(utils::tail(step$p.value, 1), level))
}

complete_sequence <- function(sequence, orders) {
  for (m0 in orders) {
    if (sequence$open) test_of(sequence, m0)
  }
}
