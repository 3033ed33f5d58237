#' Summarise a fitted mixture
#'
#' Gives each subgroup's coefficients beside those of one GLM for everyone, the
#' shared effects, the subgroups' sizes, and a Wald test of whether each varying
#' term differs between subgroups.
#'
#' All of it takes the number of subgroups as known. In particular the Wald
#' tests are no evidence that subgroups exist: that is what [emtest()] tests.
#'
#' @param object A fit from [glmmix()].
#' @param x A fit or its summary.
#' @param digits The significant digits to print.
#' @param ... Unused.
#' @return A list of class `summary.glmmix`:
#' * `coefficients`: a matrix of estimates, standard errors, z values and
#'   p-values, lined up with [coef()].
#' * `one_group`: the estimates of one GLM, by term.
#' * `subgroups`: a data frame of each subgroup's `proportion` with its
#'   `std.error`, and its `size`: the rows or ids most likely to be in it.
#' * `no_effect`: for a fit with `no_effect`, that subgroup's row of the same,
#'   with 95% limits from the logit scale unless the share is ambiguous.
#' * `dispersion`: a data frame of the estimated sigma, theta or dispersion and
#'   any shapes, with their standard errors; without rows if there is none.
#' * `dispersion_effects`: like `coefficients`, for the effects of a
#'   `dispersion` formula on the log of the dispersion.
#' * `random`: a data frame of the standard deviations and correlations of any
#'   random effects. One at the end of its range has no standard error.
#' * `thresholds`: for the ordinal family, the thresholds after the first, which
#'   is 0, with their standard errors.
#' * `ratios`: for a survival family, a data frame of hazard ratios or time
#'   ratios, and for the Weibull and exponential of both, with 95% intervals.
#'   For the ordinal logit it has the odds ratios of a higher category.
#' * `membership`: like `coefficients`, for the logits against subgroup 1.
#' * `heterogeneity`: a data frame with the Wald test of each varying term.
#' * `alternatives`: a list of the very different fits, if any, that are about
#'   as good. Each has the `gap` by which its penalised log-likelihood is lower
#'   (less than 3), its `proportions`, its `coefficients`, and the names of
#'   those that `changed` by more than three standard errors. These get no
#'   Wald test or interval. To see such a fit in full, give its
#'   `coefficients` to [update()] as `start`.
#' * `criteria`: `logLik`, `df`, `AIC`, `BIC`, `ICL`, `entropy` and `SABIC`. ICL
#'   is BIC plus twice the entropy of the posteriors. SABIC is the
#'   sample-size-adjusted BIC of Mplus, with (n + 2) / 24 in place of n. The
#'   `entropy` shown is relative: 1 when every patient is classified with
#'   certainty, and 0 when the posteriors are uniform.
#' @examples
#' summary(glmmix(breaks ~ tension | wool, warpbreaks, poisson))
#' @export
summary.glmmix <- function(object, ...) {
  object <- current(object)
  arrays <- fit_arrays(object)
  posterior <- posterior_matrix(object, arrays)
  table <- coefficient_table(object, full = TRUE)
  tests <- wald_matrix(table)
  one_group <- parameter_table(object$spec, 1)
  one_group <- one_group[!one_group$block %in% nuisance_blocks, ]

  summary <- list(
    fit = object,
    coefficients = tests[
      table$block %in% c("varying", "shared"),
      ,
      drop = FALSE
    ],
    one_group = stats::setNames(
      object$one_group$parameters[one_group$position],
      one_group$term
    ),
    subgroups = subgroup_table(object, arrays, posterior),
    dispersion = dispersion_table(object, table),
    dispersion_effects = tests[
      table$block == "dispersion_effect",
      ,
      drop = FALSE
    ],
    random = random_table(object),
    thresholds = tests[
      table$block == "baseline" & kind_of(object)$shows_baseline,
      1:2,
      drop = FALSE
    ],
    ratios = ratio_table(object),
    membership = tests[table$block == "membership", , drop = FALSE],
    heterogeneity = heterogeneity_tests(object),
    alternatives = alternative_summaries(object),
    criteria = fit_criteria(object, arrays, posterior)
  )
  summary$no_effect <- no_effect_share(object, summary$subgroups)
  structure(summary, class = "summary.glmmix")
}

