# The fits that a test hands over, with the calls that give them.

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
  hidden <- note_if(
    isTRUE(variant$is_hidden),
    "other_maximum",
    "The call of this fit leads to another maximum of the likelihood.",
    i = "To fit it again, give this fit as {.arg start}."
  )
  fit$notes <- c(fit$notes, law, hidden)
  fit$logged <- variant$fit$logged
  fit
}

has_other_effects <- function(fit) {
  "normal_effects" %in% note_causes(fit$notes)
}

# The call of glmmix() that gives one of a test's fits.
glmmix_call <- function(call, m, control, method) {
  call[[1]] <- quote(emtest::glmmix)
  of_tests <- c("m0", "max_m0", "level", "method", "rivals", "complete")
  call <- call[!names(call) %in% c(of_tests, "screen")]
  call$m <- as.double(m)
  if (method == "published") {
    call$spread <- control$spread
  }
  call
}

# The call of a fit, without the rows at these positions of its `frame`.
call_without <- function(call, frame, rows) {
  if (length(rows) == 0) {
    return(call)
  }
  written <- function(at) {
    as.call(c(quote(c), as.double(attr(frame, "rows")[at])))
  }
  conditions <- c("==", "!=", "<", ">", "<=", ">=", "&", "|", "!", "%in%")
  size <- as.double(attr(frame, "data_rows"))
  call$subset <- if (is.null(call[["subset"]])) {
    call("-", written(rows))
  } else if (rlang::is_call(call$subset, conditions)) {
    bquote((.(call$subset)) & !seq_len(.(size)) %in% .(written(rows)))
  } else {
    # It may hold names, or repeat rows.
    written(-rows)
  }
  call
}
