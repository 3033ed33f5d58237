# The laws of a response, in the form that the core reads: its family, and each
# row's predictors in each subgroup. Every matrix is rows by subgroups.

# For successes the means are probabilities, and the variances those of the
# proportion. Both are NA where a mean is out of the family's range.
law_means <- function(laws) {
  core_value(core_means(laws))
}

law_variances <- function(laws) {
  core_value(core_variances(laws))
}

# The slopes of the means in the linear predictor, the log dispersion if the
# family has one, and each of its shapes.
law_mean_slopes <- function(laws) {
  core_value(core_mean_slopes(laws))
}

# The probability of a response above `lower`, and at most `upper`.
law_probabilities <- function(laws, lower, upper) {
  rows <- nrow(laws$predictor)
  bounds <- matrix(
    as.double(c(rep_len(lower, rows), rep_len(upper, rows))),
    ncol = 2
  )
  exp(core_value(core_log_probabilities(c(laws, list(bounds = bounds)))))
}

# The `posterior` probabilities, and the `log_density` of the whole mixture.
law_posteriors <- function(laws, prior, arrays) {
  given <- list(
    prior = prior,
    bounds = response_bounds(arrays),
    clusters = arrays$clusters,
    weights = arrays$weights
  )
  core_value(core_posteriors(c(laws, given)))
}

# A response for each row, from the subgroup that was `drawn` for it.
law_draws <- function(laws, drawn) {
  outcome <- core_draw(c(laws, list(drawn = drawn)))
  abort_if(
    identical(outcome$error, "numerical"),
    "numerical",
    "The parameters are too extreme to draw from."
  )
  core_value(outcome)
}

law_columns <- function(laws, columns) {
  for (name in c("predictor", "log_dispersion")) {
    laws[[name]] <- laws[[name]][, columns, drop = FALSE]
  }
  laws
}
