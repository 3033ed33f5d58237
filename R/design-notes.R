# What deserves a warning in the data. Each function returns a list of notes,
# which is empty when all is well.

# Users of flexmix and lme4 write `| patient` to mean grouping.
grouping_notes <- function(set, varies, rows) {
  if (length(set$levels) == 0) {
    return(NULL)
  }
  shared <- attr(set$terms, "term.labels")[!varies[-1]]
  names <- intersect(names(set$levels), gsub("^`|`$", "", shared))
  counts <- lengths(set$levels[names])
  suspects <- names[counts >= 10 & rows / counts <= 20]
  note_if(
    length(suspects) > 0,
    "bar_is_not_grouping",
    "The shared term {.var {suspects[1]}} has {counts[[suspects[1]]]} small
     levels, and each gets its own coefficient.",
    i = "In flexmix and lme4 the bar means grouping. Here that is {.arg id}."
  )
}

data_notes <- function(design) {
  notes <- lapply(unname(design_parts(design)), function(part) {
    part$arrays$weights <- row_weights(part, design)
    aliased <- lapply(part$spec[term_sets(part$spec)], function(set) {
      set$columns$name[set$columns$aliased]
    })
    aliased <- unique(unlist(aliased))
    c(
      note_if(
        length(aliased) > 0,
        "aliased",
        "Dropped as constant or collinear:
         {first_few(aliased, 10, quote = TRUE)}.",
        i = "The coefficients of dropped columns are {.code NA}."
      ),
      kind_of(part)$notes(part)
    )
  })
  notes <- do.call(c, notes)
  if (has_outcomes(design)) first_of_each_cause(notes) else notes
}

# Many outcomes can have the same fault, and a few examples are enough.
first_of_each_cause <- function(notes, most = 3) {
  notes <- unique(notes)
  causes <- note_causes(notes)
  ranks <- stats::ave(seq_along(causes), causes, FUN = seq_along)
  for (at in which(ranks == most)) {
    more <- sum(causes == causes[at]) - most
    if (more > 0) {
      line <- paste0("The same holds for ", count_of(more, "more outcome"), ".")
      notes[[at]]$text <- c(notes[[at]]$text, x = line)
    }
  }
  notes[ranks <= most]
}
