#' Does an effect change with a measured marker?
#'
#' Tests whether the effects before the bar, such as that of a treatment, change
#' with any of many markers, and says with which. It fits no mixture. Ask this
#' before you look for hidden subgroups with [emtest()].
#'
#' @section Method:
#' 1. A numeric or ordered marker is replaced by the normal scores of its ranks,
#'    and any other by the indicators of its levels.
#' 2. The markers' own effects on the outcome, straight or curved, join the
#'    model one by one while AIC falls, up to one coefficient for ten patients
#'    or events.
#' 3. Each marker gets the score statistic of its product with the treatment,
#'    with a robust variance. The treatment enters as its residual on the
#'    model's other columns. Several products, as of a factor, are made
#'    uncorrelated and share one robust scale.
#' 4. The overall test takes the smallest p-value among the sums of the 1, 2,
#'    4, ... largest statistics, and the quadratic form of all scores. So it has
#'    power whether one marker matters or many.
#' 5. The p-values come from flipping the signs of the patients' scores at
#'    random (Hemerik, Goeman and Finos, 2020). The same flips adjust each
#'    marker's p-value for the others, by the step-down of Westfall and Young
#'    (1993). Call [set.seed()] first to get the same ones again.
#'
#' `vignette("validation")` gives the level and the power.
#'
#' @section When the treatment must be randomised:
#' If it is, and the markers were measured before it, the test holds its level
#' with unequal arms, unequal variances, and prognostic effects that the model
#' lacks. If it is not, the model must be right about the effects of all
#' confounders: a curve that it lacks can pass for a changing effect. There is a
#' warning when the treatment is related to a marker.
#'
#' @section Reading the result:
#' The effect is that on the scale of the link. A constant odds ratio is no
#' constant difference in risk, and the test does not report it. For survival
#' times, a hazard ratio that changes with time can seem to change with a marker
#' that predicts early events.
#'
#' A marker that is correlated with a true modifier also predicts the effect,
#' and can be named. The overall test can reject when no single marker stands
#' out, and the other way round.
#'
#' The test looks for a trend along a numeric marker. For an effect that is
#' largest in the middle, add a marker such as `abs(age - 60)`.
#'
#' A patient whose marker is missing stays in the analysis, with that marker's
#' mean score.
#'
#' @inheritParams glmmix
#' @param formula A formula such as `y ~ treated | age + stage`. The terms
#'   before the bar have the effects in question; a factor may have several
#'   arms. Those after it are adjusted for.
#' @param data A data frame or list.
#' @param markers A one-sided formula. A `.` stands for every column but those
#'   of the outcome, the terms before the bar, and `id`, `weights` and `offset`.
#'   The baseline of a change score is a marker if it also stands after the bar.
#'   Leave out anything that was measured after the treatment began, as in
#'   `~ . - dropout`.
#' @param ... Options of [emtest_control()], by their full names. `draws` is the
#'   number of sign flips. The methods take none.
#' @param id A column whose rows with the same value belong to one patient. The
#'   test allows for any correlation among them.
#' @return A list of class `effect_modifiers`, with methods for `print()`,
#'   `summary()`, which prints all markers, `tidy()` and
#'   [plot()][plot.effect_modifiers]:
#' * `p.value` and `mc.se`: the overall p-value, and its Monte Carlo error.
#' * `markers`: a data frame with the strongest marker first, which `tidy()`
#'   gives too. It has each `marker`, its `statistic` and `df`, its own
#'   `p.value`, and `p.adjusted`, which allows for the others.
#' * `adjusted_for`: the markers whose own effects joined the model.
#' * `fit`: the model as written, with one subgroup.
#' @references Hemerik, Goeman and Finos (2020). Robust testing in generalized
#'   linear models by sign flipping score contributions. *Journal of the Royal
#'   Statistical Society B* 82, 841-864.
#'
#'   Westfall and Young (1993). *Resampling-Based Multiple Testing*. Wiley.
#' @examples
#' # Deaths in a randomised trial of chemotherapy for colon cancer.
#' deaths <- subset(survival::colon, etype == 2 & rx != "Lev")
#' set.seed(1)
#' result <- effect_modifiers(
#'   survival::Surv(time, status) ~ rx,
#'   deaths,
#'   markers = ~ sex + age + obstruct + adhere + nodes + differ + extent + surg
#' )
#' result
#' plot(result)
#' @export
effect_modifiers <- function(
  formula,
  data,
  family = gaussian,
  markers = ~.,
  ...,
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
  control <- merge_control(control, list(...), effect_modifiers)
  arguments <- given_arguments(environment())
  extras <- column_expressions(call, arguments$data)
  check_one_outcome(arguments, "effect_modifiers")
  design <- new_design(arguments, extras)
  part <- only_part(design)
  check_whole_weights(part)
  treated <- treatment_columns(part$spec)
  abort_if(
    !any(treated),
    "formula",
    "The formula has no effect before its bar that could change.",
    i = "Write {.code y ~ treated | age}."
  )
  parts <- formula_parts(part$spec$formula)
  values <- evaluate_markers(
    markers,
    check_data(arguments$data),
    c(
      setdiff(all.vars(parts$response), all.vars(parts$shared)),
      all.vars(parts$varying)
    ),
    named_in(extras[names(extras) != "subset"], all.vars),
    part$frame
  )

  fit <- one_group_fit(call, design, control)
  found <- test_modifiers(design, control, treated, values, draw_seed())
  abort_if(
    is.null(found),
    "variable",
    "No marker can be tested.",
    i = untestable_advice
  )
  call <- portable_call(call, "effect_modifiers", part$spec)
  if (!is.null(call$markers)) {
    call$markers <- bare_formula(markers)
  }
  result <- list(
    format_version = format_version,
    call = call,
    p.value = found$p.value,
    mc.se = sqrt(found$p.value * (1 - found$p.value) / control$draws),
    markers = found$markers,
    adjusted_for = found$adjusted$markers,
    fit = fit,
    values = values[found$markers$marker],
    adjustment = unname(found$adjusted$columns),
    # The flips allow for any correlation within an id.
    notes = c(
      notes_without(fit$notes, "correlated_rows"),
      modifier_notes(found, part)
    )
  )
  raise_notes(result$notes)
  structure(result, class = "effect_modifiers")
}