wald_matrix <- function(table) {
  structure(
    as.matrix(table[c("estimate", "std.error", "statistic", "p.value")]),
    dimnames = list(
      table$name,
      c("Estimate", "Std. Error", "z value", "Pr(>|z|)")
    )
  )
}

# The dispersions and shapes on their own scales, by the delta method.
dispersion_table <- function(fit, table) {
  transforms <- c(
    rep("log", sum(table$block == "dispersion")),
    free_shapes(fit$spec$family)$transform
  )
  table <- table[table$block %in% c("dispersion", "shape"), ]
  is_logit <- transforms == "logit"
  value <- ifelse(transforms == "log", exp(table$estimate), table$estimate)
  value[is_logit] <- stats::plogis(value[is_logit])
  slope <- ifelse(transforms == "identity", 1, value * (1 - is_logit * value))
  data.frame(
    estimate = as.double(value),
    std.error = slope * table$std.error,
    row.names = sub("^log(it)?\\((.*)\\)", "\\2", table$name)
  )
}

subgroup_table <- function(fit, arrays, posterior) {
  weights <- unit_weights(arrays)
  subgroups <- seq_len(fit$m)
  shares <- function(fit) {
    drop(proportions(weights) %*% prior_matrix(fit, arrays))
  }
  class <- max.col(posterior, "first")
  data.frame(
    subgroup = subgroups,
    proportion = fit$proportions,
    std.error = numerical_se(fit, shares),
    size = drop(weights %*% outer(class, subgroups, "=="))
  )
}

# The share of any subgroup without an effect. A summary has the `subgroups`.
no_effect_share <- function(fit, subgroups = NULL) {
  if (is.null(fit$no_effect)) {
    return(NULL)
  }
  if (is.null(subgroups)) {
    arrays <- fit_arrays(fit)
    subgroups <- subgroup_table(fit, arrays, posterior_matrix(fit, arrays))
  }
  share <- subgroups[fit$no_effect$subgroup, 1:3]
  limits <- wald_limits(share$proportion, share$std.error, 0.95, "logit")
  if (any(fit$ambiguous[block_positions(fit, "membership")])) {
    limits[] <- NA_real_
  }
  data.frame(
    share,
    conf.low = limits$lwr,
    conf.high = limits$upr,
    row.names = NULL
  )
}

fit_criteria <- function(
  fit,
  arrays = fit_arrays(fit),
  posterior = posterior_matrix(fit, arrays)
) {
  entropy <- -sum(
    unit_weights(arrays) * posterior * log(pmax(posterior, 1e-300))
  )
  loglik <- logLik(fit)
  c(
    logLik = c(loglik),
    df = attr(loglik, "df"),
    AIC = stats::AIC(loglik),
    BIC = stats::BIC(loglik),
    ICL = stats::BIC(loglik) + 2 * entropy,
    entropy = if (fit$m > 1) 1 - entropy / (fit$units * log(fit$m)) else NA,
    SABIC = stats::AIC(loglik, k = log((fit$units + 2) / 24))
  )
}

# For each varying term, whether all its coefficients are equal in all
# subgroups.
heterogeneity_tests <- function(fit) {
  columns <- fit$spec$outcome$columns
  term <- columns$term[columns$varying & !columns$aliased]
  labels <- c("(Intercept)", attr(terms(fit), "term.labels"))
  positions <- matrix(block_positions(fit, "varying"), ncol = fit$m)
  tested <- if (fit$m > 1) unique(term) else integer()
  wald <- function(one) {
    own <- positions[term == one, , drop = FALSE]
    if (!all(fit$identified[own]) || any(fit$ambiguous[own])) {
      return(NA_real_)
    }
    contrast <- cbind(-1, diag(fit$m - 1)) %x% diag(nrow(own))
    difference <- contrast %*% fit$estimates[own]
    covariance <- contrast %*% fit$covariance[own, own] %*% t(contrast)
    wald_statistic(difference, covariance)
  }
  statistic <- vapply(tested, wald, 0)
  df <- (fit$m - 1) * vapply(tested, function(one) sum(term == one), 0)
  data.frame(
    term = labels[tested + 1],
    statistic = statistic,
    df = df,
    p.value = stats::pchisq(statistic, df, lower.tail = FALSE)
  )
}
