# The ladder: each EM test in turn, and after a rejection its contest.

# `asked` has the `method`, the `orders` to test, their `level`, and whether to
# try `rivals`. The tests go on until one does not reject or cannot be made, and
# the contests until the further subgroup does not win.
#
# The result has the `tests`, the `contests`, the core's `reports` of the null
# fits, the resolved `control`, and any error that was an `obstacle`.
climb_ladder <- function(design, control, asked) {
  check_ladder(only_part(design), control, asked)
  base <- list(design = design, control = control)
  control <- resolve_control(control, design, asked$method)
  ladder <- list(
    reports = list(),
    tests = list(),
    contests = list(),
    control = control
  )
  contest <- NULL
  for (m0 in asked$orders) {
    # Later in a sequence, a refusal must not lose the tests already done.
    test <- unless_unfit(
      {
        check_capacity(design, m0, testing = TRUE)
        ladder$reports <- grow_reports(design, control, ladder$reports, m0)
        test_order(design, control, asked$method, ladder$reports[[m0]])
      },
      if (m0 == asked$orders[1]) stop else identity
    )
    if (inherits(test, "emtest_error")) {
      return(c(ladder, list(obstacle = test)))
    }
    ladder$reports[[m0]] <- test$null
    ladder$tests <- c(ladder$tests, list(test))
    if (!rejects(utils::tail(test$p.value, 1), asked$level)) {
      break
    }
    if (
      asked$rivals &&
        (is.null(contest) || withstands(contest$p.value, asked$level))
    ) {
      contest <- run_contest(base, m0, test$seed, contest$challenger)
      ladder$contests <- c(ladder$contests, list(contest))
    }
  }
  ladder
}

check_ladder <- function(part, control, asked) {
  for (method in union(asked$method, if (asked$rivals) "bootstrap")) {
    check_method(part, method)
    check_resolution(control, method, asked$level)
  }
}

# The number of subgroups that a sequence of tests or contests arrives at.
count_reached <- function(steps, level) {
  last <- vapply(steps, function(step) utils::tail(step$p.value, 1), 0)
  1L + sum(withstands(last, level))
}
