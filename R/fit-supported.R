# Which of a test's fits its verdict supports. The test holds that one as
# `supported`, unless it is among its `fits`.

# The number of subgroups that the verdict supports; NA if it gives none. One
# test of one subgroup gives a number only if that is 1.
verdict_count <- function(test) {
  is_one <- if (nrow(test$rivals) > 0) {
    !withstands(test$rivals$p.value[1], test$level)
  } else {
    !rejects(verdict_tests(test)$p.value[1], test$level)
  }
  if (test$tests$m0[1] == 1 && is_one) 1L else test$n_robust
}

# The EM tests of the model as written on which the verdict rests.
verdict_tests <- function(test) {
  if (nrow(test$retests) > 0) test$retests else test$tests
}

supported_or_null <- function(test) {
  count <- verdict_count(test)
  if (!is.na(count)) test$supported %||% test$fits[[count]]
}

# The test with its `supported` fit, and with a note on its `fit` if that is
# another model.
with_supported <- function(test, supported) {
  count <- verdict_count(test)
  if (is.na(count)) {
    return(test)
  }
  if (!is.null(supported) && !is_same_fit(supported, test$fits[[count]])) {
    test$supported <- supported
  }
  m <- test$fit$m
  note <- note_if(
    m != count || !is.null(test$supported),
    "unsupported",
    if (m != count) {
      "This fit has {m} subgroup{?s}, but the test supports {count}."
    } else if (length(test$set_aside) > 0) {
      "This fit has the rows that the test set aside."
    } else {
      "This fit is the model as written, and the test supports another form."
    },
    i = "{.code supported_fit(test)} gives the model to report."
  )
  test$fit$notes <- c(test$fit$notes, note)
  test$fits[[m]] <- test$fit
  test
}

is_same_fit <- function(one, other) {
  identical(one$parameters$name, other$parameters$name) &&
    one$nobs == other$nobs &&
    abs(one$loglik - other$loglik) < 1e-4
}

# Before format 4, the best that a test holds is the contestant that won.
stored_winner <- function(test) {
  count <- verdict_count(test)
  fits <- if (count %in% 1) test$rival_fits else rev(test$challenger_fits)
  Find(function(fit) fit$m %in% count, c(fits, test$rival_fits))
}

shown_fit <- function(test) supported_or_null(test) %||% test$fit
