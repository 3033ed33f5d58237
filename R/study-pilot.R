# A fit as a scenario that resamples its rows, or its ids. The scenario's own
# columns start with a dot, to keep them apart from the user's covariates.
as_scenario <- function(x) {
  if (inherits(x, "glmmix_scenario")) {
    return(current(x))
  }
  if (!is_mixture(x)) {
    abort_argument("x", "a scenario from glmmix_scenario(), or a fit")
  }
  fit <- fit_of(x, several = TRUE)
  if (has_parts(fit$spec)) {
    return(pilot_scenario(fit))
  }
  part <- only_part(design_of(fit))
  check_no_intervals(part)
  refuse_entry(part$arrays, "A simulation study")
  arrays <- part$arrays
  numbered <- function(prefix, columns) {
    stats::setNames(
      as.data.frame(unname(columns)),
      sprintf("%s%d", prefix, seq_len(ncol(columns)))
    )
  }
  one_sided <- function(names, ...) {
    rlang::new_formula(
      NULL,
      sum_of(c(lapply(names, as.name), ...)),
      globalenv()
    )
  }
  x <- numbered(".x", arrays$covariates)
  u <- numbered(".u", arrays$membership)
  rows <- cbind(x, u, .exposure = arrays$offset, .trials = arrays$trials)
  changing <- !is.null(arrays$dispersion_columns)
  if (changing) {
    w <- numbered(".w", arrays$dispersion_columns[, -1, drop = FALSE])
    rows <- cbind(rows, w, .dispersion = arrays$dispersion_offset)
  }
  z <- if (!is.null(arrays$random)) numbered(".z", arrays$random)
  rows[names(z)] <- z
  if (!is.null(arrays$bounds)) {
    rows$.row <- seq_along(arrays$y)
  }
  covariates <- pilot_covariates(fit)
  for (name in setdiff(names(covariates), names(rows))) {
    rows[[name]] <- covariates[[name]]
  }
  terms <- lapply(names(x), as.name)
  varying <- seq_len(arrays$varying)
  formula <- join_parts(
    env = globalenv(),
    list(
      response = quote(.y),
      varying = sum_of(c(0, terms[varying])),
      shared = sum_of(c(0, terms[-varying], quote(offset(.exposure))))
    )
  )
  coefficients <- predictor_coefficients(fit)
  family <- fit$spec$family
  baseline <- fit$estimates[block_positions(fit, "baseline")]
  truth <- family
  truth$options <- if (!is.null(family$knots)) list(knots = exp(family$knots))
  analysis <- list(
    family = if (!is.null(family$knots)) family(fit),
    sigma = if (has_sigma(family)) family$known,
    variance = if (family$dispersion == "unequal") "unequal",
    membership = if (ncol(u) > 1) one_sided(names(u)[-1])
  )
  glmmix_scenario(
    formula,
    row_resampler(rows, arrays$weights, arrays$clusters),
    coefficients[varying, , drop = FALSE],
    coefficients[-varying, 1],
    membership_function(names(u), membership_coefficients(fit)),
    family_object(truth),
    if (changing) {
      one_sided(names(w), quote(offset(.dispersion)))
    } else {
      dispersions(fit)
    },
    trials = if (any(arrays$trials > 1)) ".trials" else 1,
    id = if (!is.null(arrays$clusters)) ".id",
    analysis = without_nulls(analysis),
    dispersion_coefficients = rbind(
      log(dispersions(fit)),
      outer(
        fit$estimates[block_positions(fit, "dispersion_effect")],
        rep(1, fit$m)
      )
    ),
    shapes = shape_values(fit),
    censoring = if (!is.null(arrays$bounds)) {
      limit_sampler(arrays)
    },
    random = if (!is.null(z)) one_sided(NULL, 0, lapply(names(z), as.name)),
    random_covariance = if (!is.null(z)) tcrossprod(random_factor(fit)),
    baseline = kind_of(fit)$write_baseline(baseline, 0)
  )
}

# Less the pilot's outcome, which must not pass for a simulated one.
pilot_covariates <- function(fit) {
  columns <- frame_columns(fit$model)[-1]
  columns[setdiff(names(columns), all.vars(fit$spec$formula[[2]]))]
}

# A study's options, with their formulas made to fit the data of the scenario.
pilot_options <- function(fit, options) {
  own <- c(names(pilot_covariates(fit)), ".y", ".exposure")
  if (!is.null(options$formula)) {
    options$formula <- pilot_formula(fit, options$formula)
  }
  for (formula in Filter(rlang::is_formula, options)) {
    # A constant, such as a degree or some knots, can come from the workspace.
    absent <- Filter(x = setdiff(all.vars(formula), own), function(name) {
      value <- find_binding(name, environment(formula), "any")
      is.null(value) || NROW(value) >= nrow(fit$model)
    })
    abort_if(
      length(absent) > 0,
      "variable",
      "{.var {absent}} {?is/are} not among the covariates of the fit.",
      i = "Only those are resampled."
    )
  }
  options
}

pilot_formula <- function(fit, formula) {
  parts <- formula_parts(formula)
  response <- fit$spec$formula[[2]]
  abort_if(
    !identical(parts$response, response) || "." %in% all.vars(formula),
    "formula",
    "{.arg formula} needs the response of the fit, {.code {deparse1(response)}},
     and its terms written out."
  )
  parts$response <- quote(.y)
  if (is.null(attr(read_formula(formula, NULL, NULL)$terms, "offset"))) {
    parts$varying <- call("+", parts$varying, quote(offset(.exposure)))
  }
  join_parts(parts, environment(formula))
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
    data$.id <- rep(seq_along(drawn), lengths(drawn))[seq_len(n)]
    data
  }
}
