# Score tests, which pick the terms that are worth fitting in a rival.

# How much each of these features would lower AIC, by its score test.
score_gains <- function(variant, features) {
  arrays <- variant$design$arrays
  has_dispersion <- !is.null(
    family_entry(variant$design$spec$family)$dispersion_name
  )
  ones <- matrix(1, length(arrays$y))
  screens <- list(
    mean = score_screen(variant, "predictor", arrays$covariates),
    spread = if (has_dispersion) {
      score_screen(
        variant,
        "log_dispersion",
        arrays$dispersion_columns %||% ones
      )
    }
  )
  vapply(
    features,
    function(feature) {
      screen <- screens[[feature$kind]]
      columns <- feature$columns()
      if (is.null(screen) || is.null(columns)) -Inf else screen(columns)
    },
    0
  )
}

# A function that gives the score statistic of further columns in one predictor,
# less twice their number. It is a weighted regression of the rows' scores.
score_screen <- function(variant, predictor, columns) {
  arrays <- variant$design$arrays
  if (!is.null(arrays$random)) {
    return(unit_score_screen(variant, predictor, columns))
  }
  fit <- bare_variant(variant)
  prior <- prior_matrix(fit, arrays$membership)
  rows <- row_scores(fit, subgroup_laws(fit, arrays), prior, arrays, predictor)
  scores <- rows$scores
  information <- rows$information
  weights <- arrays$weights * information
  usable <- is.finite(scores + weights) & weights > 0
  root <- ifelse(usable, sqrt(weights), 0)
  residuals <- ifelse(usable, arrays$weights * scores / root, 0)
  scale <- sum((arrays$weights * scores^2)[usable]) / sum(root^2)
  if (!is_number(scale) || scale == 0) {
    return(NULL)
  }
  regression_screen(function(added) root * added, columns, residuals, scale)
}

# Each row's `scores` in one predictor, and about how much `information` it has.
row_scores <- function(fit, laws, prior, arrays, predictor) {
  arrays$clusters <- NULL
  information <- if (predictor == "predictor") {
    rowSums(prior * row_information(fit$spec$family, laws))
  } else {
    rep(1, nrow(prior))
  }
  step <- 1e-4 / sqrt(pmax(information, stats::median(information)))
  moved <- function(sign) {
    laws[[predictor]] <- laws[[predictor]] + sign * step
    law_posteriors(laws, prior, arrays)$log_density
  }
  list(scores = (moved(1) - moved(-1)) / (2 * step), information = information)
}

# The squares of `residuals` that added columns explain beyond `columns`, once
# `weigh` has been applied to both.
regression_screen <- function(weigh, columns, residuals, scale) {
  basis <- qr.Q(qr(weigh(columns), LAPACK = TRUE))
  function(added) {
    added <- weigh(added)
    rest <- added - basis %*% crossprod(basis, added)
    new <- which(colSums(rest^2) > 1e-12 * colSums(added^2))
    if (length(new) == 0) {
      return(-Inf)
    }
    regression <- stats::.lm.fit(rest[, new, drop = FALSE], residuals)
    sum(regression$effects[seq_len(regression$rank)]^2) /
      scale -
      2 * regression$rank
  }
}

# The information about the linear predictor, but for a constant factor.
row_information <- function(family, laws) {
  if (is_time(family) || is_ordinal(family)) {
    return(exp(-2 * laws$log_dispersion))
  }
  variances <- if (has_sigma(family)) {
    exp(2 * laws$log_dispersion)
  } else {
    law_variances(laws)
  }
  if (family$link == "identity") {
    1 / variances
  } else {
    law_mean_slopes(laws)[[1]]^2 / variances
  }
}
