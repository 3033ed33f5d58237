#' Fit a mixture of generalized linear models
#'
#' Fits `m` hidden subgroups, in which the effects of some covariates differ and
#' those of others are shared. The search depends on no seed, so the same
#' data always give the same fit. To choose `m`, use [emtest()].
#'
#' @section The formula:
#' In `y ~ x | z` the effects of `x` vary between subgroups and those of `z` are
#' shared. The columns are those that [stats::glm()] would build from both
#' parts; the bar only says which of them vary. One `.` may stand for all
#' columns that are not named elsewhere in the call.
#'
#' | formula | varies | shared |
#' |---|---|---|
#' | `y ~ x` | intercept, x | |
#' | `y ~ x \| z` | intercept, x | z |
#' | `y ~ 1 \| z` | intercept | z |
#' | `y ~ 0 + x \| z` | x | intercept, z |
#' | `y ~ 0 + x \| 0 + z` | x | z, and no intercept |
#'
#' @section Survival times:
#' With a [survival::Surv()] response and no `family`, the model is one of
#' proportional hazards, like a Cox model. [glmmix_family()] lists the
#' parametric families. In a trial, `Surv(time, status) ~ 0 + treatment | age +
#' stage` asks whether the effect of the treatment differs between subgroups.
#'
#' The status may be 0/1, 1/2 or logical, and the times may be in any unit. A
#' fit takes rounded times as exact, and [emtest()] rounds its bootstrap samples
#' as the data were rounded.
#'
#' `Surv(entry, exit, status)` gives delayed entry, as when a cohort is followed
#' by age. Each patient's likelihood is then divided by the mixture's survival
#' at entry. Subgroups that die early are less often seen, so `proportions` are
#' the shares among those who entered. The membership logits and [predict()]
#' refer to time 0; divide a survival by that at an earlier time to start from
#' there. Residuals and [simulate()], unlike fitted values, are those of a
#' patient who was alive at entry. Each patient must have one row. Give `id` to
#' have that checked: without it, split rows are recognised only by their times.
#' `random`, [cv_glmmix()] and studies of such a fit are refused.
#'
#' Covariates that change with time, competing risks, `strata()` and `cluster()`
#' are refused, each with a way out. `vignette("survival")` has examples, and
#' says how little power a trial may have.
#'
#' @section Censored responses:
#' A value below a detection limit, or at the top of a scale, is only known to
#' lie beyond that limit. Give such a response as a [survival::Surv()], and name
#' a continuous `family`. With `gaussian` this is the tobit model.
#'
#' | The response is | Write |
#' |---|---|
#' | at least 2, for anything lower too | `Surv(y, y > 2, type = "left")` |
#' | at most 100, for anything higher too | `Surv(y, y < 100)` |
#' | between bounds, `NA` for none | `Surv(lower, upper, type = "interval2")` |
#'
#' [emtest()] takes floors and ceilings, but no row with two different bounds.
#' If laboratories have their own limits, put the laboratory in the model, so
#' that the bootstrap and [simulate()] can keep each one's limit.
#'
#' @section Repeated measures:
#' `id` keeps the rows of a patient in one subgroup. Patients also differ by
#' degrees, and `random` adds that: normal random effects within each subgroup,
#' with a covariance that the subgroups share. This is a latent class mixed
#' model. Without `random`, gradual differences pass for more subgroups, and
#' standard errors ignore the correlation of a patient's rows.
#'
#' | In lme4 | Here |
#' |---|---|
#' | `(1 \| patient)` | `id = patient, random = ~ 1` |
#' | `(time \| patient)` | `id = patient, random = ~ time` |
#'
#' A Gaussian response with the identity link and no censoring can have up
#' to 20 random effects. Other models can have one random effect, which is
#' integrated by adaptive quadrature. Visits may be unbalanced, and an id may
#' have a single row. Estimates are by maximum likelihood, not REML, and a
#' variance of 0 is an ordinary result. For counts, survival times, and
#' successes in several trials, `random = ~ 1` without `id` gives each row an
#' effect of its own. `vignette("outcomes")` has an example.
#'
#' @section Patients who do not respond:
#' `no_effect = ~ treated` fixes the coefficients of that varying term at 0 in
#' one subgroup, which is numbered 1. The fit prints that subgroup's share with
#' an interval. [anova()][anova.glmmix] against the fit without `no_effect`
#' tests the assumption. Both presume that the subgroups exist, so establish
#' that first with [emtest()]. A large p-value does not prove that the effect is
#' 0: look at its interval in the free fit too. A fixed coefficient has a
#' standard error of 0 and no test, and is not counted as a parameter.
#'
#' @section What is maximised:
#' The log-likelihood, less small penalties that keep the estimates finite:
#' `spread`, `membership_penalty` and `shape_penalty` (see [emtest_control()]),
#' and one on unequal variances. For the families of [stats::glm()] they vanish
#' with one subgroup, so `m = 1` gives its coefficients. [logLik()] reports the
#' log-likelihood alone.
#' Dispersions are maximum likelihood estimates. `vignette("method")` has the
#' formulas.
#'
#' @param formula A formula such as `y ~ x | z`. A binomial response may be 0/1,
#'   logical, a factor or text with two values, `cbind(successes, failures)`, or
#'   proportions with the trials in `weights`. A continuous one may be censored:
#'   see below. An ordinal one is an ordered factor or a score. For several
#'   responses, use [outcomes()] or a list of formulas.
#' @param data A data frame or list, or the [imputed] data of [mice::mice()].
#'   Without it, variables come from the formula's environment.
#' @param family A family, its function or its name: `gaussian`, `binomial`,
#'   `poisson`, `Gamma`, `inverse.gaussian`, [MASS::negative.binomial()], or
#'   one of those in [glmmix_family()], such as `"negbin"`, `"weibull"` and
#'   `"ordinal"`. The binomial links are logit, probit, cloglog and cauchit; the
#'   other families have their usual ones. `"multinomial"` is for categories
#'   without an order, and [outcomes()] describes it.
#' @param ... Options of [emtest_control()], by their full names.
#' @param m The number of subgroups, at most 20.
#' @param start Starting values, in place of the search: an earlier fit; a
#'   vector like `coef(fit)` or `coef(fit, full = TRUE)`; a matrix like
#'   `coef(fit, type = "matrix")`; or a subgroup label for each row. Unless `m`
#'   is given, a fit, a matrix or labels set it.
#' @param sigma A known `sigma`, which for the Gaussian family is the standard
#'   deviation. By default it is estimated.
#' @param variance `"unequal"` gives each subgroup its own `sigma`, `theta` or
#'   dispersion.
#' @param membership A one-sided formula for who belongs to which subgroup, as a
#'   multinomial logit against subgroup 1.
#' @param dispersion A one-sided formula for a dispersion that changes with
#'   covariates. The log of `sigma`, `theta` or the dispersion is linear in its
#'   terms, with slopes that the subgroups share. If row i is the mean of `w[i]`
#'   Gaussian values, write `dispersion = ~ offset(-0.5 * log(w))`: that is what
#'   `weights = w` means in [stats::lm()].
#' @param random A one-sided formula for the random effects of each `id`: `~ 1`
#'   for an intercept, or `~ time` for an intercept and a slope.
#' @param no_effect A one-sided formula of varying terms that have no effect in
#'   one subgroup. See below.
#' @param id A column whose rows with the same value share a subgroup, such as
#'   the visits of one patient. Standard errors and [BIC()] then count ids.
#'   Membership covariates must be constant within an id. If the patients are
#'   numbered afresh at each site, write `id = site/patient`.
#' @param weights Frequencies: a weight of 3 equals the row three times, in
#'   every estimate and in [nobs()]. They are never the precisions that
#'   [stats::glm()] takes for a Gaussian response, and with a continuous family
#'   they bring a warning. So do weights that look like a survey's. They are
#'   numbers of trials only when a binomial response has a value strictly
#'   between 0 and 1.
#' @param offset,subset,na.action,contrasts As in [stats::glm()].
#' @param dependence How several [outcomes()] depend on each other within a
#'   subgroup: `"none"`, which is the default, `"correlated"`, or a list.
#' @param control Options, from [emtest_control()].
#'
#' @return A list of class `glmmix`, which can be saved with [saveRDS()].
#'   Subgroups are numbered from largest to smallest, after any with
#'   `no_effect`, and [reorder()][reorder.glmmix] renumbers them.
#'   Use the methods for most
#'   purposes; these elements are stable too:
#' * `m`: the number of subgroups.
#' * `proportions`: their shares, averaged over the patients.
#' * `converged`: whether the search ended at a maximum.
#' * `objective`: the penalised log-likelihood that was maximised.
#' * `call`, `model` (the model frame) and `format_version`.
#'
#' @section Functions of other packages:
#' Each of these has been tested on a fit. They take a test from [emtest()] too.
#'
# nolint start: line_length_linter. A row of a table is one line.
#' | Package | Works | Refused |
#' |---|---|---|
#' | stats | `AIC()`, `BIC()`, [anova() and drop1()][anova.glmmix], `df.residual()`, `model.matrix()`, `weights()` | `anova()` between numbers of subgroups, `deviance()`, `hatvalues()`, `step()` |
#' | sandwich | `sandwich()`, `vcovCL()`, `vcovHC()` of type HC0 or HC1 | `vcovBS()`, other types of `vcovHC()` |
#' | lmtest | `coeftest()`, `coefci()`; `lrtest()` and `waldtest()` between fits with the same `m` | Those two between numbers of subgroups; `bptest()`, `dwtest()`, `resettest()` and other tests for linear models |
#' | car | `Anova()`, `deltaMethod()`, `linearHypothesis()` | `Boot()`, `vif()` |
#' | mice, mitml, mitools | `pool()` and others: see [imputed] | Fits with different `m`; `D3()` |
#' | emmeans, marginaleffects | See [marginal] | Other covariances than the fit's own |
#' | insight | `get_data()`, `get_parameters()`, `get_varcov()`, `find_predictors()` and the like | `get_deviance()`, `get_predicted()` |
#' | parameters | `model_parameters()`, `ci()`, `p_value()`, `standard_error()` | Their options for standardising, resampling and robust errors; imputed fits |
#' | performance | `rmse()` | `check_collinearity()`, `check_overdispersion()`, `check_singularity()`, `check_zeroinflation()`, `r2()` |
# nolint end
#'
#' `Anova()` gives Wald tests that a term has no effect in any subgroup.
#' `pool()` gives a row for each coefficient, named as by [coef()]. If the
#' imputations number their subgroups differently, it renumbers them to match
#' the first, and warns.
#'
#' @section Errors and warnings:
#' Errors inherit from `emtest_error` and warnings from `emtest_warning`, each
#' with a further class for its cause. `vignette("results")` says what each
#' warning asks of you.
#'
#' @seealso [summary.glmmix()], [coef.glmmix()], [predict.glmmix()],
#'   [describe_subgroups()], [ranef.glmmix()], [plot.glmmix()] and
#'   [tidy.glmmix()].
#' @examples
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson, m = 2)
#' fit
#' summary(fit)
#'
#' # Simulated: 60% of patients do not respond to a treatment.
#' set.seed(1)
#' trial <- data.frame(treated = rep(0:1, 200), responds = runif(400) < 0.4)
#' trial$y <- rnorm(400, 4 * trial$treated * trial$responds)
#' free <- glmmix(y ~ 0 + treated | 1, trial)
#' restricted <- update(free, no_effect = ~ treated)
#' restricted
#' anova(restricted, free)
#'
#' # Stopping distances vary more at higher speeds.
#' glmmix(dist ~ speed, cars, m = 1, dispersion = ~ log(speed))
#'
#' # Eruptions of up to two minutes, treated as censored.
#' glmmix(
#'   survival::Surv(pmax(duration, 2), duration > 2, type = "left") ~
#'     1 | waiting,
#'   data = MASS::geyser, family = gaussian
#' )
#' @export
glmmix <- function(
  formula,
  data,
  family = gaussian,
  ...,
  m = 2,
  start = NULL,
  sigma = NULL,
  variance = c("equal", "unequal"),
  membership = NULL,
  dispersion = NULL,
  random = NULL,
  no_effect = NULL,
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
  control <- merge_control(control, list(...), glmmix)
  arguments <- given_arguments(environment())
  given <- if (!missing(m)) check_count(m, "m", most = 20)
  fit <- function(call, design) {
    fit_with <- if (has_outcomes(design)) fit_outcomes else fit_mixture
    fit_with(call, design, control, given, start, no_effect)
  }
  analyse_call(call, arguments, fit, imputed_fits)
}

# `m` is NULL unless the user gave it.
fit_mixture <- function(call, design, control, m, start, no_effect) {
  control <- resolve_control(control, design)
  part <- only_part(design)
  start <- read_start(start, part, m)
  m <- check_count(start$subgroups %||% m %||% 2, "m", most = 20)
  check_capacity(design, m)
  restriction <- read_no_effect(no_effect, part, m)

  reports <- grow_reports(design, control, list(), if (is.null(start)) m else 1)
  report <- if (is.null(start)) {
    reports[[m]]
  } else {
    call_core(
      core_refine,
      design,
      control,
      complete_start(start, part, reports[[1]])
    )
  }
  report <- restricted_report(
    report,
    design,
    control,
    restriction$columns,
    fit_starts = if (is.null(start)) core_options(control)$fit_starts else 0L
  )
  call <- portable_call(call, "glmmix", part$spec)
  call <- with_arguments(call, list(no_effect = bare_formula(no_effect)))
  fit <- new_glmmix(
    report,
    reports[[1]],
    design,
    control,
    call,
    data_notes(design),
    restriction
  )
  raise_notes(fit$notes)
  fit
}
