# The parameters of a fit: their names, and their values by role.

# One row for each entry of coef(full = TRUE). `block` is "varying", "shared",
# "membership" or "dispersion". `position` is the place in the core's vector,
# and NA for a dropped column.
parameter_table <- function(spec, m) {
  outcome <- spec$outcome$columns
  block <- function(block, term, subgroups, aliased = FALSE, prefix = "") {
    subgroup <- rep(subgroups, each = length(term))
    term <- rep(term, length(subgroups))
    suffix <- ifelse(is.na(subgroup), "", paste0("[", subgroup, "]"))
    list(
      name = paste0(prefix, term, suffix, recycle0 = TRUE),
      term = term,
      subgroup = as.integer(subgroup),
      block = rep(block, length(term)),
      aliased = rep_len(aliased, length(term))
    )
  }
  part <- function(name, chosen, subgroups) {
    block(name, outcome$name[chosen], subgroups, outcome$aliased[chosen])
  }
  membership <- spec$membership$columns
  table <- Map(
    c,
    part("varying", outcome$varying, seq_len(m)),
    part("shared", !outcome$varying, NA),
    block(
      "membership",
      membership$name,
      seq_len(m)[-1],
      membership$aliased,
      "membership:"
    ),
    block(
      "dispersion",
      paste0("log(", family_entry(spec$family)$dispersion_name, ")"),
      switch(
        spec$family$dispersion,
        fixed = integer(),
        shared = NA,
        unequal = seq_len(m)
      )
    )
  )
  core_order <- order(match(
    table$block,
    c("varying", "shared", "dispersion", "membership")
  ))
  table$position <- match(
    seq_along(core_order),
    core_order[!table$aliased[core_order]]
  )
  list2DF(table[names(table) != "aliased"])
}

# The core's positions of one block's parameters.
block_positions <- function(fit, block) {
  positions <- fit$parameters$position[fit$parameters$block == block]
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

# Each subgroup's sigma, theta or dispersion; 1 if the family has none.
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
