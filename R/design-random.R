# Which designs can have random effects.

most_effects <- 20

check_random_effects <- function(arrays, spec) {
  if (is.null(arrays$random)) {
    return(invisible())
  }
  refuse <- function(...) {
    abort_emtest("random", ..., .envir = parent.frame())
  }
  family <- spec$family
  effects <- ncol(arrays$random)
  if (effects == 0) {
    refuse("The columns of {.arg random} are 0 in every row.")
  }
  if (effects > most_effects) {
    refuse(
      "{.arg random} has {effects} columns, and the limit is {most_effects}.",
      i = "Each pair of them has a covariance. If a factor names the patients,
           give it as {.arg id}, with {.code random = ~ 1}."
    )
  }
  if (effects > 1 && !is_linear_mixed(spec)) {
    refuse(
      "Random slopes need the gaussian family with the identity link, and a
       response that is not censored.",
      i = "Use {.code random = ~ 1}."
    )
  }
  if (link_has_edge(family)) {
    refuse(
      "A normal random effect would take the mean out of the range of the
       {family$link} link.",
      i = "Use the log link."
    )
  }
  noisy <- !response_kind(family)$takes_row_effects(arrays)
  if (noisy && is.null(arrays$clusters)) {
    refuse(
      "{.arg random} needs {.arg id}, to say which rows share their effects.",
      i = "Write, for example, {.code id = patient, random = ~ 1}."
    )
  }
  if (noisy && !core_value(core_determines_covariance(arrays))) {
    refuse(
      "These data cannot determine the covariance of the random effects.",
      i = "Some ids need more rows than there are effects, and a term of
           {.arg random} must change within ids."
    )
  }
}

# Whether the random effects can shift all rows of an id alike.
has_random_intercept <- function(arrays) {
  !is.null(arrays$random) &&
    max(abs(
      stats::.lm.fit(arrays$random, rep(1, nrow(arrays$random)))$residuals
    )) <
      1e-6
}

random_names <- function(spec) {
  columns <- spec$random$columns
  as.character(columns$name[!as.logical(columns$aliased)])
}
