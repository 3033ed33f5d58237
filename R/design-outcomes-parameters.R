# The parameters of several outcomes, by name. The core's vector has those that
# vary for one subgroup after another, then the shared ones, and then the logits
# of membership.

# One row for each parameter of one subgroup. `outcome` is NA for those of the
# traits, `label` is its name within its outcome, and `own` its position there,
# which is NA for a dropped column.
own_parameters <- function(spec, parts) {
  tables <- lapply(names(parts), function(name) {
    table <- outcome_parameters(parts[[name]], name, spec)
    with_labels(table, outcome = name)
  })
  terms <- vapply(spec$loadings, `[[`, "", "term")
  traits <- vapply(spec$loadings, `[[`, 0, "trait")
  labels <- c(
    sprintf("trait%d:%s", traits, terms),
    if (spec$dependence$skewed) "trait1:skew"
  )
  of_traits <- more_parameters(labels, "loading", 0)
  table <- bind_tables(c(tables, list(with_labels(of_traits, outcome = NA))))
  table$term <- make.unique(ifelse(
    is.na(table$outcome),
    table$label,
    paste0(table$outcome, ":", table$label)
  ))
  table
}

# Parameters that follow the `first` few of an outcome.
more_parameters <- function(labels, block, first, varies = FALSE) {
  list(
    label = as.character(labels),
    block = rep(block, length(labels)),
    own = first + seq_along(labels),
    varies = rep(varies, length(labels))
  )
}

outcome_parameters <- function(part, name, spec) {
  single <- parameter_table(part$spec, 1)
  unequal <- part$spec$family$dispersion == "unequal"
  table <- list(
    label = sub("\\[1\\]$", "", single$name),
    block = single$block,
    own = single$position,
    varies = single$block == "varying" | single$block == "dispersion" & unequal
  )
  table$label[!table$varies] <- single$name[!table$varies]
  size <- sum(!is.na(table$own))
  links <- vapply(spec$sources[[name]], `[[`, "", "term")
  earlier <- spec$dependence$correlated
  earlier <- utils::head(earlier, match(name, earlier, 1) - 1)
  table <- stack_columns(list(
    table,
    more_parameters(links, "link", size),
    more_parameters(sprintf("L(%s)", earlier), "factor", size, unequal)
  ))
  if (!is_multinomial(part$spec$family)) {
    return(table)
  }
  labels <- part$spec$response$labels[-1]
  stack_columns(lapply(seq_along(labels), function(logit) {
    table$label <- paste0(labels[logit], ":", table$label)
    table$own <- table$own + (logit - 1) * (size + length(links))
    table
  }))
}

# Like parameter_table(), with the columns above.
outcomes_parameter_table <- function(spec, parts, m) {
  own <- own_parameters(spec, parts)
  sorted <- order(
    is.na(own$own),
    !own$varies,
    match(own$outcome, names(parts)),
    own$own
  )
  place <- replace(order(sorted), is.na(own$own), NA)
  varying <- sum(own$varies & !is.na(own$own))
  of_subgroup <- function(subgroup) {
    rows <- own$varies != is.na(subgroup)
    before <- (if (is.na(subgroup)) m else subgroup) - 1
    table <- as.list(own[rows, c("term", "block", "outcome", "label", "own")])
    table$position <- place[rows] + varying * before
    with_labels(table, subgroup = subgroup)
  }
  membership <- parameter_table(spec, m)
  membership <- membership[membership$block == "membership", ]
  first <- sum(!is.na(place)) + (m - 1) * varying
  kept <- !is.na(membership$position)
  logits <- list(
    subgroup = membership$subgroup,
    term = membership$term,
    block = membership$block,
    outcome = rep(NA, nrow(membership)),
    label = membership$term,
    own = rep(NA, nrow(membership)),
    position = replace(first + cumsum(kept), !kept, NA)
  )
  table <- bind_tables(c(lapply(c(seq_len(m), NA), of_subgroup), list(logits)))
  table$position <- as.integer(table$position)
  table$name <- paste0(
    ifelse(table$block == "membership", "membership:", ""),
    table$term,
    ifelse(is.na(table$subgroup), "", paste0("[", table$subgroup, "]"))
  )
  table
}
