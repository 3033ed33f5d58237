# The `start` argument of glmmix().

# `start` as a list of `subgroups` with either `labels` or named `values`.
# `m` is NULL unless the user gave it.
read_start <- function(start, part, m) {
  if (is.null(start)) {
    return(NULL)
  }
  read <- if (is_mixture(start)) {
    list(
      subgroups = stored_fit(start)$m,
      values = named_estimates(stored_fit(start))
    )
  } else if (is.matrix(start) && is.numeric(start)) {
    start_from_matrix(start, part$spec)
  } else if (is.atomic(start)) {
    start_from_vector(start, part, m %||% 2L)
  } else {
    abort_start("It is of class {.cls {class(start)[1]}}.")
  }
  if (!is.null(m) && read$subgroups != m) {
    abort_start("It has {read$subgroups} subgroup{?s}, and {.arg m} is {m}.")
  }
  read
}

abort_start <- function(fault, .envir = parent.frame()) {
  abort_emtest(
    "start",
    "{.arg start} does not fit this model.",
    x = fault,
    i = "Give a fit, its coefficients, or a subgroup label for each row.",
    .envir = .envir
  )
}

start_from_matrix <- function(start, spec) {
  columns <- spec$outcome$columns
  terms <- c(columns$name[columns$varying], columns$name[!columns$varying])
  rows <- if (is.null(rownames(start))) {
    seq_along(terms)
  } else {
    match(terms, rownames(start))
  }
  if (nrow(start) != length(terms) || anyNA(rows) || ncol(start) == 0) {
    abort_start("A matrix needs one row for each of {.var {terms}}.")
  }
  varying <- seq_len(sum(columns$varying))
  start <- start[rows, , drop = FALSE]
  values <- c(start[varying, ], rowMeans(start[-varying, , drop = FALSE]))
  names(values) <- parameter_table(spec, ncol(start))$name[seq_along(values)]
  list(subgroups = ncol(start), values = values)
}

start_from_vector <- function(start, part, m) {
  table <- parameter_table(part$spec, m)
  omitted <- attr(part$frame, "na.action")
  rows <- nrow(part$frame)
  whole <- !is.numeric(start) || all(start == round(start), na.rm = TRUE)
  if (whole && length(start) %in% (rows + c(0, length(omitted)))) {
    return(start_from_labels(
      if (length(start) > rows) start[-omitted] else start,
      part
    ))
  }
  sizes <- c(sum(table$block %in% c("varying", "shared")), nrow(table))
  if (!is.numeric(start) || !length(start) %in% sizes) {
    abort_start(
      "It has {length(start)} value{?s}, for {sizes[1]} coefficients and {rows}
       rows."
    )
  }
  if (is.null(names(start))) {
    names(start) <- table$name[seq_along(start)]
  }
  list(subgroups = m, values = start)
}

start_from_labels <- function(labels, part) {
  if (anyNA(labels)) {
    abort_start("It has no label for {name_rows(part$frame, is.na(labels))}.")
  }
  labels <- label_numbers(labels)
  clusters <- part$arrays$clusters
  if (!is.null(clusters)) {
    if (any(labels != labels[match(clusters, clusters)])) {
      abort_start("Its labels differ within an id.")
    }
    labels <- labels[!duplicated(clusters)]
  }
  list(subgroups = max(labels), labels = labels, parameters = numeric())
}

# The core's starting point. Shares default to equal ones, and dispersions and
# shapes to those of the one-group fit.
complete_start <- function(start, part, one_group) {
  if (!is.null(start$labels)) {
    return(start)
  }
  table <- parameter_table(part$spec, start$subgroups)
  table <- table[order(table$position, na.last = NA), ]
  values <- as.double(start$values[match(table$name, names(start$values))])
  values[is.na(values) & table$block == "membership"] <- 0
  single <- parameter_table(part$spec, 1)
  lacking <- is.na(values) & table$block %in% nuisance_blocks
  same <- match(
    paste(table$block, table$term),
    paste(single$block, single$term)
  )
  values[lacking] <- one_group$parameters[single$position[same[lacking]]]
  if (!all(is.finite(values))) {
    abort_start(
      "It has no finite value for
       {first_few(table$name[!is.finite(values)], quote = TRUE)}."
    )
  }
  list(subgroups = start$subgroups, parameters = values)
}
