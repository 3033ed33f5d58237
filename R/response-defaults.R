# Which family suits the values of an outcome, when there are several.

# The supports that could model `y`. The first gives its default family.
suiting_supports <- function(y) {
  values <- if (is.atomic(y) && NCOL(y) == 1) unique(y[!is.na(y)])
  is_labelled <- !is.null(value_labels(y, values))
  if (is_censored(y)) {
    "time"
  } else if (NCOL(y) > 1) {
    "successes"
  } else if (length(values) == 2) {
    is_coded <- is.numeric(y) && !is_labelled && !all(values %in% 0:1)
    c(if (!is_coded) "successes", "class", "category")
  } else if (is.ordered(y)) {
    c("category", "class")
  } else if (is.numeric(y)) {
    c("real", "positive", "count", "category", "class", "time")
  } else {
    c(if (is.logical(y)) "successes", "class")
  }
}

family_by_type <- function(y) {
  switch(
    suiting_supports(y)[1],
    successes = "binomial",
    category = "ordinal",
    class = "multinomial",
    default_family(is_censored(y))
  )
}

suits_family <- function(y, family) {
  family_entry(resolve_family(family))$support %in% suiting_supports(y)
}

is_graded <- function(family) {
  family_entry(family)$support == "category"
}

is_time <- function(family) {
  family_entry(family)$support == "time"
}

# Whether the outcome can be a margin of the correlated ones.
can_be_correlated <- function(part) {
  family <- part$spec$family
  arrays <- part$arrays
  family$family %in%
    c("gaussian", "sinh_arcsinh") &&
    family$link == "identity" &&
    family$dispersion != "fixed" &&
    is.null(c(arrays$bounds, arrays$random, arrays$dispersion_columns)) &&
    !anyDuplicated(part$patients)
}

# The families in which a rival tries a normal outcome, as features. NULL stands
# for the outcome as it is.
margin_features <- function(part) {
  is_positive <- all(part$arrays$y > 0, part$arrays$offset == 0)
  c(
    list(NULL, family_feature("sinh_arcsinh")),
    if (is_positive) {
      lapply(c("gaussian", "sinh_arcsinh"), family_feature, logged = TRUE)
    }
  )
}
