#' Describe a data-generating model
#'
#' A scenario says how to draw covariates, subgroups and responses. Draw data
#' from it with `simulate()`, or study the test on it with [emtest_study()].
#'
#' @param formula A formula as in [glmmix()], whose response is a plain name.
#' @param covariates A function of `n` that returns a data frame of `n` rows.
#'   `NULL` stands for none.
#' @param varying The coefficients of the varying columns, by name or in their
#'   order in the model matrix: a vector for one subgroup, or a matrix with a
#'   column for each.
#' @param shared The coefficients of the shared columns.
#' @param proportions The subgroups' shares, equal by default. Or a function of
#'   the covariates' data frame that returns a matrix of probabilities, rows by
#'   subgroups.
#' @param family As in [glmmix()].
#' @param dispersion The family's `sigma`, `theta` or dispersion: one value, or
#'   one for each subgroup. Or a formula as in [glmmix()], which a study then
#'   uses too.
#' @param trials The binomial trials in a row, or the name of a column with
#'   them. Unless it is 1, the response is a matrix of successes and failures.
#' @param id The name of a column whose equal values share a subgroup.
#' @param analysis A list of defaults for the `...` of [emtest_study()], such as
#'   `sigma`, `variance` or `membership`.
#' @param dispersion_coefficients For a `dispersion` formula, the intercept and
#'   slopes of the log dispersion: a vector, or a matrix with a column for each
#'   subgroup. They are 0 by default.
#' @param shapes The true shapes of the family by name, such as `c(df = 4)`. A
#'   study estimates these, and holds fixed those set in [glmmix_family()].
#' @param censoring A floor and a ceiling for a continuous response, such as
#'   `c(0, Inf)`. Or a function of the covariates' data frame that returns a
#'   matrix with those two columns. One value or column is the ceiling, such as
#'   the end of follow-up. The response is then a [survival::Surv()].
#' @param random A formula for the random effects of each `id`, as in
#'   [glmmix()]. A study uses it too, unless it is given `random = NULL`.
#' @param random_covariance Their covariance matrix, or the variances of
#'   independent effects.
#' @param baseline For the ordinal family, the thresholds, as [MASS::polr()]
#'   gives them. For `"proportional_hazards"`, the slope of the log cumulative
#'   hazard in log time, which makes the baseline a Weibull one and is 1 by
#'   default. With `knots` in [glmmix_family()] it can be all the slopes of a
#'   spline.
#' @param visit_time With visits and a survival time among several outcomes, the
#'   name of the column that has the time of each visit. Visits after the
#'   patient's event or censoring are then dropped.
#' @section Several outcomes:
#' `formula` may use [outcomes()] or be a list. `varying` is then a list by
#' outcome, or a matrix with a row of intercepts for each. `family`, `shared`,
#' `dispersion` and the other arguments of one outcome are named by outcome, or
#' serve all alike. For an ordinal or multinomial item, `varying` has the
#' probabilities: a row for each category, and a column for each subgroup.
#' @return `glmmix_scenario()` gives a list of class `glmmix_scenario`.
#'   `simulate()` gives a data frame, or a list of them if `nsim` is above 1.
#'   The true subgroups are in its attribute `"subgroup"`.
#' @seealso [published_scenarios()]
#' @examples
#' scenario <- glmmix_scenario(
#'   y ~ marker | age,
#'   covariates = function(n) data.frame(marker = rnorm(n), age = rnorm(n)),
#'   varying = cbind(c(0, 1), c(1, -1)), shared = 0.3,
#'   proportions = c(0.7, 0.3), family = poisson
#' )
#' scenario
#' glmmix(y ~ marker | age, simulate(scenario, n = 400, seed = 1), poisson)
#'
#' # Two latent classes, with logits for three binary items.
#' glmmix_scenario(
#'   outcomes(cough, fever, rash) ~ 1,
#'   varying = rbind(cough = c(-1, 1), fever = c(-1, 1), rash = c(1, -2)),
#'   family = binomial
#' )
#' @export
glmmix_scenario <- function(
  formula,
  covariates = NULL,
  varying,
  shared = numeric(),
  proportions = NULL,
  family = gaussian,
  dispersion = 1,
  trials = 1,
  id = NULL,
  analysis = list(),
  dispersion_coefficients = NULL,
  shapes = NULL,
  censoring = NULL,
  random = NULL,
  random_covariance = NULL,
  baseline = NULL,
  visit_time = NULL
) {
  if (has_several(list(formula = formula, family = family))) {
    given <- as.list(match.call())[-1]
    return(outcomes_scenario(mget(names(given), environment())))
  }
  abort_if(
    !is.null(visit_time),
    "argument",
    "{.arg visit_time} is for several outcomes."
  )
  if (!is.name(formula_parts(formula)$response)) {
    abort_argument("formula", "a formula whose response is a plain name")
  }
  covariates <- covariates %||% no_covariates
  if (!is.function(covariates)) {
    abort_argument("covariates", "a function of the number of rows")
  }
  abort_if(
    !is_number(c(varying, shared), single = FALSE),
    "argument",
    "{.arg varying} and {.arg shared} must be finite numbers."
  )
  m <- NCOL(varying)
  with_levels <- response_kind(resolve_family(family))$read_baseline(baseline)
  family <- with_levels$family
  changing <- NULL
  if (rlang::is_formula(dispersion)) {
    changing <- scenario_dispersion(
      dispersion,
      dispersion_coefficients,
      formula,
      family,
      m
    )
    dispersion <- changing$baseline
  }
  dispersion <- check_positive(dispersion, "dispersion", single = FALSE)
  if (!length(dispersion) %in% c(1, m)) {
    abort_argument("dispersion", "one value, or one for each subgroup")
  }
  unused <- c(
    dispersion = is.null(family_entry(family)$dispersion_name) &&
      any(dispersion != 1),
    baseline = !has_baseline(family) && !is.null(baseline),
    trials = !has_trials(family) && !isTRUE(trials == 1),
    censoring = is_discrete(family) && !is.null(censoring)
  )
  warn_if(
    any(unused),
    "unused_argument",
    "The {family$family} family ignores {.arg {names(which(unused))}}."
  )
  # Small environments let a scenario travel to workers and into files.
  portable <- function(value) {
    if (!inherits(value, "formula")) {
      return(detach_function(value, list()))
    }
    environment(value) <- small_environment(list(value), environment(value))
    value
  }
  scenario <- list(
    format_version = format_version,
    m = m,
    formula = portable(formula),
    covariates = portable(covariates),
    varying = `colnames<-`(as.matrix(varying), NULL),
    shared = shared,
    proportions = portable(proportions %||% rep(1 / m, m)),
    family = family,
    dispersion = rep_len(family$known %||% dispersion, m),
    trials = if (rlang::is_string(trials)) {
      trials
    } else {
      check_count(trials, "trials")
    },
    id = with_context("argument", "{.arg id} must be a name in quotes.", id),
    analysis = lapply(as.list(analysis), portable),
    dispersion_formula = portable(changing$formula),
    dispersion_slopes = changing$slopes,
    shapes = scenario_shapes(shapes, family),
    censoring = if (!is_discrete(family)) portable(censoring),
    baseline = with_levels$values,
    shift = with_levels$shift,
    random = portable(random),
    random_root = scenario_random_root(random, random_covariance, formula)
  )
  if (!is.function(scenario$proportions)) {
    scenario_priors(scenario, data.frame(row = 1))
  }
  if (!is.function(scenario$censoring)) {
    scenario_limits(scenario, data.frame(row = 1))
  }
  structure(scenario, class = "glmmix_scenario")
}

