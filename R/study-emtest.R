#' Simulate the level, power and sample size of the test
#'
#' Draws data sets from a scenario or a fit, tests each, and reports how often
#' the test rejects. With `m0` equal to the true number of subgroups that is the
#' level, and with a smaller `m0` the power.
#'
#' @section The bootstrap in a study:
#' `"bootstrap"` runs a real bootstrap on each data set, with 199 replicates
#' unless `replicates` says otherwise. It stops as soon as the decision at every
#' level is settled. At level 0.05, 19 replicates give a valid and cheap test,
#' with a little less power.
#'
#' `"warp"` draws one bootstrap sample for each simulated data set and pools
#' them (Giacomini, Politis and White, 2013). This is far faster than a full
#' bootstrap, and accurate when the statistic has about the same null
#' distribution in every data set.
#'
#' @section Several machines:
#' A study runs on the workers of your [future::plan()], with one thread on each
#' unless `threads` is given. So does the bootstrap of a single [emtest()] that
#' would take more than `getOption("emtest.spread_after", 30)` seconds. No
#' result depends on the plan. If a worker is lost, its task runs in the main
#' process. `vignette("planning")` shows a plan for a Slurm cluster.
#'
#' @param x A scenario from [glmmix_scenario()] or [published_scenarios()]. Or a
#'   fit or test, whose estimates are taken as the truth and whose rows, or ids,
#'   are resampled. Its options and method are not carried over.
#' @param n The numbers of rows, or of patients for a pilot with several
#'   outcomes.
#' @param ... Options of [emtest_control()]; or `formula`, `family`, `sigma`,
#'   `variance`, `membership`, `dispersion` or `random`, to analyse the data in
#'   another way than the scenario does. With a fit, they can use the covariates
#'   of its model, and its offset stays unless `formula` has one.
#' @param datasets The number of data sets for each `n`.
#' @param m0 The numbers of subgroups to test.
#' @param level The levels.
#' @param method Any of `"bootstrap"`, `"warp"`, `"asymptotic"` and
#'   `"published"`.
#' @param C The values of `C` to compare. They share the costly first maxima.
#'   `NULL` is the default for each `m0`.
#' @param select Whether to find how often the sequence of tests picks the true
#'   number of subgroups, beside AIC and BIC. Those choose among all numbers up
#'   to one more than the truth.
#' @param rivals Whether to add the method `"rivals"`: how often the bootstrap
#'   rejects and the rejection also withstands its rival, as [emtest()] asks by
#'   default. Plan a study for this rate. It takes several times as long.
#' @param seed The seed; by default one is drawn. A study with more data sets
#'   begins with the same ones, if its `n` is the same.
#' @param checkpoint A directory in which to save results as they arrive. The
#'   same call then resumes where it stopped.
#' @return A list of class `emtest_study`, with [print()], [tidy()] and [plot()]
#'   methods:
#' * `rates`: a data frame with a row for each `n`, `method`, `m0`, `C` and
#'   `level`. It has the `rate` of rejection, its Monte Carlo standard error
#'   `mc.se` and 95% interval, the `datasets` that could be tested and those
#'   `refused`, say for separation.
#' * `selection`: with `select`, the same for picking the true number.
#' * `results`: the `statistic` and `p.value` of each data set. A bootstrap that
#'   stopped early has a `p.value` of 1.
#' * `seed`.
#' @references Giacomini R, Politis DN, White H (2013). A warp-speed method for
#'   conducting Monte Carlo experiments involving bootstrap estimators.
#'   *Econometric Theory* 29, 567-589.
#' @examples
#' # How many rows would a study like this pilot need? To plan a real one, use
#' # more data sets.
#' pilot <- glmmix(dist ~ speed, cars, m = 2)
#' power <- emtest_study(
#'   pilot,
#'   n = c(50, 150), datasets = 40, method = "warp", seed = 1
#' )
#' power
#' plot(power)
#' @export
emtest_study <- function(
  x,
  n,
  ...,
  datasets = 1000,
  m0 = 1,
  level = 0.05,
  method = "bootstrap",
  C = NULL, # nolint: object_name_linter.
  select = FALSE,
  rivals = FALSE,
  seed = NULL,
  checkpoint = NULL
) {
  scenario <- as_scenario(x)
  check_names(
    names(rlang::enexprs(...)),
    c(option_names(), design_arguments, names(formals()))
  )
  options <- list(...)
  if (
    !inherits(x, c("glmmix_scenario", "glmmix_outcomes", "emtest_outcomes"))
  ) {
    options <- pilot_options(fit_of(x), options)
  }
  job <- c(
    study_analysis(scenario, options),
    list(
      scenario = scenario,
      n = unique(check_count(n, "n", single = FALSE)),
      m0 = sort(unique(check_count(m0, "m0", most = 6, single = FALSE))),
      level = unique(check_probability(level, "level", single = FALSE)),
      method = check_choices(method, "method", c(test_methods, "warp")),
      C = if (!is.null(C)) unique(check_positive(C, "C", single = FALSE)),
      select = check_flag(select, "select"),
      rivals = check_flag(rivals, "rivals")
    )
  )
  abort_if(
    job$rivals && (!"bootstrap" %in% job$method || length(job$C) > 1),
    "argument",
    "{.arg rivals} needs {.code method = \"bootstrap\"}, and one value of
     {.arg C}."
  )
  datasets <- check_count(datasets, "datasets")
  for (method in job$method) {
    check_resolution(
      c(job$control, datasets = datasets),
      method,
      min(job$level)
    )
  }
  if (has_workers()) {
    job$control$threads <- job$control$threads %||% 1L
  }
  seed <- seed %||% saved_settings(checkpoint)$seed %||% draw_seed()[1]
  job$seed <- check_count(
    seed,
    "seed",
    -.Machine$integer.max,
    .Machine$integer.max
  )
  results <- run_study(job, datasets, checkpoint)
  new_study(results, job)
}

# The arguments that make a design of each data set, and the options.
study_analysis <- function(scenario, options) {
  given <- scenario$analysis
  given[names(options)] <- options
  warn_if(
    length(unique(scenario[["dispersion"]])) > 1 && is.null(given$variance),
    "unequal_dispersions",
    "The scenario's subgroups differ in dispersion, but the test assumes one
     value, so it can reject even their true number.",
    i = "Set {.arg variance} to {.val unequal}, or to {.val equal} if that is
         what you mean to study."
  )
  analysis <- list()
  if (!inherits(scenario, "glmmix_outcomes_scenario")) {
    analysis <- list(
      formula = scenario$formula,
      family = family_object(scenario$family),
      dispersion = scenario$dispersion_formula,
      variance = "equal"
    )
  }
  analysis$random <- scenario[["random"]]
  chosen <- names(given) %in% design_arguments
  analysis[names(given)[chosen]] <- given[chosen]
  list(
    analysis = analysis,
    control = merge_control(
      emtest_control(replicates = 199),
      given[!chosen],
      emtest_study
    )
  )
}
