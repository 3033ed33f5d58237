# Forecasts of one outcome from a patient's outcomes so far.

forecast <- function(fit, name, rows, asked, history, landmark) {
  if (is.null(rows)) {
    abort_argument("newdata", "the patients or visits to forecast")
  }
  is_event <- is_time(fit$parts[[name]]$spec$family)
  abort_if(
    is_event != (asked$type == "survival") ||
      !asked$type %in% c("survival", "response", "probabilities") ||
      !is.null(asked$subgroup),
    "argument",
    "A forecast has the type {.val survival} for a time and otherwise
     {.val response}, and takes no {.arg subgroup}."
  )
  known <- read_history(fit, rows, history)
  parts <- withCallingHandlers(
    known_parts(fit, name, rows, known),
    emtest_error = function(error) {
      abort_emtest(
        "newdata",
        "{.arg history} needs the form of {.arg newdata}.",
        parent = error
      )
    }
  )
  if (!is.null(history)) {
    seen <- unlist(lapply(parts, `[[`, "patients"))
    report_new_patients(rows$read$labels[rows$patients[
      !seq_along(rows$patients) %in% seen
    ]])
  }
  if (fit$spec$forms[[name]] == "item") {
    return(predict_item(fit, name, rows, asked, known))
  }
  whole <- whole_arrays(new_arrays(fit, rows$data, "membership")$membership)
  if (is_event) {
    return(forecast_survival(
      fit,
      name,
      rows$data,
      asked,
      whole,
      parts,
      landmark
    ))
  }
  abort_if(
    has_traits(fit) ||
      name %in% fit$spec$dependence$correlated ||
      name %in% unlist(fit$spec$dependence$links) ||
      asked$se.fit ||
      asked$interval != "none",
    "argument",
    "Only the forecast of a survival time or of an item has errors and
     intervals, or allows for {.arg dependence}."
  )
  prior <- posterior_matrix(fit, patient_arrays(whole, parts, fit$spec))
  view <- outcome_view(fit, name)
  own <- if (!is.null(view$spec$random)) new_outcome_rows(fit, name, known)$data
  arrays <- suppressMessages(
    prediction_arrays(view, rows$data, "response", own, "none"),
    classes = "emtest_message_new_patients"
  )
  predicted <- replace(predictive(view, arrays), "prior", list(prior))
  if ("probabilities" %in% kind_of(view)$types) {
    labels <- list(arrays$row_names, view$spec$response$labels)
    structure(category_probabilities(predicted), dimnames = labels)
  } else {
    stats::setNames(
      predicted_centres(view, predicted, "response"),
      arrays$row_names
    )
  }
}

read_history <- function(fit, rows, history) {
  id <- fit$spec[["id"]]
  if (is.null(history)) {
    history <- rows$data[intersect(all.vars(id), names(rows$data))]
  }
  known <- new_patients(fit, history)
  lacks_id <- function(read) !all(all.vars(id) %in% names(read$frames[[1]]))
  if (is.null(id) || lacks_id(known) || lacks_id(rows$read)) {
    abort_if(
      length(known$labels) != length(rows$read$labels),
      "newdata",
      "Without an id in both, {.arg history} needs one row for each row of
       {.arg newdata}."
    )
    known$labels <- rows$read$labels
  }
  known
}

# The chance of no event by a later time is the likelihood of the patient
# censored then, over that of the patient censored at the landmark.
forecast_survival <- function(fit, name, data, asked, whole, parts, landmark) {
  times <- check_times(asked$times)
  count <- length(whole$y)
  if (
    !is_number(landmark, FALSE) ||
      any(landmark < 0) ||
      !length(landmark) %in% c(1, count)
  ) {
    abort_argument(
      "landmark",
      "the time up to which each patient is known to be free of the event"
    )
  }
  landmark <- rep_len(as.double(landmark), count)
  own <- new_arrays(
    outcome_reader(fit, name),
    data,
    "outcome",
    with_dispersion = TRUE
  )
  labels <- list(own$row_names, times)
  own[c("row_names", "departures")] <- NULL
  is_complete <- do.call(stats::complete.cases, unname(own))
  censored_at <- function(time) {
    own[c("y", "trials", "weights", "bounds")] <- list(
      time,
      whole$weights,
      whole$weights,
      cbind(time, rep(Inf, count))
    )
    rows <- which(is_complete & time > 0 & time < Inf)
    parts[[name]][c("arrays", "patients")] <- list(take_rows(own, rows), rows)
    patient_arrays(whole, parts, fit$spec)
  }
  arrays <- lapply(c(0, times), function(time) {
    censored_at(pmax(time, landmark))
  })
  values <- function(fit) {
    logs <- side_by_side(arrays, patient_log_likelihoods, fit = fit)
    survival <- pmin(exp(logs[, -1, drop = FALSE] - logs[, 1]), 1)
    survival[, times == Inf] <- 0
    replace(survival, !is_complete, NA)
  }
  with_uncertainty(fit, values, seq_along(fit$estimates), asked, labels)
}
