# The earlier visits of the patients for whom predict() forecasts.

# The `arrays` of `newdata`, with those of `history` and each row's `patient`
# among its ids. A patient without earlier visits gets a number past the last.
with_history <- function(arrays, fit, newdata, history) {
  abort_if(
    is.null(fit$model[["(id)"]]),
    "argument",
    "{.arg history} needs a fit with {.arg id}."
  )
  newdata <- as_newdata(fit, newdata)
  reading <- function(code) {
    withCallingHandlers(code, emtest_error_newdata = function(error) {
      abort_emtest(
        "newdata",
        "{.arg history} is read like {.arg newdata}, and has this fault:",
        parent = error
      )
    })
  }
  history <- reading(as_newdata(fit, history))
  abort_if(
    !has_response(fit, history),
    "newdata",
    "{.arg history} needs the response {.var {fit$spec$response$name}}."
  )
  if (nrow(history) == 0) {
    report_new_patients(new_column(fit, "id", newdata))
    return(arrays)
  }
  earlier <- reading(new_arrays(fit, history, c("outcome", "response")))
  check_not_own_history(fit, newdata, history, earlier)
  ids <- new_column(fit, "id", history)[!duplicated(earlier$clusters)]
  wanted <- new_column(fit, "id", newdata)
  patient <- match_ids(wanted, ids)
  if (length(patient) > 0 && all(is.na(patient))) {
    warn_emtest(
      "no_history",
      "No id of {.arg newdata} is in {.arg history}, so all count as new
       patients."
    )
  } else {
    observed <- earlier$clusters[!is.na(earlier$y)]
    report_new_patients(wanted[!patient %in% observed])
  }
  arrays$history <- earlier
  arrays$patient <- replace(patient, is.na(patient), length(ids) + 1L)
  arrays
}

report_new_patients <- function(ids) {
  ids <- unique(id_text(ids))
  if (length(ids) > 0) {
    cli::cli_inform(
      class = "emtest_message_new_patients",
      "{length(ids)} id{?s} of {.arg newdata} {cli::qty(length(ids))}{?has/have}
       no {.arg history}, and {?counts/count} as new:
       {first_few(ids, quote = TRUE)}."
    )
  }
}

# A row that is in both would be predicted from its own outcome. It is known by
# all the columns that the two have, if those hold the outcome or name one
# visit.
check_not_own_history <- function(fit, newdata, history, arrays) {
  common <- intersect(names(newdata), names(history))
  as_text <- function(data) {
    columns <- lapply(as.list(data)[common], function(column) {
      if (is.matrix(column)) {
        apply(unclass(column), 1, toString)
      } else {
        id_text(plain_labels(column))
      }
    })
    do.call(paste, c(unname(columns), sep = "\r"))
  }
  earlier <- as_text(history)
  fitted <- frame_columns(fit$model)
  changes <- function(name) {
    varies_within(history[[name]], arrays$clusters) ||
      name %in% names(fitted) && varies_within(fitted[[name]], fitted[["(id)"]])
  }
  names_visit <- !anyDuplicated(earlier) && any(vapply(common, changes, TRUE))
  own <- (has_response(fit, newdata) || names_visit) &
    as_text(newdata) %in% earlier[!is.na(arrays$y)]
  abort_if(
    any(own),
    "own_outcome",
    "{.arg history} repeats {name_rows(newdata, own)} of {.arg newdata}, and a
     row's own outcome must not enter its prediction.",
    i = "Keep in {.arg history} only the earlier visits. If the rows merely look
         alike, give both a column with the number of the visit."
  )
}
