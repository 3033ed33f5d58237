#' Describe a data-generating model
#'
#' A scenario says how to draw covariates, subgroups and responses. Draw data
#' from it with `simulate()`, or study the test on it with [emtest_study()].
#'
#' @param formula A formula as in [glmmix()], whose response is a plain name.
#' @param covariates A function of `n` that returns a data frame of `n` rows.
#' @param varying The coefficients of the varying columns, by name or in their
#'   order in the model matrix: a vector for one subgroup, or a matrix with a
#'   column for each.
#' @param shared The coefficients of the shared columns.
#' @param proportions The subgroups' shares, equal by default. Or a function of
#'   the covariates' data frame that returns a matrix of probabilities, rows by
#'   subgroups.
#' @param family As in [glmmix()].
#' @param dispersion The Gaussian standard deviation, the negative binomial
#'   theta, or the dispersion of the Gamma or inverse Gaussian family. One
#'   value, or one for each subgroup.
#' @param trials The binomial trials in a row, or the name of a column with
#'   them. Unless it is 1, the response is a matrix of successes and failures.
#' @param id The name of a column whose equal values share a subgroup.
#' @param analysis A list of arguments with which a study calls [emtest()], such
#'   as `sigma` or `membership`. It may replace the `formula` or `family`.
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
#' @export
glmmix_scenario <- function(
  formula,
  covariates,
  varying,
  shared = numeric(),
  proportions = NULL,
  family = gaussian,
  dispersion = 1,
  trials = 1,
  id = NULL,
  analysis = list()
) {
  if (!is.name(formula_parts(formula)$response)) {
    abort_argument("formula", "a formula whose response is a plain name")
  }
  if (!is.function(covariates)) {
    abort_argument("covariates", "a function of the number of rows")
  }
  if (!is_number(c(varying, shared), single = FALSE)) {
    abort_emtest(
      "argument",
      "{.arg varying} and {.arg shared} must be finite numbers."
    )
  }
  m <- NCOL(varying)
  dispersion <- check_positive(dispersion, "dispersion", single = FALSE)
  if (!length(dispersion) %in% c(1, m)) {
    abort_argument("dispersion", "one value, or one for each subgroup")
  }
  family <- resolve_family(family)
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
    id = id,
    analysis = lapply(as.list(analysis), portable)
  )
  if (!is.function(scenario$proportions)) {
    scenario_priors(scenario, data.frame(row = 1))
  }
  structure(scenario, class = "glmmix_scenario")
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
  check_unused(simulate.glmmix_scenario, ...)
  n <- check_count(n, "n")
  local_seed(seed)
  draws <- lapply(seq_len(check_count(nsim, "nsim")), function(draw) {
    draw_data(object, n)
  })
  if (nsim == 1) draws[[1]] else draws
}

draw_data <- function(scenario, n) {
  data <- with_context(
    "scenario",
    "{.arg covariates} failed.",
    scenario$covariates(n)
  )
  if (!is.data.frame(data) || nrow(data) != n) {
    abort_emtest(
      "scenario",
      "{.arg covariates} must return a data frame of {n} rows."
    )
  }
  data <- as.data.frame(data)
  named <- function(name) {
    if (!rlang::is_string(name, names(data))) {
      abort_emtest("scenario", "The covariates have no column {.val {name}}.")
    }
    data[[name]]
  }
  units <- if (is.null(scenario$id)) {
    seq_len(n)
  } else {
    match(named(scenario$id), named(scenario$id))
  }
  subgroup <- draw_subgroups(scenario_priors(scenario, data), units)
  law <- list(
    mean = inverse_link(
      scenario$family,
      scenario_predictor(scenario, data, subgroup)
    ),
    dispersion = scenario$dispersion[subgroup],
    trials = if (is.character(scenario$trials)) {
      named(scenario$trials)
    } else {
      scenario$trials
    }
  )
  check_count(law$trials, "trials", most = 1e9, single = FALSE)
  if (anyNA(law$mean)) {
    abort_emtest("scenario", "The scenario gives some rows no valid mean.")
  }
  y <- family_entry(scenario$family)$draw(n, law)
  grouped <- scenario$family$family == "binomial" &&
    !identical(scenario$trials, 1L)
  data[[as.character(scenario$formula[[2]])]] <-
    if (grouped) cbind(successes = y, failures = law$trials - y) else y
  attr(data, "subgroup") <- subgroup
  data
}

scenario_priors <- function(scenario, data) {
  priors <- scenario$proportions
  priors <- if (is.function(priors)) {
    as.matrix(priors(data)) + 0
  } else {
    matrix(priors, nrow(data), length(priors), byrow = TRUE)
  }
  valid <- is_number(priors, single = FALSE) &&
    all(dim(priors) == c(nrow(data), scenario$m)) &&
    all(priors >= 0, abs(rowSums(priors) - 1) < 1e-6)
  if (!valid) {
    abort_emtest(
      "scenario",
      "{.arg proportions} must give {scenario$m} probabilit{?y/ies} that sum to
       1."
    )
  }
  priors
}

