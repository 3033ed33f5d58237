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
  trials <- scenario$trials
  if (is.character(trials)) {
    trials <- named(trials)
  }
  check_count(trials, "trials", most = 1e9, single = FALSE)
  laws <- scenario_laws(scenario, data, subgroup, trials)
  if (!is.null(scenario$random_root)) {
    laws$predictor <- laws$predictor +
      draw_shifts(scenario_loadings(scenario, data), units)
  }
  kind <- response_kind(scenario$family)
  if (anyNA(kind$locations(laws) + laws$log_dispersion)) {
    abort_emtest("scenario", "The scenario gives some rows no valid mean.")
  }
  y <- law_draws(laws, rep(1L, n))
  if (is_discrete(scenario$family) && max(y) <= .Machine$integer.max) {
    y <- as.integer(y)
  }
  data[[as.character(scenario$formula[[2]])]] <- kind$as_drawn(
    y,
    if (!identical(scenario$trials, 1L)) trials,
    if (!is.null(scenario$censoring)) censor(y, scenario_limits(scenario, data))
  )
  attr(data, "subgroup") <- subgroup
  data
}

# The law of each row in its own subgroup.
scenario_laws <- function(scenario, data, subgroup, trials) {
  shapes <- transformed_shapes(scenario$family, scenario$shapes)
  laws <- new_laws(
    scenario$family,
    matrix(
      scenario_predictor(scenario, data, subgroup) + sum(scenario[["shift"]])
    ),
    list(shape = shapes[!is.na(shapes)], baseline = scenario[["baseline"]]),
    list(trials = trials)
  )
  laws$log_dispersion[] <- log(scenario$dispersion[subgroup]) +
    dispersion_change(scenario, data)
  laws
}

scenario_loadings <- function(scenario, data) {
  frame <- scenario_frame(scenario$random, data)
  columns <- stats::model.matrix(attr(frame, "terms"), frame)
  if (ncol(columns) != nrow(scenario$random_root)) {
    abort_emtest(
      "scenario",
      "{.arg random_covariance} needs a row for each of
       {.var {colnames(columns)}}."
    )
  }
  unname(columns %*% scenario$random_root)
}

dispersion_change <- function(scenario, data) {
  if (is.null(scenario$dispersion_formula)) {
    return(0)
  }
  frame <- scenario_frame(scenario$dispersion_formula, data)
  columns <- stats::model.matrix(attr(frame, "terms"), frame)[,
    -1,
    drop = FALSE
  ]
  slopes <- scenario$dispersion_slopes %||% numeric(ncol(columns))
  positions <- locate_coefficients(
    names(slopes),
    length(slopes),
    colnames(columns)
  )
  if (anyNA(positions)) {
    abort_emtest(
      "scenario",
      "{.arg dispersion_coefficients} needs an intercept, and a value for each
       of {.var {colnames(columns)}}."
    )
  }
  drop(columns %*% slopes[positions]) + (stats::model.offset(frame) %||% 0)
}

scenario_frame <- function(formula, data) {
  with_context(
    "scenario",
    "The formula cannot be evaluated on the covariates.",
    stats::model.frame(formula, data, na.action = NULL)
  )
}

# The positions of the `wanted` coefficients, by their names if they have any.
locate_coefficients <- function(given, count, wanted) {
  if (count != length(wanted)) {
    NA
  } else {
    match(wanted, if (any(nzchar(given))) given else wanted)
  }
}

# Each row's floor and ceiling; NULL without censoring.
scenario_limits <- function(scenario, data) {
  limits <- scenario$censoring
  if (is.null(limits)) {
    return(NULL)
  }
  limits <- if (is.function(limits)) {
    as.matrix(limits(data))
  } else {
    matrix(limits, nrow(data), length(limits), byrow = TRUE)
  }
  if (ncol(limits) == 1) {
    limits <- cbind(-Inf, limits)
  }
  valid <- is.numeric(limits) &&
    all(dim(limits) == c(nrow(data), 2)) &&
    isTRUE(all(limits[, 1] <= limits[, 2]))
  if (!valid) {
    abort_emtest(
      "scenario",
      "{.arg censoring} must give a floor, and then a ceiling above it."
    )
  }
  limits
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
  frame <- scenario_frame(terms, data)
  columns <- stats::model.matrix(terms, frame)
  varies <- model$varies[attr(columns, "assign") + 1]
  varying <- locate_coefficients(
    rownames(scenario$varying),
    nrow(scenario$varying),
    colnames(columns)[varies]
  )
  shared <- locate_coefficients(
    names(scenario$shared),
    length(scenario$shared),
    colnames(columns)[!varies]
  )
  if (anyNA(c(varying, shared))) {
    abort_emtest(
      "scenario",
      "The coefficients do not match the columns of the model.",
      i = "{.arg varying} needs a row for each of
           {.var {colnames(columns)[varies]}}.",
      i = if (all(varies)) {
        "{.arg shared} must be empty."
      } else {
        "{.arg shared} needs a value for each of
         {.var {colnames(columns)[!varies]}}."
      },
      i = "For a category, give {.fn factor} its {.arg levels}, which a draw may
           lack."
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
