# Draws data sets from a scenario.

# The `data` of `n` rows of covariates, their `units`, and each row's
# `subgroup`.
draw_patients <- function(scenario, n) {
  data <- with_context(
    "scenario",
    "{.arg covariates} failed.",
    scenario$covariates(n)
  )
  abort_if(
    !is.data.frame(data) || nrow(data) != n,
    "scenario",
    "{.arg covariates} must return a data frame of {n} rows."
  )
  data <- as.data.frame(data)
  units <- if (is.null(scenario$id)) {
    seq_len(n)
  } else {
    id <- plain_labels(scenario_column(data, scenario$id))
    match(id, id)
  }
  subgroup <- draw_subgroups(scenario_priors(scenario, data), units)
  list(data = data, units = units, subgroup = subgroup)
}

scenario_column <- function(data, name) {
  abort_if(
    !rlang::is_string(name, names(data)),
    "scenario",
    "The covariates have no column {.val {name}}."
  )
  data[[name]]
}

# A response for each row of what draw_patients() gave.
draw_response <- function(scenario, drawn) {
  data <- drawn$data
  trials <- scenario$trials
  if (is.character(trials)) {
    trials <- scenario_column(data, trials)
  }
  check_count(trials, "trials", most = 1e9, single = FALSE)
  laws <- scenario_laws(scenario, data, drawn$subgroup, trials)
  if (!is.null(scenario$random_root)) {
    laws$predictor <- laws$predictor +
      draw_shifts(scenario_loadings(scenario, data), drawn$units)
  }
  kind <- response_kind(scenario$family)
  abort_if(
    anyNA(kind$locations(laws) + laws$log_dispersion),
    "scenario",
    "The scenario gives some rows no valid mean."
  )
  y <- law_draws(laws, rep(1L, nrow(data)))
  if (is_discrete(scenario$family) && max(y) <= .Machine$integer.max) {
    y <- as.integer(y)
  }
  kind$as_drawn(
    y,
    if (!identical(scenario$trials, 1L)) trials,
    if (!is.null(scenario$censoring)) censor(y, scenario_limits(scenario, data))
  )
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
  columns <- scenario_columns(scenario$random, data)
  abort_if(
    ncol(columns) != nrow(scenario$random_root),
    "scenario",
    "{.arg random_covariance} needs a row for each of
     {.var {colnames(columns)}}."
  )
  unname(columns %*% scenario$random_root)
}

dispersion_change <- function(scenario, data) {
  if (is.null(scenario$dispersion_formula)) {
    return(0)
  }
  columns <- scenario_columns(scenario$dispersion_formula, data)
  wanted <- colnames(columns)[-1]
  slopes <- scenario$dispersion_slopes %||% numeric(length(wanted))
  positions <- locate_coefficients(cbind(slopes), wanted)
  abort_if(
    anyNA(positions),
    "scenario",
    "{.arg dispersion_coefficients} needs an intercept, and a value for each of
     {.var {wanted}}."
  )
  drop(columns %*% c(0, slopes[positions])) + attr(columns, "offset")
}

# The columns of a formula, with the sum of its offsets as an attribute.
scenario_columns <- function(formula, data) {
  frame <- with_context(
    "scenario",
    "The formula cannot be evaluated on the covariates.",
    stats::model.frame(formula, data, na.action = NULL)
  )
  columns <- stats::model.matrix(attr(frame, "terms"), frame)
  structure(columns, offset = stats::model.offset(frame) %||% 0)
}

# The rows of the `wanted` coefficients, by their names if they have any.
locate_coefficients <- function(given, wanted) {
  names <- if (any(nzchar(rownames(given)))) rownames(given) else wanted
  if (nrow(given) == length(wanted)) match(wanted, names) else NA
}

# Each row's floor and ceiling; NULL without censoring.
scenario_limits <- function(scenario, data) {
  if (is.null(scenario$censoring)) {
    return(NULL)
  }
  limits <- by_row(scenario$censoring, data)
  if (ncol(limits) == 1) {
    limits <- cbind(-Inf, limits)
  }
  valid <- is.numeric(limits) &&
    all(dim(limits) == c(nrow(data), 2)) &&
    isTRUE(all(limits[, 1] <= limits[, 2]))
  abort_if(
    !valid,
    "scenario",
    "{.arg censoring} must give a floor, and then a ceiling above it."
  )
  limits
}

scenario_priors <- function(scenario, data) {
  priors <- by_row(scenario$proportions, data) + 0
  valid <- is_number(priors, single = FALSE) &&
    all(dim(priors) == c(nrow(data), scenario$m)) &&
    all(priors >= 0, abs(rowSums(priors) - 1) < 1e-6)
  abort_if(
    !valid,
    "scenario",
    "{.arg proportions} must give {scenario$m} probabilit{?y/ies} that sum to
     1."
  )
  priors
}

scenario_predictor <- function(scenario, data, subgroup) {
  model <- read_formula(scenario$formula, data, NULL)
  columns <- scenario_columns(stats::delete.response(model$terms), data)
  varies <- model$varies[attr(columns, "assign") + 1]
  varying <- locate_coefficients(scenario$varying, colnames(columns)[varies])
  shared <- locate_coefficients(
    cbind(c(numeric(), scenario$shared)),
    colnames(columns)[!varies]
  )
  abort_if(
    anyNA(c(varying, shared)),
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
  coefficients <- rbind(
    scenario$varying[varying, , drop = FALSE],
    matrix(scenario$shared[shared], sum(!varies), scenario$m)
  )
  predictors <- columns[, order(!varies), drop = FALSE] %*% coefficients
  predictors[cbind(seq_along(subgroup), subgroup)] +
    attr(columns, "offset")
}

# A matrix with a row for each row of `data`, from a function or from one row.
by_row <- function(values, data) {
  if (is.function(values)) {
    as.matrix(values(data))
  } else {
    matrix(values, nrow(data), length(values), byrow = TRUE)
  }
}
