# The names of one outcome's parameters, and their places in the core's vector.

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

# The names of the entries of the factor, in the order of the core.
factor_terms <- function(names) {
  if (length(names) == 1) {
    return(paste0("sd(", names, ")"))
  }
  terms <- outer(names, names, sprintf, fmt = "U(%s, %s)")
  terms[upper.tri(terms, TRUE)]
}
