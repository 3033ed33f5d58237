# Tests between nested fits of imputed data. Those of mice match coefficients by
# name, so they misread an effect that varies in one model and is shared in the
# other.

#' @rdname imputed
#' @param object The result of [glmmix()] or [emtest()] for imputed data.
#' @param method,use The pooled test, as in [mice::D1()], [mice::D2()] and
#'   [mice::D3()].
#' @export
anova.glmmix_imputed <- function(object, ..., method = "D1", use = "wald") {
  method <- check_choice(method, "method", c("D1", "D2", "D3"))
  use <- check_choice(use, "use", c("wald", "likelihood"))
  lapply(c("mice", "mitml"), check_installed)
  models <- lapply(list(object, ...), function(model) {
    if (is.list(model) && is_mixture(model$analyses[[1]])) {
      lined_up_fits(model$analyses)
    }
  })
  counts <- lengths(models)
  abort_if(
    length(models) < 2 || any(counts != counts[1]) || counts[1] < 2,
    "method",
    "{.fn anova} compares two or more models of the same imputations."
  )
  names(models) <- seq_along(models)
  firsts <- lapply(models, `[[`, 1)
  rlang::exec(check_same_subgroups, !!!unname(firsts))
  order <- order(-vapply(firsts, estimated_count, 0L))
  models <- models[order]
  tests <- Map(pooled_test, models[-1], utils::head(models, -1), method, use)
  names(tests) <- paste(utils::head(order, -1), order[-1], sep = " ~~ ")
  result <- list(
    call = match.call(),
    out = tests,
    formulas = lapply(firsts[order], function(fit) fit$spec$formula),
    m = counts[[1]],
    method = method,
    use = use
  )
  structure(result, class = "mice.anova")
}

# `result` has the F statistic, its two degrees of freedom, its p-value, and the
# relative increase in variance.
pooled_test <- function(smaller, larger, method, use) {
  Map(check_nested, smaller, larger)
  df <- estimated_count(larger[[1]]) - estimated_count(smaller[[1]])
  abort_if(
    df == 0,
    "method",
    "These are the same model, so they have no test."
  )
  objectives <- function(fits) vapply(fits, `[[`, 0, "objective")
  warn_if_smaller_is_better(objectives(larger) - objectives(smaller))
  complete_df <- if (method == "D1") df.residual(larger[[1]])
  result <- if (method == "D3") {
    pooled_ratio_test(smaller, larger, df)
  } else if (method == "D2" && use == "likelihood") {
    mitml::testModels(larger, smaller, "D2", use)$test
  } else {
    restricted <- restricted_estimates(smaller, larger)
    pooled_wald(restricted$values, restricted$covariances, method, complete_df)
  }
  list(result = result, dfcom = as.double(complete_df %||% NA))
}

# For each imputation, the combinations of the larger model's estimates that are
# 0 in the smaller one.
restricted_estimates <- function(smaller, larger) {
  abort_if(
    !is.null(smaller[[1]]$no_effect) || !is.null(larger[[1]]$no_effect),
    "method",
    "Fits with {.arg no_effect} have no pooled Wald test.",
    i = "Pool the likelihood ratios with {.code method = \"D3\"}."
  )
  spaces <- lapply(Map(embedding, smaller, larger), qr)
  first <- qr.Q(spaces[[1]], complete = TRUE)
  first <- first[, -seq_len(spaces[[1]]$rank), drop = FALSE]
  # A basis such as ns(x, 3) differs a little between imputations.
  contrasts <- lapply(spaces, qr.resid, first)
  is_doubtful <- function(fit, contrast) {
    any(abs(contrast[fit$ambiguous | !fit$identified, ]) > 1e-8)
  }
  abort_if(
    any(mapply(is_doubtful, larger, contrasts)),
    "method",
    "A tested coefficient is ambiguous in some imputation, or has no standard
     error.",
    i = "Pool the likelihood ratios with
         {.code method = \"D2\", use = \"likelihood\"}."
  )
  list(
    values = Map(function(fit, r) fit$estimates %*% r, larger, contrasts),
    covariances = Map(
      function(fit, r) crossprod(r, fit$covariance %*% r),
      larger,
      contrasts
    )
  )
}

# The matrix that takes the estimates of a model to those of a larger one that
# give the same likelihood.
embedding <- function(small, large) {
  fits <- list(small, large)
  arrays <- lapply(fits, function(fit) fit_arrays(fit))
  map <- matrix(0, length(large$estimates), length(small$estimates))
  # `positions(fit)` are the parameters that go with the columns of one part.
  place <- function(set, positions) {
    columns <- lapply(arrays, function(own) {
      own[[set]] %||% matrix(1, length(own$y))
    })
    at <- lapply(fits, positions)
    # A dispersion that is known has no parameter for its intercept.
    has <- lapply(at, function(at) !is.na(at))
    map[at[[2]][has[[2]]], at[[1]][has[[1]]]] <<-
      qr.coef(qr(columns[[2]]), columns[[1]])[has[[2]], has[[1]]]
  }
  own <- function(fit, block, subgroup, count = fit$m) {
    matrix(block_positions(fit, block), ncol = count)[, subgroup]
  }
  for (k in seq_len(small$m)) {
    place("covariates", function(fit) {
      c(own(fit, "varying", k), block_positions(fit, "shared"))
    })
    place("dispersion_columns", function(fit) {
      intercepts <- block_positions(fit, "dispersion")
      c(
        intercepts[if (length(intercepts) > 1) k else 1],
        block_positions(fit, "dispersion_effect")
      )
    })
    if (k > 1) {
      place("membership", function(fit) {
        own(fit, "membership", k - 1, fit$m - 1)
      })
    }
  }
  for (block in c("shape", "baseline", "random")) {
    map[cbind(block_positions(large, block), block_positions(small, block))] <-
      1
  }
  map
}

# The likelihood ratio test of Meng and Rubin (1992), which compares the ratios
# at each imputation's estimates with those at their means.
pooled_ratio_test <- function(smaller, larger, df) {
  own <- function(fits) mean(vapply(fits, `[[`, 0, "loglik"))
  pooled <- function(fits) {
    estimates <- mean_of(lapply(fits, `[[`, "estimates"))
    mean(vapply(fits, loglik_at, 0, estimates))
  }
  ratio <- max(2 * (pooled(larger) - pooled(smaller)), 0)
  count <- length(larger)
  spare <- df * (count - 1)
  lost <- 2 * (own(larger) - own(smaller)) - ratio
  increase <- max((count + 1) / spare * lost, 0)
  statistic <- ratio / (df * (1 + increase))
  second_df <- if (spare > 4) {
    4 + (spare - 4) * (1 + (1 - 2 / spare) / increase)^2
  } else {
    spare * (1 + 1 / df) * (1 + 1 / increase)^2 / 2
  }
  p_value <- stats::pf(statistic, df, second_df, lower.tail = FALSE)
  c(statistic, df, second_df, p_value, increase)
}

loglik_at <- function(fit, estimates) {
  arrays <- fit_arrays(fit)
  fit$estimates <- estimates
  sum(unit_frequencies(arrays) * unit_log_densities(fit, arrays))
}
