# Draws data sets from a scenario.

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
    id <- plain_labels(named(scenario$id))
    match(id, id)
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
        i = if (all(varies)) {
          "{.arg shared} must be empty."
        } else {
          "{.arg shared} needs a value for each of
           {.var {colnames(columns)[!varies]}}."
        },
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
