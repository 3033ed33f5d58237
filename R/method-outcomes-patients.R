# The data of the patients of a fit of several outcomes.

# A table with a row for each fitted patient. It has those of these `variables`
# that `data` has, or without `data` the fit.
fitted_patients <- function(fit, data, variables = NULL) {
  labels <- rownames(fit$model)
  if (is.null(data)) {
    source <- function(part) {
      list(data = frame_columns(part$frame), patients = part$patients)
    }
    whole <- list(frame = fit$model, patients = seq_along(labels))
    read <- list(
      sources = lapply(c(list(whole), fit$parts), source),
      labels = labels
    )
  } else {
    read <- new_patients(fit, data)
    check_fitted_data(fit, read)
    for (at in seq_along(read$sources)) {
      read$sources[[at]]$data <- without_missing_codes(read$frames[[at]])
      read$sources[[at]]$patients <- match(read$labels, labels)[
        read$sources[[at]]$patients
      ]
    }
    read$labels <- labels
  }
  names <- unique(unlist(lapply(read$sources, function(source) {
    names(source$data)
  })))
  names <- intersect(variables %||% names[!startsWith(names, "(")], names)
  patient_table(patient_columns(names, read), labels)
}

check_fitted_data <- function(fit, read) {
  has_same_rows <- function(name) {
    part <- fit$parts[[name]]
    rows <- new_outcome_rows(fit, name, read)
    if (is.null(rows)) {
      return(TRUE)
    }
    fitted <- frame_columns(part$frame)
    shared <- intersect(all.vars(part$spec$formula[[2]]), names(fitted))
    at <- attr(part$frame, "rows")
    is_same <- function(column) {
      same_values(fitted[[column]], column_rows(rows$data[[column]], at))
    }
    !is.null(fit$spec[["id"]]) ||
      nrow(rows$data) == attr(part$frame, "data_rows") &&
        all(vapply(intersect(shared, names(rows$data)), is_same, TRUE))
  }
  abort_if(
    !all(
      rownames(fit$model) %in% read$labels,
      vapply(names(fit$parts), has_same_rows, TRUE)
    ),
    "argument",
    "{.arg data} must be the data that were fitted."
  )
}