# Which of the core's columns stand before the bar, but for the intercept.
treatment_columns <- function(spec) {
  columns <- spec$outcome$columns
  (columns$varying & columns$term > 0)[kept_columns(columns)]
}

one_group_fit <- function(call, design, control) {
  check_capacity(design, 1)
  control <- resolve_control(control, design)
  report <- grow_reports(design, control, list(), 1)[[1]]
  call <- portable_call(call, "glmmix", only_part(design)$spec)
  call <- with_arguments(call, list(markers = NULL, m = 1))
  fit <- new_glmmix(report, report, design, control, call, data_notes(design))
  abort_if(
    !report$converged,
    "convergence",
    "The model has no maximum that could be found, so it has no test."
  )
  fit
}

untestable_advice <- "A marker must vary within the arms, have at most
                      {most_marker_levels} levels, and have no product with the
                      treatment in the model."

modifier_notes <- function(found, part) {
  size <- informative_size(part)
  c(
    note_if(
      length(found$untested) > 0,
      "untested_markers",
      "Not tested: {first_few(found$untested, 10, quote = TRUE)}.",
      i = untestable_advice
    ),
    note_if(
      length(found$related) > 0,
      "not_randomised",
      "The treatment is related to {first_few(found$related, quote = TRUE)}.",
      i = "Leave out a marker that was measured after the treatment began. If
           the treatment was not randomised, put the confounders after the bar;
           the test then relies on their effects having the right form."
    ),
    note_if(
      size < 30,
      "few_events",
      "The test rests on {format_count(round(size))} rows, ids or events.",
      i = "With fewer than 30 it has little power, and its level is not
           assured.",
      i = if (any(part$arrays$trials > 1)) {
        "If the trials are separate patients, give the successes and the
         failures their own rows, with the counts in {.arg weights}."
      }
    )
  )
}