scenario_predictor <- function(scenario, data, subgroup) {
  model <- read_formula(scenario$formula, data, NULL)
  terms <- stats::delete.response(model$terms)
  frame <- with_context(
    "scenario",
    "The formula cannot be evaluated on the covariates.",
    stats::model.frame(terms, data, na.action = NULL)
  )
  columns <- stats::model.matrix(terms, frame)
  varies <- model$varies[attr(columns, "assign") + 1]
  # The positions of the coefficients, by their names if they have any.
  locate <- function(given, count, wanted) {
    if (count != length(wanted)) NA else match(wanted, given %||% wanted)
  }
  varying <- locate(
    rownames(scenario$varying),
    nrow(scenario$varying),
    colnames(columns)[varies]
  )
  shared <- locate(
    names(scenario$shared),
    length(scenario$shared),
    colnames(columns)[!varies]
  )
  if (anyNA(c(varying, shared))) {
    abort_emtest(
      "scenario",
      c(
        "The coefficients do not match the columns of the model.",
        i = "{.arg varying} needs a row for each of
             {.var {colnames(columns)[varies]}}.",
        i = "{.arg shared} needs {sum(!varies)} value{?s}.",
        i = "For a category, give {.fn factor} its {.arg levels}, which a draw
             may lack."
      )
    )
  }
  coefficients <- rbind(
    scenario$varying[varying, , drop = FALSE],
    matrix(scenario$shared[shared], sum(!varies), scenario$m)
  )
  predictors <- columns[, order(!varies), drop = FALSE] %*% coefficients
  predictors[cbind(seq_along(subgroup), subgroup)] +
    (stats::model.offset(frame) %||% 0)
}

#' @rdname glmmix_scenario
#' @export
print.glmmix_scenario <- function(x, ...) {
  cat("Scenario with ", count_of(x$m, "subgroup"), "\n\n", sep = "")
  print_paragraph("Formula: ", deparse1(x$formula))
  print_paragraph("Family: ", x$family$family, ", ", x$family$link, " link")
  table <- x$varying
  dimnames(table) <- list(
    rownames(table) %||% paste("varying", seq_len(nrow(table))),
    seq_len(x$m)
  )
  if (is.numeric(x$proportions)) {
    table <- rbind(proportion = x$proportions, table)
  }
  name <- family_entry(x$family)$dispersion_name
  if (!is.null(name)) {
    table <- rbind(table, matrix(x$dispersion, 1, dimnames = list(name)))
  }
  cat("\n")
  print(table, digits = 3)
  if (length(x$shared) > 0) {
    print_paragraph("Shared: ", toString(signif(x$shared, 3)))
  }
  if (is.function(x$proportions)) {
    print_paragraph("The proportions depend on the covariates.")
  }
  invisible(x)
}

# A fit as a scenario that resamples its rows, or its ids.
as_scenario <- function(x) {
  if (inherits(x, "glmmix_scenario")) {
    return(x)
  }
  fit <- fit_of(x)
  if (!inherits(fit, "glmmix")) {
    abort_argument("x", "a scenario from glmmix_scenario(), or a fit")
  }
  arrays <- design_of(fit)$arrays
  numbered <- function(prefix, columns) {
    stats::setNames(
      as.data.frame(unname(columns)),
      sprintf("%s%d", prefix, seq_len(ncol(columns)))
    )
  }
  x <- numbered("x", arrays$covariates)
  u <- numbered("u", arrays$membership)
  rows <- cbind(x, u, exposure = arrays$offset, trials = arrays$trials)
  terms <- lapply(names(x), as.name)
  varying <- seq_len(arrays$varying)
  formula <- join_parts(
    env = globalenv(),
    list(
      response = quote(y),
      varying = sum_of(c(0, terms[varying])),
      shared = sum_of(c(0, terms[-varying], quote(offset(exposure))))
    )
  )
  coefficients <- predictor_coefficients(fit)
  family <- fit$spec$family
  analysis <- list(
    sigma = if (family$family == "gaussian") family$known,
    variance = if (family$dispersion == "unequal") "unequal",
    membership = if (ncol(u) > 1) {
      rlang::new_formula(
        NULL,
        sum_of(lapply(names(u)[-1], as.name)),
        globalenv()
      )
    }
  )
  glmmix_scenario(
    formula,
    row_resampler(rows, arrays$weights, arrays$clusters),
    coefficients[varying, , drop = FALSE],
    coefficients[-varying, 1],
    membership_function(names(u), membership_coefficients(fit)),
    family(fit),
    dispersions(fit),
    trials = if (any(arrays$trials > 1)) "trials" else 1,
    id = if (!is.null(arrays$clusters)) "id",
    analysis = Filter(Negate(is.null), analysis)
  )
}

membership_function <- function(columns, coefficients) {
  force(columns)
  force(coefficients)
  function(data) row_softmax(as.matrix(data[columns]) %*% coefficients)
}

row_resampler <- function(rows, weights, clusters) {
  force(rows)
  if (is.null(clusters)) {
    return(function(n) {
      rows[sample.int(nrow(rows), n, TRUE, weights), , drop = FALSE]
    })
  }
  members <- split(
    rep(seq_along(weights), round(weights)),
    rep(clusters, round(weights))
  )
  function(n) {
    drawn <- members[sample.int(
      length(members),
      ceiling(n / min(lengths(members))),
      TRUE
    )]
    data <- rows[unlist(drawn)[seq_len(n)], , drop = FALSE]
    data$id <- rep(seq_along(drawn), lengths(drawn))[seq_len(n)]
    data
  }
}
