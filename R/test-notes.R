# The warnings of a test.

# The number beyond which the verdict doubts subgroups; NA if it doubts none.
doubted_from <- function(test) {
  lost_contest(test)$m0 %||% verdict_count(test)
}

# A warning if the EM tests as written count more subgroups than the verdict.
doubt_notes <- function(test, spec) {
  m0 <- doubted_from(test)
  if (!any(rejects(test$p.value[test$tests$m0 %in% m0], test$level))) {
    return(NULL)
  }
  lost <- lost_contest(test)
  text <- if (is.null(lost)) {
    filled(
      "Without the rows that were set aside, the data do not show
       {claim_of(m0)}."
    )
  } else {
    where <- if (isTRUE(verdict_count(test) == m0)) {
      "`supported_fit(test)` gives the model to report."
    } else if (!is.na(lost$p.value)) {
      filled('The rival is in `rival_fits[["{m0}"]]` of the test.')
    }
    c(sentence(rival_finding(test, spec)), i = where)
  }
  list(list(cause = "not_robust", text = text))
}

test_notes <- function(result, ladder) {
  climb <- ladder$climb
  tests <- c(ladder$tests, climb$retests, climb$look$tests)
  failed <- sum(is.na(unlist(lapply(tests, `[[`, "null_statistics"))))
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
    crowded_notes(result, ladder$design),
    failed_replicate_notes(failed, "bootstrap"),
    failed_replicate_notes(
      sum(unlist(lapply(climb$contests, `[[`, "failed"))),
      "rival test"
    ),
    note_if(
      length(result$set_aside) > 0,
      "set_aside",
      "{paste(result$aside_words, collapse = ' ')}",
      i = "The verdict leaves out the rows in {.field set_aside}. Check how they
           were recorded."
    ),
    note_if(
      ladder$interrupted,
      "interrupted",
      "The EM tests were interrupted after m0 = {max(result$tests$m0)}, so
       {.field n_subgroups} is only a lower bound.",
      i = "The verdict was settled before that."
    )
  )
}

# A test that finds nothing hands over a small fit, whose own notes do not show
# how large the alternative was.
crowded_notes <- function(result, design) {
  part <- main_part(design)
  events <- kind_of(part)$informative_count(part$arrays)
  count <- parameter_count(design, 2)
  note_if(
    part$arrays$varying > 4 &&
      result$fit$m == 1 &&
      isTRUE(events < least_per_parameter * count) &&
      !"few_events" %in% note_causes(result$fit$notes),
    "few_events",
    "Two subgroups would take {count} parameters, and the data have only
     {count_of(round(events), names(events))}, so the test has little power.",
    i = if (is_screenable(design)) {
      "With {.code screen = TRUE} it chooses a few terms to vary."
    } else {
      "Give fewer markers, chosen without a look at the outcome."
    }
  )
}

count_notes <- function(result, obstacle, orders) {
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
      result$at_least &&
        is.null(obstacle) &&
        length(orders) > 1 &&
        nrow(result$tests) == length(orders),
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

# The notes that bear on a test's answer: those of the data, of one `fit`, and
# its own.
verdict_notes <- function(test, fit) {
  notes <- unique(c(test$fits[[1]]$notes, fit$notes, test$notes))
  notes_without(notes, "unsupported")
}
