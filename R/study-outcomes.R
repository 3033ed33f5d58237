# Scenarios of several outcomes: from assumed values, or from a pilot study.
#
# Each has `m`, its `formula`, any `id`, and the arguments of its `analysis`.
# The first kind has a scenario for each of its `parts`, and the second its
# `pilot`.

# `arguments` are those of glmmix_scenario().
outcomes_scenario <- function(arguments) {
  formulas <- outcome_formulas(arguments$formula)
  names <- names(formulas)
  if (
    is.matrix(arguments$varying) && nrow(arguments$varying) == length(names)
  ) {
    order <- locate_coefficients(arguments$varying, names)
    arguments$varying <- stats::setNames(
      lapply(asplit(arguments$varying, 1)[order], rbind),
      names
    )
  }
  if (
    !is.list(arguments$varying) || !setequal(names(arguments$varying), names)
  ) {
    abort_argument(
      "varying",
      "a list by outcome, or a matrix with a row for each"
    )
  }
  common <- c(
    "formula",
    "covariates",
    "proportions",
    "id",
    "analysis",
    "visit_time"
  )
  own <- lapply(
    stats::setNames(nm = setdiff(names(arguments), common)),
    function(option) {
      value <- arguments[[option]]
      is_named <- is.vector(value, "list") ||
        is.vector(value) && any(names(value) %in% names)
      by_outcome(
        if (is_named) {
          value
        } else {
          stats::setNames(rep(list(value), length(names)), names)
        },
        option,
        names
      )
    }
  )
  parts <- lapply(stats::setNames(nm = names), function(name) {
    given <- c(
      list(formula = formulas[[name]]),
      without_nulls(lapply(own, `[[`, name)),
      arguments[intersect(c("covariates", "proportions"), names(arguments))]
    )
    for_outcome(name, scenario_part(given))
  })
  counts <- vapply(parts, `[[`, 0, "m")
  abort_if(
    length(unique(counts)) > 1,
    "argument",
    "{.arg varying} needs as many subgroups for every outcome."
  )
  by_name <- function(value) {
    values <- without_nulls(lapply(parts, value))
    if (length(values) > 0) values
  }
  analysis <- list(
    formula = lapply(parts, `[[`, "formula"),
    family = by_name(function(part) {
      part$analysed_as %||% family_object(part$family)
    }),
    random = by_name(function(part) part[["random"]]),
    dispersion = by_name(function(part) part$dispersion_formula),
    variance = by_name(function(part) {
      if (length(unique(part$dispersion)) > 1) "unequal"
    })
  )
  analysis[names(arguments$analysis)] <- arguments$analysis
  new_outcomes_scenario(
    m = counts[[1]],
    parts = parts,
    id = arguments$id,
    visit_time = arguments$visit_time,
    analysis = without_nulls(analysis)
  )
}

new_outcomes_scenario <- function(...) {
  structure(
    list(format_version = format_version, ...),
    class = c("glmmix_outcomes_scenario", "glmmix_scenario")
  )
}

# An item with more than two categories is given by its probabilities. Its
# scenario serves for the covariates and the subgroups alone.
scenario_part <- function(given) {
  family <- resolve_family(given$family %||% "gaussian")
  is_item <- is_multinomial(family) ||
    is_graded(family) && is.null(given$baseline)
  if (!is_item) {
    # A lone intercept has a value for each subgroup.
    if (identical(given$formula[[3]], 1) && is.vector(given$varying)) {
      given$varying <- rbind(given$varying)
    }
    return(do.call(glmmix_scenario, given))
  }
  chances <- as.matrix(given$varying)
  abort_if(
    !identical(given$formula[[3]], 1) ||
      !is_number(chances, FALSE) ||
      any(chances < 0, abs(colSums(chances) - 1) > 1e-6),
    "argument",
    "An item has no covariates here, and {.arg varying} has its probabilities: a
     row for each category, and a column for each subgroup that sums to 1."
  )
  given[c("family", "varying")] <- list(NULL, chances[1, , drop = FALSE])
  part <- do.call(glmmix_scenario, without_nulls(given))
  c(part, list(chances = chances, analysed_as = family$family))
}

