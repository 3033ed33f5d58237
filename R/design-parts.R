# A design is a list of `parts`, one for each outcome, and the `whole` that they
# share. Its `cache` holds what the core has made of it, so a design is never
# changed: as_design() or joined_design() makes another.
#
# A part has a model `frame`, a `spec` that says how any frame becomes numbers,
# and those numbers as `arrays`. A fit keeps the first two.

# With several outcomes, each part has rows of its own and the `patients` that
# they belong to, and the whole has a row for each patient.
has_outcomes <- function(design) {
  has_parts(design$whole$spec)
}

# What belongs to the patients, whatever their outcomes.
of_the_whole <- list(
  spec = c("membership", "extras", "columns"),
  arrays = c("membership", "clusters", "weights")
)

# The design of one part, in the form that design_parts() gives.
as_design <- function(part) {
  whole <- list()
  for (name in names(of_the_whole)) {
    is_shared <- names(part[[name]]) %in% of_the_whole[[name]]
    whole[[name]] <- part[[name]][is_shared]
    part[[name]] <- part[[name]][!is_shared]
  }
  list(parts = list(part), whole = whole, cache = new.env())
}

# Each part, with the whole's entries beside its own.
design_parts <- function(design) {
  if (has_outcomes(design)) {
    return(design$parts)
  }
  lapply(design$parts, function(part) {
    part[names(design$whole)] <- Map(c, part[names(design$whole)], design$whole)
    part
  })
}

# For code that serves one outcome alone.
only_part <- function(design) {
  stopifnot(!has_outcomes(design))
  design_parts(design)[[1]]
}

# The design with these arrays in the place of its own.
with_arrays <- function(design, arrays) {
  part <- only_part(design)
  part$arrays[names(arrays)] <- arrays
  as_design(part)
}

# The part that has a row for each row of the arrays.
main_part <- function(design) {
  if (has_outcomes(design)) design$whole else only_part(design)
}

design_arrays <- function(design) {
  part <- main_part(design)
  if (has_outcomes(design)) {
    patient_arrays(part$arrays, design$parts, part$spec)
  } else {
    part$arrays
  }
}

# The arrays of the `whole`, with all else that the core reads of several
# outcomes.
patient_arrays <- function(whole, parts, spec) {
  number <- function(names) match(names, names(parts))
  outcome <- function(part, name) {
    arrays <- part$arrays
    arrays$membership <- matrix(1, length(arrays$y), 1)
    arrays$clusters <- match(part$patients, unique(part$patients))
    columns <- part$spec$outcome$columns
    arrays$varying <- sum(columns$varying & !columns$aliased)
    arrays$levels <- NULL
    sources <- lapply(spec$sources[[name]], function(source) {
      replace(source, "outcome", number(source$outcome))
    })
    own <- list(
      patients = part$patients,
      form = spec$forms[[name]],
      classes = max(length(part$spec$response$classes), 2),
      sources = sources,
      penalised = kind_of(part)$spread_penalty > 0
    )
    c(arrays, core_family(part$spec$family), own)
  }
  loadings <- lapply(spec$loadings, function(loading) {
    loading$position <- as.integer(loading$position)
    replace(loading, "outcome", list(number(loading$outcome)))
  })
  c(
    whole[c("y", "membership", "weights")],
    list(
      outcomes = unname(Map(outcome, parts, names(parts))),
      loadings = loadings,
      skewed = spec$dependence$skewed
    )
  )
}

# A worker needs no model frame, and cannot use the core's copy.
for_workers <- function(design) {
  bare <- function(part) part[names(part) != "frame"]
  list(
    parts = lapply(design$parts, bare),
    whole = bare(design$whole),
    cache = new.env()
  )
}

part_arrays <- function(part) {
  spec <- part$spec
  c(
    covariate_arrays(spec, part$frame),
    read_response(part$frame, spec$response, spec$family)
  )
}

fit_arrays <- function(fit) {
  if (has_parts(fit$spec)) {
    design_arrays(design_of(fit))
  } else {
    part_arrays(list(spec = fit$spec, frame = fit$model))
  }
}

design_of <- function(fit) {
  filled_in <- function(part) c(part, list(arrays = part_arrays(part)))
  main <- filled_in(list(spec = fit$spec, frame = fit$model))
  if (has_parts(fit$spec)) {
    list(parts = lapply(fit$parts, filled_in), whole = main, cache = new.env())
  } else {
    as_design(main)
  }
}
