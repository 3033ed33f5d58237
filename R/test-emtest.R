#' Test how many subgroups a regression has
#'
#' Tests whether one subgroup describes the data, then whether two do, and so
#' on. [supported_fit()] then gives the model to report. Each test is an *EM
#' test* on a mixture of generalized linear models. It splits every subgroup in
#' two, refits with a few steps of the EM algorithm, and asks whether the
#' likelihood rose by more than chance would give.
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
#' * a dispersion that changes with a covariate;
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
#' @section The second look, and wild rows:
#' Subgroups can differ in the level of a marker as well as in its effect, and
#' one sloping line can then pass for two. So where the EM test does not reject,
#' it is repeated with the varying covariates in `membership`, or the shared
#' ones if there are none. This *second look* can also lead to the rival test,
#' so `n_robust` can exceed `n_subgroups`.
#'
#' One typing error in the outcome can hide clear subgroups, or pass for one. So
#' if up to four outcomes lie far from all of the challenger's subgroups, the
#' tests are made again without those rows. The same goes for a repeated value
#' that lies far outside the other values of a measurement or a count, as a code
#' such as 99 does. The verdict then says that it holds without those rows, and
#' `set_aside` names them. Covariates are not checked.
#'
#' @section Many markers:
#' The more terms vary, the less power the test has for a subgroup that differs
#' in few of them. With `screen = TRUE` the terms before the bar are only
#' *candidates*. The test ranks them, lets the best one, two or four vary, or
#' all, and shares the rest. Every replicate makes that choice again, so the
#' p-value allows for it. The intercept always varies, and the columns of a
#' factor are chosen together. If all the terms do differ between subgroups,
#' screening costs some power.
#'
#' After a rejection, terms are added, dropped and swapped for correlated ones
#' in the fit with two subgroups. A term stays if it is significant at 5% after
#' Bonferroni's correction, and does more than predict the subgroup. The fits,
#' the rivals and the later tests all have the formula that results. The first
#' rival test and second look allow for the choice, and standard errors do not.
#' A term that differs only in a third subgroup can be missed.
#'
#' Without a rejection, the second look gets the one candidate that does best
#' when it both varies and predicts the subgroup. The fits then let that term
#' vary, which is no finding unless the verdict has subgroups.
#'
#' All candidates are in one model, so the data need two events, or two patients
#' with the rarer outcome, for each parameter. Imputed data cannot be screened.
#' To ask whether one effect changes with any of many markers, use
#' [effect_modifiers()].
#'
#' @section Time:
#' The first EM test gives a precise p-value. All further tests stop as soon as
#' their decision is valid (Fischer and Ramdas, 2025), so their p-values say
#' only on which side of `level` they fall. Give `replicates = 999` for precise
#' ones, and for a little more power. With `rivals = FALSE` all are precise.
#'
#' A test first tries replicates with a brief search for the maximum. It keeps
#' them only if the outcome is clear, and not if you give `replicates`.
#' `vignette("method")` has the rule, and `vignette("speed")` the times.
#'
#' The verdict comes first, and the EM tests that follow it cannot change it.
#' They often take most of the time. `complete = FALSE` leaves them out, and
#' Ctrl-C after the verdict returns the result so far.
#'
#' @section Three ways to a p-value:
#' The statistic depends on no seed. Its p-value does, and [set.seed()]
#' fixes it for any number of threads.
#'
#' * `"bootstrap"` draws responses from the null fit and repeats the whole
#'   computation. It stops early when the p-value is clearly large (Besag and
#'   Clifford, 1991). It covers every model, and is the one to report.
#' * `"asymptotic"` simulates the statistic's limiting distribution, for data
#'   too large to bootstrap. With it the rivals are off by default, so a
#'   rejection does not show subgroups.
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
#'   the bootstrap. Without it there is no second look, and no row is set aside.
#' @param complete With `FALSE`, the call ends once the verdict is settled.
#'   `n_subgroups` may then be only a lower bound.
#' @param screen With `TRUE`, the test chooses which of the terms before the bar
#'   vary; see below.
#'
#' @return A list of class `glmmix_emtest`, which can be saved with [saveRDS()].
#'   [coef()], [predict()] and the other methods of a fit apply to its `fit`,
#'   and warn if that is not the model that [supported_fit()] gives.
#' * `tests`: a data frame with a row for each `m0`: its `statistic`, `p.value`,
#'   the p-value's Monte Carlo standard error `mc.se`, the number of
#'   `replicates` or simulated values, and `C`. They are of the model as
#'   written, on all rows. A test that stopped at its decision has no `mc.se`,
#'   and its p-value is an upper bound.
#' * `membership_tests`, `retests`: the same for the second looks, and for the
#'   tests without the rows that were set aside.
#' * `set_aside`: the names of those rows. The second looks and the rivals leave
#'   them out too.
#' * `modifiers`: a data frame of each varying `term` whose effect changes with
#'   a `marker` of the model, by the test of [effect_modifiers()], with its
#'   `p.adjusted`. Only the products in the supported model are tested, and it
#'   is `NULL` if none passes.
#' * `screen`: with `screen = TRUE`, a data frame with each candidate `term`,
#'   whether it was `chosen`, and the `margin` of that decision: twice the
#'   log-likelihood, less the bars of significance, that is lost in the best fit
#'   that decides otherwise. The verdict calls the choice clear if that is at
#'   least 6 for each chosen term, and 2 for each other. It is `NA` if the test
#'   did not reject or let all terms vary, if the data are too few for the
#'   other fit, and for a term that was dropped as collinear. If rows were set
#'   aside, this is the choice without them, and `fits` have that on all rows.
#' * `iterations`: the `statistic` and `p.value` of each `m0` and `iteration`.
#'   The p-value is `NA` where a brief search settled only the last iteration.
#' * `statistic`, `p.value`: those columns of `tests`.
#' * `n_robust`: the number of subgroups that withstand the rivals. It is `NA`
#'   for a single test, or with `rivals = FALSE`.
#' * `rivals`: a data frame with a row for each `m0` that faced a rival: its
#'   `statistic`, `p.value`, `mc.se` and `replicates`, and the rival's
#'   `features` in words. The p-value is `NA` if the data are too few to compare
#'   the two, and an upper bound where there is no `mc.se`.
#' * `rival_fits`, `challenger_fits`: those models as [glmmix()] fits, named by
#'   `m0`. Each has a `call` that you can copy. Their random effects are normal,
#'   even where `features` names another shape for them.
#' * `n_subgroups`: the first number that the EM tests alone do not reject, or
#'   `NA` for a single test.
#' * `at_least`: whether that is only a lower bound, because every test
#'   rejected or the next was not run.
#' * `null_statistics`: for each `m0`, the replicates' or simulated statistics.
#'   A replicate that could not be computed is `NA`, and counts as reaching the
#'   observed statistic. Those of a brief search tend to be lower, and have
#'   the attribute `brief`.
#' * `fit`: the [glmmix()] fit with `n_subgroups` subgroups, or for a single
#'   test the null fit.
#' * `fits`: the model as written with each number of subgroups, up to the
#'   larger of `n_subgroups` and `n_robust`.
#' * `method`, `level`, `call` and `format_version`.
#'
#' @references
#' Gao X, Shen W, Ning J, Feng Z, Hu J. Addressing patient heterogeneity in
#' disease predictive model development. *Biometrics*. \doi{10.1111/biom.13514}
#'
#' Besag J, Clifford P (1991). Sequential Monte Carlo p-values. *Biometrika* 78,
#' 301-304.
#'
#' Fischer L, Ramdas A (2025). Sequential Monte Carlo testing by betting.
#' *Journal of the Royal Statistical Society B* 87, 1200-1220.
#' @seealso [supported_fit()], [plot.glmmix_emtest()], [tidy.glmmix()].
#' @examples
#' set.seed(1)
#' emtest(dist ~ speed, cars)
#'
#' # The EM test finds two subgroups of cats, but skew explains as much.
#' cats <- emtest(Hwt ~ Bwt, MASS::cats, m0 = 1, replicates = 199)
#' cats
#' supported_fit(cats)
#'
#' # Does the effect of alcohol differ between hidden subgroups, given age?
#' result <- emtest(
#'   cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
#'   data = esoph, family = binomial, m0 = 1
#' )
#' summary(result)
#'
#' # Simulated data: of eight markers, only X1 acts differently in a subgroup.
#' patients <- data.frame(matrix(rnorm(300 * 8), 300))
#' slope <- sample(c(-1, 2), 300, replace = TRUE)
#' patients$y <- rnorm(300, slope * patients$X1 + patients$X2)
#' screened <- emtest(y ~ ., patients, screen = TRUE, m0 = 1, replicates = 99)
#' screened$screen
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
  complete = TRUE,
  screen = FALSE,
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
  dependence = NULL,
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
    complete = check_flag(complete, "complete"),
    screen = check_flag(screen, "screen"),
    sequential = is.null(m0),
    supported = orders[1] == 1
  )
  abort_if(
    screen && is_imputed(arguments$data),
    "argument",
    "{.code screen = TRUE} could choose other terms in each imputation, and
     their fits could not be pooled.",
    i = "Screen each set from {.fn mice::complete}, and compare the choices."
  )
  test <- function(call, design) {
    ladder <- climb_ladder(design, control, asked)
    result <- new_emtest(ladder, main_part(design)$spec, call, asked)
    # How a rival was fitted matters only to whoever goes on to use it.
    is_rival <- identical(result$supported$m, 1L)
    notes <- verdict_notes(result, if (!is_rival) shown_fit(result))
    raise_notes(notes_without(notes, "other_maximum"))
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
