# A design is a list of `parts`, one for each outcome, and the `whole` that they
# share. So far there is always one part. Its `cache` holds what the core has
# made of it, so a design is never changed: as_design() makes another.
#
# A part has a model `frame`, a `spec` that says how any frame becomes numbers,
# and those numbers as `arrays`. A fit keeps the first two.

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
  lapply(design$parts, function(part) {
    part[names(design$whole)] <- Map(c, part[names(design$whole)], design$whole)
    part
  })
}

# For code that serves one outcome alone.
only_part <- function(design) {
  stopifnot(length(design$parts) == 1)
  design_parts(design)[[1]]
}

# The design with these arrays in the place of its own.
with_arrays <- function(design, arrays) {
  part <- only_part(design)
  part$arrays[names(arrays)] <- arrays
  as_design(part)
}

# A worker needs no model frame, and cannot use the core's copy.
for_workers <- function(design) {
  as_design(only_part(design)[c("spec", "arrays")])
}

fit_arrays <- function(fit) {
  spec <- fit$spec
  c(
    covariate_arrays(spec, fit$model),
    read_response(fit$model, spec$response, spec$family)
  )
}

design_of <- function(fit) {
  as_design(list(spec = fit$spec, frame = fit$model, arrays = fit_arrays(fit)))
}
