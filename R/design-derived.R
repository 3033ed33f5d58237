# A design with other formulas or another family, made from a design. The terms
# that both have keep their values, and new ones are computed from those.

# `changes` has the `family`, the `formula`, and any of the `side_formulas`.
derived_design <- function(design, changes) {
  part <- only_part(design)
  spec <- part$spec
  sets <- spec[term_sets(spec)]
  formulas <- lapply(sets, `[[`, "terms")
  formulas$membership <- if (has_membership(spec)) formulas$membership
  formulas[names(changes)] <- changes
  model <- read_model(formulas, changes$family)
  frame <- derived_frame(part$frame, model$whole, spec$columns)
  check_finite(frame)
  abort_if(
    anyNA(frame, recursive = TRUE),
    "missing",
    "A new term has no value in some rows."
  )
  contrasts <- do.call(c, unname(lapply(sets, `[[`, "contrasts")))
  derived <- describe_model(
    model,
    frame,
    changes$family,
    contrasts[unique(names(contrasts))]
  )
  design_from_frame(
    c(derived, spec[c("columns", "extras")]),
    frame,
    model$varies
  )
}

derived_frame <- function(frame, terms, inputs) {
  old <- attr(frame, "terms")
  known <- variables_of(old)
  position <- function(code) Position(function(x) identical(x, code), known)
  # The code with `stand_ins` in the places of the known variables.
  rewritten <- function(code, stand_ins) {
    at <- position(code)
    if (is.na(at)) {
      rewrite_arguments(code, rewritten, stand_ins)
    } else {
      stand_ins[[at]]
    }
  }
  columns <- frame_columns(frame)
  value_of <- function(code) {
    if (!is.na(position(code))) {
      return(frame[[position(code)]])
    }
    code <- rewritten(code, lapply(names(frame), as.name))
    # A term that warns has missing values, and is refused for those.
    suppressWarnings(eval(code, columns, baseenv()))
  }
  variables <- variables_of(terms)
  derived <- frame_of(
    terms,
    lapply(variables, value_of),
    lapply(variables, rewritten, variables_of(old, "predvars"))
  )
  extras <- names(frame)[-seq_along(known)]
  derived[extras] <- frame[extras]
  kept <- setdiff(names(attributes(frame)), c("names", "terms"))
  attributes(derived)[kept] <- attributes(frame)[kept]
  inputs <- columns[intersect(inputs, names(columns))]
  is_apart <- function(name) !identical(inputs[[name]], derived[[name]])
  attr(derived, "inputs") <- inputs[Filter(is_apart, names(inputs))]
  derived
}

# The design without the rows at these positions, as `subset` would leave it.
without_rows <- function(design, rows) {
  part <- only_part(design)
  old <- part$frame
  frame <- old[-rows, , drop = FALSE]
  attr(frame[[1]], "labels") <- attr(old[[1]], "labels")
  attr(frame, "rows") <- attr(old, "rows")[-rows]
  attr(frame, "inputs") <- lapply(attr(old, "inputs"), column_rows, -rows)
  omitted <- attr(old, "na.action")
  if (!is.null(omitted)) {
    gone <- seq_len(nrow(old) + length(omitted))[-omitted][rows]
    omitted[] <- omitted - findInterval(omitted, gone)
    attr(frame, "na.action") <- omitted # nolint: object_name_linter.
  }
  part$frame <- drop_unused_levels(frame)
  derived_design(as_design(part), part$spec[c("formula", "family")])
}