no_covariates <- function(n) data.frame(row.names = seq_len(n))

scenario_dispersion <- function(dispersion, coefficients, formula, family, m) {
  check_has_dispersion(family, "dispersion")
  read_side_formula(
    dispersion,
    "dispersion",
    formula[[2]],
    environment(dispersion)
  )
  if (is.null(coefficients)) {
    return(list(formula = dispersion, baseline = 1))
  }
  coefficients <- as.matrix(coefficients)
  slopes <- coefficients[-1, , drop = FALSE]
  if (
    !is_number(coefficients, single = FALSE) ||
      !ncol(coefficients) %in% c(1, m) ||
      any(slopes != slopes[, 1])
  ) {
    abort_argument(
      "dispersion_coefficients",
      "finite numbers, of which only the intercept can differ between subgroups"
    )
  }
  list(
    formula = dispersion,
    baseline = exp(coefficients[1, ]),
    slopes = slopes[, 1]
  )
}

# A matrix R for which R R' is the covariance of the random effects.
scenario_random_root <- function(random, covariance, formula) {
  if (is.null(random) && is.null(covariance)) {
    return(NULL)
  }
  read_side_formula(
    random %||% NA,
    "random",
    formula[[2]],
    environment(formula)
  )
  if (is_number(covariance, single = FALSE) && !is.matrix(covariance)) {
    covariance <- diag(covariance, length(covariance))
  }
  valid <- is_number(covariance, single = FALSE) &&
    isSymmetric(matrix(covariance, nrow(covariance)))
  parts <- if (valid) eigen(covariance, symmetric = TRUE)
  if (!valid || min(parts$values) < -1e-8 * max(parts$values)) {
    abort_argument("random_covariance", "a covariance matrix, or variances")
  }
  # The symmetric root does not depend on the signs of the eigenvectors.
  parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
}

