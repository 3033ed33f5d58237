# The parameters of a fit: their names, and their values by role.

nuisance_blocks <- c(
  "dispersion",
  "dispersion_effect",
  "shape",
  "baseline",
  "random"
)

# The `block`, `column` and `subgroup` of each entry of the core's vector.
core_parameters <- function(
  family,
  m,
  varying,
  shared = 0,
  membership = 1,
  dispersion_columns = 1,
  random = 0
) {
  counts <- list(
    subgroups = m,
    varying = varying,
    shared = shared,
    membership = membership,
    dispersion_effect = max(dispersion_columns - 1, 0),
    random = random
  )
  core_value(core_layout(c(core_family(family), counts)))
}

# One row for each entry of coef(full = TRUE). `block` is "varying", "shared",
# "membership" or one of the above. `position` is the place in the core's
# vector, and NA for a dropped column.
parameter_table <- function(spec, m) {
  kind <- response_kind(spec$family)
  entry <- family_entry(spec$family)
  outcome <- spec$outcome$columns
  membership <- spec$membership$columns
  dispersion <- spec$dispersion$columns
  layout <- core_parameters(
    spec$family,
    m,
    sum(outcome$varying & !outcome$aliased),
    sum(!outcome$varying & !outcome$aliased),
    sum(!membership$aliased),
    sum(!as.logical(dispersion$aliased)),
    length(random_names(spec))
  )
  block <- function(block, term, aliased = FALSE, prefix = "", subgroups = NA) {
    count <- length(term) * length(subgroups)
    if (count == 0) {
      return(NULL)
    }
    aliased <- rep_len(as.logical(aliased), length(term))
    list(
      name = rep_len(paste0(prefix, term), count),
      term = rep_len(as.character(term), count),
      subgroup = rep(as.integer(subgroups), each = length(term)),
      block = rep_len(block, count),
      # Until the blocks are stacked, this is the kept column, or else 0.
      position = rep_len(cumsum(!aliased) * !aliased, count)
    )
  }
  set <- function(name, chosen, subgroups) {
    block(name, outcome$name[chosen], outcome$aliased[chosen], "", subgroups)
  }
  log_dispersion <- paste0("log(", entry$dispersion_name, ")")
  table <- stack_columns(list(
    set("varying", outcome$varying, seq_len(m)),
    set("shared", !outcome$varying, NA),
    block(
      "membership",
      membership$name,
      membership$aliased,
      "membership:",
      seq_len(m)[-1]
    ),
    block(
      "dispersion",
      log_dispersion,
      subgroups = layout$subgroup[layout$block == "dispersion"]
    ),
    block(
      "dispersion_effect",
      dispersion$name[-1],
      dispersion$aliased[-1],
      paste0(log_dispersion, ":")
    ),
    block("shape", free_shapes(spec$family)$term),
    block(
      "baseline",
      kind$baseline_terms(spec$response),
      prefix = paste0(kind$baseline_name, ":")
    ),
    if (!is.null(spec$random)) {
      block("random", factor_terms(random_names(spec)), prefix = "random:")
    }
  ))
  own <- !is.na(table$subgroup)
  table$name[own] <- paste0(table$name[own], "[", table$subgroup[own], "]")
  table$position <- match(
    paste(table$block, table$subgroup, table$position),
    paste(layout$block, layout$subgroup, layout$column)
  )
  list2DF(table)
}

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

named_estimates <- function(fit, table = fit$parameters) {
  stats::setNames(fit$estimates[table$position], table$name)
}

# The names of the entries of the factor, in the order of the core.
factor_terms <- function(names) {
  if (length(names) == 1) {
    return(paste0("sd(", names, ")"))
  }
  terms <- outer(names, names, sprintf, fmt = "U(%s, %s)")
  terms[upper.tri(terms, TRUE)]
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
