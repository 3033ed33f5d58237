# The parameters of a fit: their values by role.

nuisance_blocks <- c(
  "dispersion",
  "dispersion_effect",
  "shape",
  "baseline",
  "random"
)

# The core's positions of one block's parameters.
block_positions <- function(fit, block) {
  table <- unclass(fit$parameters)
  positions <- table$position[table$block == block]
  positions[!is.na(positions)]
}

# The coefficients of the kept columns, with one column for each subgroup.
predictor_coefficients <- function(fit) {
  shared <- fit$estimates[block_positions(fit, "shared")]
  rbind(
    matrix(fit$estimates[block_positions(fit, "varying")], ncol = fit$m),
    matrix(shared, length(shared), fit$m)
  )
}

# The same for the membership logits. The first subgroup's are 0.
membership_coefficients <- function(fit) {
  columns <- sum(!fit$spec$membership$columns$aliased)
  matrix(
    c(numeric(columns), fit$estimates[block_positions(fit, "membership")]),
    columns
  )
}

# The estimated shapes, each on its own scale.
shape_values <- function(fit) {
  shapes <- free_shapes(fit$spec$family)
  estimates <- fit$estimates[block_positions(fit, "shape")]
  untransform <- function(transform, value) {
    stats::make.link(transform)$linkinv(value)
  }
  stats::setNames(
    as.double(Map(untransform, shapes$transform, estimates)),
    shapes$name
  )
}

# Each subgroup's sigma, theta or dispersion, where any columns of `dispersion`
# are 0. It is 1 if the family has none.
dispersions <- function(fit) {
  estimated <- exp(fit$estimates[block_positions(fit, "dispersion")])
  rep_len(
    if (length(estimated) > 0) estimated else fit$spec$family$known %||% 1,
    fit$m
  )
}

# The fit in the form that the core reads.
core_point <- function(fit) {
  list(subgroups = fit$m, parameters = fit$estimates)
}

reported_parameters <- function(fit, full = FALSE) {
  table <- fit$parameters
  if (check_flag(full, "full")) {
    table
  } else {
    table[table$block %in% c("varying", "shared"), ]
  }
}

# That of these rows of the parameter table, with NA where there is none.
covariance_of <- function(fit, table = reported_parameters(fit)) {
  at <- ifelse(fit$identified[table$position], table$position, NA_integer_)
  covariance <- fit$covariance[at, at, drop = FALSE]
  structure(covariance, dimnames = list(table$name, table$name))
}

# A standard error describes one maximum. A parameter that differs at another
# gets no Wald test or interval.
is_ambiguous <- function(fit, table) {
  fit$ambiguous[table$position] %in% TRUE
}

# The least that the functions of a mixture need to know.
bare_fit <- function(report, spec) {
  list(
    m = report$subgroups,
    proportions = report$shares,
    spec = spec,
    parameters = parameter_table(spec, report$subgroups),
    estimates = report$parameters
  )
}

# The same for a design of one outcome or several.
design_fit <- function(report, design) {
  spec <- main_part(design)$spec
  if (!has_outcomes(design)) {
    return(bare_fit(report, spec))
  }
  list(
    m = report$subgroups,
    proportions = report$shares,
    spec = spec,
    parameters = outcomes_parameter_table(spec, design$parts, report$subgroups),
    estimates = report$parameters,
    parts = lapply(design$parts, `[`, c("spec", "frame", "patients"))
  )
}

named_estimates <- function(fit, table = fit$parameters) {
  stats::setNames(fit$estimates[table$position], table$name)
}

# The upper triangular U for which the covariance of the random effects is U U'.
random_factor <- function(fit) {
  names <- random_names(fit$spec)
  factor <- matrix(
    0,
    length(names),
    length(names),
    dimnames = list(names, NULL)
  )
  factor[upper.tri(factor, TRUE)] <- fit$estimates[block_positions(
    fit,
    "random"
  )]
  factor
}
