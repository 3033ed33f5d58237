# The data of several outcomes: which frame holds each, and whose rows they are.
#
# A source is one frame of the `data`, with the `patients` of its rows. Those
# are positions among the `labels` of all patients.

is_frame_list <- function(data) {
  is.list(data) &&
    !is.data.frame(data) &&
    length(data) > 0 &&
    all(vapply(data, is.data.frame, TRUE))
}

frames_of <- function(data) {
  lapply(if (is_frame_list(data)) data else list(data), check_data)
}

# The `sources` and the `labels`. Without an `id` each row is a patient, and
# `rows` says how many there are.
read_patients <- function(frames, id, env, rows) {
  abort_if(
    is.null(id) && length(frames) > 1,
    "argument",
    "A list of data frames needs {.arg id}, which links their rows."
  )
  if (is.null(id)) {
    data <- frames[[1]]
    labels <- if (is.data.frame(data)) rownames(data) else paste(seq_len(rows))
    source <- list(data = data, patients = seq_along(labels))
    return(list(sources = list(source), labels = labels))
  }
  ids <- Map(frame_ids, frames, rlang::names2(frames), list(id), list(env))
  check_ids_match(ids)
  labels <- unique(unlist(ids, use.names = FALSE))
  labels <- labels[!is.na(labels)]
  source <- function(data, ids) list(data = data, patients = match(ids, labels))
  list(sources = Map(source, frames, ids), labels = labels)
}

frame_ids <- function(data, name, id, env) {
  if (rlang::is_string(id) || rlang::is_call(id, "~")) {
    abort_argument("id", "a column, written without quotes or a tilde")
  }
  abort_if(
    nzchar(name) && !all(all.vars(id) %in% names(data)),
    "variable",
    "The data frame {.val {name}} lacks {.code id = {deparse1(id)}}."
  )
  columns <- if (is.list(data)) names(data) else all.vars(id)
  ids <- evaluating(id, data, {
    plain_labels(id_values(id, columns, function(code) eval(code, data, env)))
  })
  abort_if(
    NCOL(ids) > 1 || is.data.frame(data) && NROW(ids) != nrow(data),
    "variable",
    "{.arg id} must be a single column."
  )
  replace(id_text(ids), is.na(ids), NA)
}

# A substudy has few of the others' patients, but they have most of its own. And
# 007 in one frame is surely the 7 of another.
check_ids_match <- function(ids) {
  ids <- lapply(ids, function(own) unique(own[!is.na(own)]))
  bare <- function(ids) {
    sub("^0+", "", tolower(trimws(iconv(ids, sub = "byte"))))
  }
  for (at in seq_along(ids)[length(ids) > 1]) {
    others <- unique(unlist(ids[-at]))
    common <- sum(ids[[at]] %in% others)
    alone <- list(setdiff(ids[[at]], others), setdiff(others, ids[[at]]))
    abort_if(
      common < 0.5 * min(length(ids[[at]]), length(others)) ||
        any(bare(alone[[1]]) %in% bare(alone[[2]])),
      "ids",
      "The data frame {.val {rlang::names2(ids)[at]}} shares {common} of its
       {length(ids[[at]])} ids with the others.",
      x = "It has {first_few(alone[[1]], 3, quote = TRUE)}, and they have
           {first_few(alone[[2]], 3, quote = TRUE)}.",
      i = "Write each patient's id in the same way in all of them."
    )
  }
}

# The position of the frame with this outcome's name, or else of the one that
# has its response. NA if there is none.
frame_of_outcome <- function(frames, name, response) {
  if (length(frames) == 1) {
    return(1L)
  }
  if (name %in% names(frames)) {
    return(match(name, names(frames)))
  }
  inputs <- intersect(all.vars(response), unlist(lapply(frames, names)))
  has_inputs <- vapply(frames, function(x) all(inputs %in% names(x)), TRUE)
  abort_if(
    sum(has_inputs) > 1,
    "argument",
    "Several data frames could hold the outcome {.var {name}}.",
    i = "Give the right one its name."
  )
  which(has_inputs)[1]
}

# One value of a column for each of `count` patients: the first that is known.
patient_values <- function(column, patients, count) {
  known <- which(stats::complete.cases(column))
  column_rows(column, known[match(seq_len(count), patients[known])])
}

changes_within <- function(column, patients) {
  known <- stats::complete.cases(column) & !is.na(patients)
  varies_within(column_rows(column, known), patients[known])
}

# A list of those `variables` that are columns of a source, with one value for
# each patient.
patient_columns <- function(variables, read, env = emptyenv()) {
  column_of <- function(name) {
    for (source in read$sources) {
      home <- if (is.environment(source$data)) source$data else env
      column <- (if (is.list(source$data)) source$data[[name]]) %||%
        if (length(read$sources) == 1) find_binding(name, home, "any")
      if (is.atomic(column) && NROW(column) == length(source$patients)) {
        abort_if(
          changes_within(column, source$patients),
          "variable",
          "{.var {name}} changes within an id, and needs one value for each
           patient here.",
          i = "Use one value for each, such as the first."
        )
        return(patient_values(column, source$patients, length(read$labels)))
      }
    }
  }
  without_nulls(lapply(
    stats::setNames(nm = as.character(variables)),
    column_of
  ))
}

# The data of a source, with those `variables` that only other frames have.
with_borrowed <- function(source, variables, read) {
  data <- source$data
  if (length(read$sources) > 1) {
    borrowed <- patient_columns(setdiff(variables, names(data)), read)
    data[names(borrowed)] <- lapply(borrowed, column_rows, source$patients)
  }
  data
}

# A table of the patients, with these `columns`.
patient_table <- function(columns, labels) {
  structure(columns, row.names = labels, class = "data.frame")
}

# Whether an outcome is the same in all rows of each patient, and has several.
is_copied <- function(y, patients) {
  known <- stats::complete.cases(y) & !is.na(patients)
  anyDuplicated(patients[known]) > 0 && !changes_within(y, patients)
}

# Of the rows that are `chosen`, each patient's first with a response.
first_copies <- function(y, patients, chosen = TRUE) {
  known <- which(stats::complete.cases(y) & chosen)
  seq_along(patients) %in% known[!duplicated(patients[known])]
}

# A patient's several events, as of two eyes, seldom have one time. If most
# have, they are copies, and those that differ would each count as a further
# event.
check_not_nearly_copied <- function(y, labels) {
  columns <- unclass(y)
  rows <- split(seq_along(labels), factor(labels, unique(labels)))
  is_same <- function(rows, column) {
    nrow(unique(columns[rows, column, drop = FALSE])) == 1
  }
  has_events <- function(rows) {
    length(rows) > 1 && any(columns[rows, "status"] > 0)
  }
  share <- mean(vapply(Filter(has_events, rows), is_same, TRUE, 1))
  differing <- names(Filter(function(own) !is_same(own, TRUE), rows))
  abort_if(
    isTRUE(share > 0.8) && length(differing) > 0,
    "variable",
    "Its time is repeated on a patient's rows, but the time or the status
     differs within the {cli::qty(length(differing))}id{?s}
     {first_few(differing, quote = TRUE)}.",
    i = "Give all rows of a patient the final time and status."
  )
}
