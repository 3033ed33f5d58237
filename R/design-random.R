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
  if (noisy && !identifies_covariance(arrays)) {
    refuse(
      "These data cannot determine the covariance of the random effects.",
      i = "Some ids need more rows than there are effects, and a term of
           {.arg random} must change within ids."
    )
  }
}

# Whether the matrices Z G Z' + s I of all ids determine G and s. The sums of
# their squares are a quadratic form in those, built from each id's Z'Z.
identifies_covariance <- function(arrays) {
  columns <- qr.Q(qr(arrays$random, LAPACK = TRUE))
  count <- ncol(columns)
  a <- rep(seq_len(count), count)
  b <- rep(seq_len(count), each = count)
  products <- rowsum(arrays$weights * column_products(columns), arrays$clusters)
  paired <- array(crossprod(products), rep(count, 4))
  form <- matrix(aperm(paired, c(1, 3, 2, 4)), count^2)
  form <- rbind(
    cbind(form, colSums(products)),
    c(colSums(products), sum(arrays$weights))
  )
  entries <- c(which(a <= b), count^2 + 1)
  symmetric <- diag(count^2 + 1)[, entries] +
    diag(count^2 + 1)[, c((a - 1) * count + b, count^2 + 1)[entries]]
  form <- crossprod(symmetric, form %*% symmetric)
  all(diag(form) > 1e-14 * max(diag(form)[-length(entries)])) &&
    min(eigen(stats::cov2cor(form), symmetric = TRUE)$values) > 1e-10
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