scenario_shapes <- function(shapes, family) {
  needed <- free_shapes(family)$name
  shapes <- check_parameter_values(
    as.list(shapes),
    family_entry(family),
    needed
  )
  abort_if(
    length(shapes) < length(needed),
    "argument",
    "The {family$family} family needs {.arg {needed}} in {.arg shapes}."
  )
  shapes
}

#' @rdname glmmix_scenario
#' @param object,x A scenario.
#' @param nsim The number of data sets.
#' @param seed A seed for these draws alone.
#' @param n The number of rows.
#' @param ... Must be empty.
#' @export
simulate.glmmix_scenario <- function(
  object,
  nsim = 1,
  seed = NULL,
  n = 500,
  ...
) {
  object <- current(object)
  check_unused(simulate.glmmix_scenario, ...)
  n <- check_count(n, "n")
  local_seed(seed)
  draws <- lapply(seq_len(check_count(nsim, "nsim")), function(draw) {
    draw_data(object, n)
  })
  if (nsim == 1) draws[[1]] else draws
}

#' @rdname glmmix_scenario
#' @export
print.glmmix_scenario <- function(x, ...) {
  x <- current(x)
  cat("Scenario with ", count_of(x$m, "subgroup"), "\n\n", sep = "")
  kind <- response_kind(x$family)
  print_fields(
    Formula = deparse1(x$formula),
    Family = paste0(x$family$family, ", ", kind$link_words)
  )
  table <- scenario_table(x)
  if (is.numeric(x$proportions)) {
    table <- rbind(proportion = x$proportions, table)
  }
  name <- family_entry(x$family)$dispersion_name
  cat("\n")
  print(table, digits = 3)
  numbers <- function(values, names = "") {
    if (length(values) > 0) toString(paste0(names, signif(values, 3)))
  }
  shapes <- unlist(c(
    x$shapes,
    x$family$fixed[!names(x$family$fixed) %in% name]
  ))
  print_fields(
    Shared = numbers(x$shared),
    Shapes = numbers(shapes, paste(names(shapes), "= ")),
    Dispersion = lapply(c(x$dispersion_formula), deparse1),
    Baseline = numbers(kind$write_baseline(x$baseline, x$shift)),
    Trials = if (!identical(x$trials, 1L)) x$trials,
    Id = x$id,
    Random = if (!is.null(x[["random"]])) {
      deviations <- numbers(sqrt(rowSums(x$random_root^2)))
      filled("{deparse1(x$random)}, with standard deviations {deviations}")
    }
  )
  writeLines(c(
    character(),
    if (!is.null(x$censoring)) "The response is censored.",
    if (is.function(x$proportions)) "The proportions depend on the covariates."
  ))
  invisible(x)
}

draw_data <- function(scenario, n) {
  if (inherits(scenario, "glmmix_outcomes_scenario")) {
    return(draw_outcomes(scenario, n))
  }
  drawn <- draw_patients(scenario, n)
  data <- drawn$data
  data[[as.character(scenario$formula[[2]])]] <- draw_response(scenario, drawn)
  structure(data, subgroup = drawn$subgroup)
}

# The varying coefficients and any dispersion, by subgroups.
scenario_table <- function(scenario) {
  table <- scenario$varying
  dimnames(table) <- list(
    rownames(table) %||% paste("varying", seq_len(nrow(table))),
    seq_len(scenario$m)
  )
  name <- family_entry(scenario$family)$dispersion_name
  if (is.null(name) || has_baseline(scenario$family)) {
    return(table)
  }
  rbind(table, matrix(scenario$dispersion, 1, dimnames = list(name)))
}
