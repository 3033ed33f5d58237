# New patients, read with the bases, levels and contrasts of a fit of several
# outcomes.

# The `frames` of `newdata`, with what read_patients() gives. Where they lack
# the fit's id, each row is a patient.
new_patients <- function(fit, newdata) {
  frames <- lapply(
    if (is_frame_list(newdata)) newdata else list(newdata),
    function(frame) {
      with_context("newdata", "{.arg newdata} must be a data frame.", {
        if (is.data.frame(frame)) {
          frame
        } else {
          as.data.frame(frame, optional = TRUE)
        }
      })
    }
  )
  id <- fit$spec[["id"]]
  has_id <- length(frames) > 1 || all(all.vars(id) %in% names(frames[[1]]))
  env <- environment(fit$spec$formula)
  c(read_patients(frames, if (has_id) id, env), list(frames = frames))
}

# What new_arrays() needs of a fit, for one outcome.
outcome_reader <- function(fit, name) {
  part <- fit$parts[[name]]
  part$spec$extras$id <- NULL
  list(spec = part$spec, model = part$frame)
}

new_membership <- function(fit, read) {
  variables <- all.vars(fit$spec$membership$terms)
  table <- patient_table(patient_columns(variables, read), read$labels)
  new_arrays(fit, table, "membership")$membership
}

# The rows of one outcome among new patients, with the covariates that other
# frames have for them, as the `data` and their `patients`. NULL if they lack
# its response.
new_outcome_rows <- function(fit, name, read) {
  spec <- fit$parts[[name]]$spec
  at <- frame_of_outcome(read$frames, name, response_expression(spec))
  if (is.na(at) || !has_response(list(spec = spec), read$frames[[at]])) {
    return(NULL)
  }
  source <- read$sources[[at]]
  list(
    data = with_borrowed(source, spec$columns, read),
    patients = source$patients
  )
}

# The parts of a design for the outcomes that new patients have, among those
# with these `names`. The others have no rows.
new_parts <- function(fit, read, names = base::names(fit$parts)) {
  lapply(stats::setNames(nm = base::names(fit$parts)), function(name) {
    spec <- fit$parts[[name]]$spec
    rows <- if (name %in% names) new_outcome_rows(fit, name, read)
    if (is.null(rows)) {
      arrays <- take_rows(part_arrays(fit$parts[[name]]), integer())
      return(list(spec = spec, arrays = arrays, patients = integer()))
    }
    arrays <- new_arrays(
      outcome_reader(fit, name),
      rows$data,
      c("outcome", "response")
    )
    arrays[c("row_names", "departures")] <- NULL
    known <- !is.na(rows$patients) &
      do.call(stats::complete.cases, unname(without_nulls(arrays)))
    if (!anyDuplicated(fit$parts[[name]]$patients)) {
      abort_if(
        changes_within(arrays$y, rows$patients),
        "newdata",
        "{.var {name}} changes within an id of {.arg newdata}, and the fit has
         one value for each patient."
      )
      known <- first_copies(arrays$y, rows$patients, known)
    }
    arrays <- take_rows(arrays, which(known))
    list(spec = spec, arrays = arrays, patients = rows$patients[known])
  })
}

# Those of a whole whose patients have these `membership` columns.
whole_arrays <- function(membership) {
  count <- nrow(membership)
  list(y = seq_len(count), weights = rep(1, count), membership = membership)
}

# Like fit_arrays().
new_patient_arrays <- function(fit, read) {
  whole <- whole_arrays(new_membership(fit, read))
  patient_arrays(whole, new_parts(fit, read), fit$spec)
}
