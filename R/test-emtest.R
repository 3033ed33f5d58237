#' Test how many subgroups a regression has
#'
#' Tests one subgroup against two, then two against four, and so on, and stops
#' at the first number that is not rejected. Each test is an *EM test* on a
#' mixture of generalized linear models. It splits every subgroup in two, refits
#' with a few steps of the EM algorithm, and asks whether the likelihood rose by
#' more than chance would give.
#'
#' A rejection says only that so few GLMs of this form do not describe the data.
#' Hidden subgroups are one cause. Skewed errors, curved effects and
#' overdispersion are others, and on real data they are more common. So each
#' rejection is followed by a second test, against a rival.
#'
#' @section The rival test:
#' The *rival* has no more subgroups than the number that was rejected, but is
#' more flexible. It starts from your model, and gains whichever of these
#' features improve its fit:
#' * curves or a jump in a covariate, products of two, and another link;
#' * skewed, heavy-tailed or flat-topped errors, and a floor or a ceiling;
#' * a spread that changes with a covariate;
#' * overdispersion and excess zeros;
#' * for survival times, another distribution, a spline baseline, a gradual
#'   frailty, and effects that change with time;
#' * with `id`, gradual differences between patients: random intercepts and
#'   slopes.
#'
#' The *challenger* is a mixture with one more subgroup. If it beats the rival
#' by more than chance would allow, that subgroup withstands the rival. Report
#' `n_robust`, the number of subgroups that do. The printed result names any
#' feature that could matter and was not tried. `vignette("results")` explains
#' how to read the answer.
#'
#' @section Three ways to a p-value:
#' The statistic depends on no seed. Its p-value does, and [set.seed()]
#' fixes it for any number of threads.
#'
#' * `"bootstrap"` draws responses from the null fit and repeats the whole
#'   computation. It stops early when the p-value is clearly large (Besag and
#'   Clifford, 1991). It covers every model, and is the one to report.
#' * `"asymptotic"` simulates the statistic's limiting distribution, for data
#'   too large to bootstrap.
#' * `"published"` is the test as Gao et al. print it, with a chi-bar-square
#'   distribution. It needs `sigma` for the Gaussian family. With more than one
#'   varying column, or a binary response, it can reject far too often.
#'
#' The last two cover the gaussian, binomial and poisson families with their
#' default links and equal variances, without `membership`, `dispersion`,
#' censoring, `id` or `random`. The printed
#' result says when a design is one in which they are known to be off.
#' `vignette("method")` has the details.
#'
#' @inheritParams glmmix
#' @inheritSection glmmix The formula
#' @inheritSection glmmix Survival times
#' @inheritSection glmmix Censored responses
#' @inheritSection glmmix Repeated measures
#' @inheritSection glmmix Errors and warnings
#' @param m0 One number of subgroups to test, at most 6. `NULL` runs the
#'   sequence.
#' @param max_m0 The last number that the sequence tests.
#' @param level A number of subgroups is rejected if its p-value is at most
#'   this.
#' @param method How to find the p-value; see below.
#' @param rivals Whether each rejection faces the rival test, which always uses
#'   the bootstrap.
#'
#' @return A list of class `glmmix_emtest`, which can be saved with [saveRDS()].
#'   [coef()], [predict()] and the other methods of a fit apply to its `fit`.
#' * `tests`: a data frame with a row for each `m0`: its `statistic`, `p.value`,
#'   the p-value's Monte Carlo standard error `mc.se`, the number of
#'   `replicates` or simulated values, and `C`.
#' * `iterations`: the `statistic` and `p.value` of each `m0` and `iteration`.
#' * `statistic`, `p.value`: those columns of `tests`.
#' * `n_robust`: the number of subgroups that withstand the rivals. It is `NA`
#'   for a single test, or with `rivals = FALSE`.
#' * `rivals`: a data frame with a row for each `m0` that faced a rival: its
#'   `statistic`, `p.value`, `mc.se` and `replicates`, and the rival's
#'   `features` in words. The p-value is `NA` if the data are too few to compare
#'   the two.
#' * `rival_fits`, `challenger_fits`: those models as [glmmix()] fits, named by
#'   `m0`. Each has a `call` that you can copy. Their random effects are normal,
#'   even where `features` names another shape for them.
#' * `n_subgroups`: the first number that the EM tests alone do not reject, or
#'   `NA` for a single test.
#' * `at_least`: whether that is only a lower bound, because every test
#'   rejected or the next could not be run.
#' * `null_statistics`: for each `m0`, the replicates' or simulated statistics.
#'   A replicate that could not be computed is `NA`, and counts as reaching the
#'   observed statistic.
#' * `fit`: the [glmmix()] fit with `n_subgroups` subgroups, or for a single
#'   test the null fit.
#' * `fits`: all fits, by their number of subgroups. `fits[[n_robust]]` is the
#'   one with the subgroups that withstand the rivals.
#' * `method`, `level`, `call` and `format_version`.
#'
#' @references
#' Gao X, Shen W, Ning J, Feng Z, Hu J. Addressing patient heterogeneity in
#' disease predictive model development. *Biometrics*. \doi{10.1111/biom.13514}
#'
#' Besag J, Clifford P (1991). Sequential Monte Carlo p-values. *Biometrika* 78,
#' 301-304.
#' @seealso [plot.glmmix_emtest()], [tidy.glmmix()].
#' @examples
#' set.seed(1)
#' emtest(dist ~ speed, cars)
#'
#' # The EM test finds two subgroups of cats, but skew explains as much.
#' cats <- emtest(Hwt ~ Bwt, MASS::cats, m0 = 1, replicates = 199)
#' cats
#' cats$rival_fits[[1]]
#'
#' # Does the effect of alcohol differ between hidden subgroups, given age?
#' result <- emtest(
#'   cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
#'   data = esoph, family = binomial, m0 = 1
#' )
#' summary(result)
#' @export
emtest <- function(
  formula,
  data,
  family = gaussian,
  ...,
  m0 = NULL,
  max_m0 = 4,
  level = 0.05,
  method = c("bootstrap", "asymptotic", "published"),
  rivals = method == "bootstrap",
  sigma = NULL,
  variance = c("equal", "unequal"),
  membership = NULL,
  dispersion = NULL,
  random = NULL,
  id,
  weights,
  offset,
  subset,
  na.action, # nolint: object_name_linter.
  contrasts = NULL,
  control = emtest_control()
) {
  call <- written_call(match.call(), environment(), parent.frame())
  control <- merge_control(control, list(...), emtest)
  method <- check_choice(method, "method", test_methods)
  level <- check_probability(level, "level")
  max_m0 <- check_count(max_m0, "max_m0", most = 6)
  orders <- if (is.null(m0)) {
    seq_len(max_m0)
  } else {
    check_count(m0, "m0", most = 6)
  }
  check_flag(rivals, "rivals")
  arguments <- given_arguments(environment())
  asked <- list(
    method = method,
    orders = orders,
    level = level,
    rivals = rivals,
    sequential = is.null(m0)
  )
  test <- function(call, design) {
    ladder <- climb_ladder(design, control, asked)
    result <- new_emtest(ladder, design, call, asked)
    raise_notes(unique(c(result$fit$notes, result$notes)))
    result
  }
  analyse_call(call, arguments, test, imputed_tests)
}

imputed_tests <- function(call, tests, imputed) {
  each <- function(value) unlist(lapply(tests, value))
  answers <- data.frame(
    imputation = seq_along(tests),
    p.value = each(function(test) test$p.value[1]),
    rival.p.value = each(function(test) test$rivals$p.value[1]),
    n_subgroups = each(function(test) test$n_subgroups),
    n_robust = each(function(test) test$n_robust)
  )
  structure(
    list(call = call, analyses = tests, answers = answers),
    class = "emtest_imputed"
  )
}