draw_outcomes <- function(scenario, n) {
  if (!is.null(scenario$pilot)) {
    return(draw_from_pilot(scenario$pilot, n))
  }
  first <- replace(scenario$parts[[1]], "id", list(scenario$id))
  drawn <- draw_patients(first, n)
  data <- drawn$data
  is_seen <- rep(TRUE, n)
  for (part in scenario$parts) {
    name <- as.character(part$formula[[2]])
    data[[name]] <- if (is.null(part$chances)) {
      draw_response(part, drawn)
    } else {
      labels <- rownames(part$chances) %||% seq_len(nrow(part$chances))
      classes <- draw_subgroups(
        t(part$chances)[drawn$subgroup, , drop = FALSE],
        seq_len(n)
      )
      factor(labels[classes], labels)
    }
    # A patient has one value of what has no visits.
    is_visited <- !is.null(part$random) ||
      any(vapply(
        data[intersect(all.vars(part$formula[[3]]), names(data))],
        varies_within,
        TRUE,
        drawn$units
      ))
    if (!is_visited) {
      data[[name]] <- column_rows(data[[name]], drawn$units)
    }
    if (!is.null(scenario$visit_time) && is_time(part$family)) {
      ends <- as.matrix(unclass(data[[name]]))[, 1]
      is_seen <- is_seen &
        (scenario_column(data, scenario$visit_time) <= ends |
          !duplicated(drawn$units))
    }
  }
  structure(data[is_seen, , drop = FALSE], subgroup = drawn$subgroup[is_seen])
}

# A fit as a scenario that resamples its patients.
pilot_scenario <- function(fit) {
  lapply(design_of(fit)$parts, check_no_intervals)
  formulas <- lapply(stats::setNames(nm = names(fit$parts)), function(name) {
    formula <- fit$parts[[name]]$spec$formula
    replace(formula, 2, list(as.name(pilot_response(fit, name))))
  })
  call <- outcomes_call(fit$call, "glmmix", design_of(fit))
  options <- as.list(call)[intersect(
    names(call),
    setdiff(design_arguments, "formula")
  )]
  options$family <- lapply(fit$parts, function(part) written_family(part$spec))
  env <- environment(formulas[[1]])
  analysis <- lapply(options, function(option) {
    if (is.language(option)) eval(option, env) else option
  })
  if (has_membership(fit$spec)) {
    analysis$membership <- frozen_membership(fit$spec)
  }
  new_outcomes_scenario(
    m = fit$m,
    pilot = fit[c("m", "spec", "parameters", "estimates", "parts", "model")],
    id = ".id",
    analysis = c(list(formula = formulas), analysis)
  )
}

pilot_response <- function(fit, name) {
  paste0(".y", match(name, names(fit$parts)))
}

# A data frame for each outcome, of `n` patients who are numbered in `.id`.
draw_from_pilot <- function(fit, n) {
  design <- design_of(fit)
  patients <- sample.int(nrow(fit$model), n, TRUE, design$whole$arrays$weights)
  sampled <- with_patients(design, patients)
  drawn <- drawn_patients(fit, design_arrays(sampled), TRUE)
  frame_of <- function(name, rows) {
    part <- design$parts[[name]]
    own <- sampled$parts[[name]]
    columns <- raw_covariates(list(spec = part$spec, model = part$frame))
    columns <- lapply(columns, column_rows, own$rows[rows$row])
    # A donor's visits come with the donor's covariates, but for those of the
    # patient.
    of_patients <- raw_covariates(fit, "membership")
    columns[names(of_patients)] <- lapply(
      of_patients,
      column_rows,
      patients[rows$patient]
    )
    columns[[pilot_response(fit, name)]] <- kind_of(part)$as_observed(
      with_drawn_rows(own, rows)$arrays,
      part$spec$response,
      part$frame[[1]]
    )
    patient_table(c(list(.id = rows$patient), columns), seq_along(rows$row))
  }
  frames <- Map(frame_of, names(fit$parts), drawn$outcomes)
  structure(frames, subgroup = drawn$subgroups)
}

#' @export
print.glmmix_outcomes_scenario <- function(x, ...) {
  x <- current(x)
  formulas <- x$analysis$formula
  cat(
    "Scenario for",
    count_of(length(formulas), "outcome"),
    "with",
    paste0(count_of(x$m, "subgroup"), "\n")
  )
  for (name in names(x$parts)) {
    part <- x$parts[[name]]
    table <- part$chances %||% scenario_table(part)
    colnames(table) <- seq_len(x$m)
    family <- part$analysed_as %||% part$family$family
    print_section(
      paste0(name, ": ", deparse1(part$formula), "; ", family),
      table,
      3
    )
  }
  proportions <- x$parts[[1]]$proportions
  cat("\n")
  print_fields(
    Proportions = if (is.numeric(proportions)) toString(signif(proportions, 3)),
    Id = x$id
  )
  invisible(x)
}
