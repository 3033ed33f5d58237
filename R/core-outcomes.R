# Densities and draws of several outcomes, at the arrays of any patients.

at_patients <- function(entry, fit, arrays, ...) {
  control <- resolve_control(emtest_control(threads = 1), list(whole = fit))
  point <- list(subgroups = fit$m, parameters = fit$estimates)
  # These leave the priors to R, so a missing covariate of theirs is no harm.
  arrays$membership[is.na(arrays$membership)] <- 0
  spec <- list(response = list(name = names(fit$spec$forms)))
  core_value(entry(arrays, core_options(control, ...), point), spec)
}

# The log density of each patient's outcomes in each subgroup.
patient_densities <- function(fit, arrays) {
  if (length(arrays$y) == 0) {
    return(matrix(0, 0, fit$m))
  }
  at_patients(core_patient_densities, fit, arrays)
}

# The `subgroups` of the patients, and for each of the `outcomes` its rows:
# their `patient`, the `row` of the arrays that has their covariates, `y`, and
# the `side` on which that is censored. With `follows_events`, visits end with
# the event that is drawn.
drawn_patients <- function(fit, arrays, follows_events, seed = draw_seed()) {
  arrays$weights[] <- 1
  at_patients(
    core_draw_patients,
    fit,
    arrays,
    follows_events = follows_events,
    seed = seed
  )
}

# A part with the rows that were `drawn` for it.
with_drawn_rows <- function(part, drawn) {
  arrays <- take_rows(part$arrays, drawn$row)
  arrays$y <- drawn$y
  if (!is.null(arrays$bounds)) {
    arrays$bounds <- cbind(
      ifelse(drawn$side < 0, -Inf, drawn$y),
      ifelse(drawn$side > 0, Inf, drawn$y)
    )
  }
  list(spec = part$spec, arrays = arrays, patients = drawn$patient)
}

# A part with the `rows` of these patients, who may repeat, or be NA for none.
part_of_patients <- function(part, patients) {
  own <- split(seq_along(part$patients), part$patients)
  own <- own[match(patients, as.integer(names(own)))]
  rows <- as.integer(unlist(own, use.names = FALSE))
  list(
    spec = part$spec,
    arrays = take_rows(part$arrays, rows),
    patients = rep(seq_along(patients), lengths(own)),
    rows = rows
  )
}

# The design with the patients at these positions, who may repeat.
with_patients <- function(design, patients) {
  parts <- lapply(design$parts, part_of_patients, patients)
  whole <- design$whole
  whole$arrays <- take_rows(whole$arrays, patients)
  whole$arrays$weights[] <- 1
  list(parts = parts, whole = whole[c("spec", "arrays")], cache = new.env())
}

# The design with outcomes drawn from the fit, and a row for each patient that a
# weight stands for.
drawn_design <- function(fit, design, copies = 1, seed = draw_seed()) {
  weights <- design$whole$arrays$weights
  design <- with_patients(design, rep(seq_along(weights), copies * weights))
  drawn <- drawn_patients(fit, design_arrays(design), TRUE, seed)
  design$parts <- Map(with_drawn_rows, design$parts, drawn$outcomes)
  design
}

# The `weights` of the nodes of a fit's traits, and the traits' `values` there.
trait_nodes <- function(fit) {
  dependence <- fit$spec$dependence
  own <- fit$parameters$position[fit$parameters$block == "loading"]
  core_value(core_trait_nodes(list(
    count = dependence$traits + dependence$noise,
    skew = if (dependence$skewed) fit$estimates[max(own)] else 0
  )))
}
