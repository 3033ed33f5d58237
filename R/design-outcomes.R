# From the arguments of a call to the design of several outcomes.
#
# Each part is made as the design of one outcome is, and gains the `patients` of
# its rows. The whole is such a part too, with a row for each patient. Its
# response is the patient's number, and it reads `membership` and `weights`.

# The design of any call.
design_for <- function(arguments, extras = list()) {
  if (has_several(arguments)) {
    return(outcomes_design(arguments, extras))
  }
  abort_if(
    !is.null(arguments$dependence),
    "argument",
    "{.arg dependence} is for several outcomes. See {.code ?outcomes}."
  )
  new_design(arguments, extras)
}

# One multinomial outcome has several logits, and takes the same way.
has_several <- function(arguments) {
  is_formula_list(arguments$formula) ||
    lists_outcomes(arguments$formula) ||
    names_multinomial(arguments$family)
}

check_one_outcome <- function(arguments, name) {
  abort_if(
    has_several(arguments),
    "argument",
    "{.fn {name}} is not available for several outcomes, or a multinomial one."
  )
}

outcomes_design <- function(arguments, extras) {
  check_outcome_extras(extras)
  frames <- frames_of(arguments$data)
  formulas <- outcome_formulas(arguments$formula, unlist(lapply(frames, names)))
  check_no_outcome_as_covariate(formulas)
  env <- environment(formulas[[1]]) %||% globalenv()
  found <- Map(find_outcome, formulas, names(formulas), list(frames))
  read <- read_patients(frames, extras$id, env, NROW(found[[1]]$response))
  for (name in names(found)) {
    found[[name]] <- for_outcome(
      name,
      with_rows(found[[name]], read, extras$subset, env)
    )
  }
  options <- outcome_options(arguments, found)

  whole_of <- function(patients) {
    chosen <- unlist(lapply(found, function(one) one$patients[one$chosen]))
    patients_part(arguments, extras, read, env, patients, chosen)
  }
  whole <- whole_of(seq_along(read$labels))
  common <- list(
    membership = frozen_membership(whole$spec),
    na.action = arguments$na.action,
    reserved = named_in(c(lapply(formulas, `[[`, 2), extras), all.vars)
  )
  parts <- lapply(stats::setNames(nm = names(found)), function(name) {
    own <- c(options[[name]], common, arguments["contrasts"])
    for_outcome(
      name,
      outcome_part(found[[name]], own, extras$id, read, whole$frame[[1]])
    )
  })
  whole <- whole_of(unlist(lapply(parts, `[[`, "patients")))
  for (name in names(parts)) {
    parts[[name]]$patients <- match(parts[[name]]$patients, whole$frame[[1]])
  }
  whole$spec$id <- extras$id
  joined_design(parts, whole, arguments$dependence)
}

check_outcome_extras <- function(extras) {
  abort_if(
    !is.null(extras$offset),
    "argument",
    "With several outcomes, an offset must say which it is for.",
    i = "Write {.fn offset} in that outcome's formula."
  )
  abort_if(
    !is.null(extras$weights) && !is.null(extras$id),
    "argument",
    "With several outcomes, {.arg weights} count patients, so they cannot go
     with {.arg id}."
  )
}

# An outcome's `formula`, the position of its `frame`, and its `response`.
find_outcome <- function(formula, name, frames) {
  frame <- frame_of_outcome(frames, name, formula[[2]])
  abort_if(
    is.na(frame),
    "variable",
    "No data frame has the outcome {.var {name}}."
  )
  response <- for_outcome(name, evaluate_response(formula, frames[[frame]]))
  abort_if(
    !any(stats::complete.cases(response)),
    "missing",
    "The outcome {.var {name}} is missing for every patient."
  )
  list(formula = formula, frame = frame, response = response)
}

# Adds the `patients` of its rows, which of those are `chosen`, and whether it
# `is_copied` onto several rows or `is_repeated` in them.
with_rows <- function(outcome, read, subset, env) {
  source <- read$sources[[outcome$frame]]
  patients <- source$patients
  abort_if(
    NROW(outcome$response) != length(patients),
    "variable",
    "It has {NROW(outcome$response)} value{?s}, for {length(patients)} rows."
  )
  chosen <- !is.na(patients)
  if (!is.null(subset)) {
    data <- with_borrowed(source, all.vars(subset), read)
    rows <- evaluating(subset, data, {
      numbers <- seq_along(patients)
      names(numbers) <- if (is.data.frame(data)) rownames(data)
      numbers[eval(subset, data, env)]
    })
    abort_if(
      anyDuplicated(stats::na.omit(rows)),
      "argument",
      "With several outcomes, {.arg subset} cannot repeat a row."
    )
    chosen <- chosen & seq_along(patients) %in% rows
  }
  is_copied <- is_copied(outcome$response, patients)
  known <- chosen & stats::complete.cases(outcome$response)
  if (!is_copied && is_censored(outcome$response)) {
    check_not_nearly_copied(
      outcome$response[known],
      read$labels[patients[known]]
    )
  }
  c(
    outcome,
    list(
      patients = patients,
      chosen = chosen,
      is_copied = is_copied,
      is_repeated = !is_copied && anyDuplicated(patients[known]) > 0
    )
  )
}

# For each outcome, the arguments of new_design() that can differ between them.
outcome_options <- function(arguments, found) {
  names <- names(found)
  each <- function(option, applies) {
    by_outcome(arguments[[option]], option, names, applies)
  }
  responses <- lapply(found, `[[`, "response")
  given <- each(
    "family",
    vapply(responses, suits_family, TRUE, arguments$family)
  )
  chosen <- Map(`%||%`, given, lapply(responses, family_by_type))
  families <- Map(
    function(name, x) for_outcome(name, resolve_family(x)),
    names,
    chosen
  )
  is <- function(question) vapply(families, question, TRUE)
  has_dispersion <- is(function(x) !is.null(family_entry(x)$dispersion_name))
  is_repeated <- vapply(found, `[[`, TRUE, "is_repeated")
  options <- list(
    family = chosen,
    random = each("random", is_repeated & !is(is_multinomial)),
    dispersion = each("dispersion", has_dispersion & !is(is_graded)),
    variance = each("variance", has_dispersion & !is(has_baseline)),
    sigma = each("sigma", is(has_sigma))
  )
  lapply(stats::setNames(nm = names), function(name) {
    own <- without_nulls(lapply(options, `[[`, name))
    is_item <- identical(found[[name]]$formula[[3]], 1) &&
      is.null(c(own$random, own$dispersion))
    if (is_item && is_graded(families[[name]])) {
      own[c("family", "is_graded")] <- list("multinomial", TRUE)
    }
    own
  })
}

# The whole. `patients` have some outcome, and the `chosen` ones are in the
# subset.
patients_part <- function(arguments, extras, read, env, patients, chosen) {
  membership <- arguments$membership
  variables <- named_in(c(membership, extras$weights), all.vars)
  numbers <- seq_along(read$labels)
  abort_if(
    length(unique(patients)) < 2,
    "too_few_rows",
    "The data have fewer than two patients with an outcome."
  )
  columns <- c(
    list(`(patient)` = replace(numbers, !numbers %in% patients, NA)),
    patient_columns(variables, read, env)
  )
  own <- list(
    formula = rlang::new_formula(quote(`(patient)`), 1, env),
    data = patient_table(columns, read$labels),
    membership = membership,
    na.action = arguments$na.action,
    contrasts = contrasts_among(arguments$contrasts, variables)
  )
  extras <- list(weights = extras$weights, subset = numbers %in% chosen)
  only_part(new_design(own, without_nulls(extras)))
}

contrasts_among <- function(contrasts, variables) {
  if (is.list(contrasts)) {
    contrasts[rlang::names2(contrasts) %in% variables]
  } else {
    contrasts
  }
}

# The formula of `membership` with the bases that the patients gave it. The
# parts have its covariates for their rivals, and for their predictions.
frozen_membership <- function(spec) {
  if (!has_membership(spec)) {
    return(NULL)
  }
  terms <- spec$membership$terms
  frozen <- function(code) {
    at <- Position(function(x) identical(x, code), variables_of(terms))
    if (is.na(at)) {
      rewrite_arguments(code, frozen)
    } else {
      variables_of(terms, "predvars")[[at]]
    }
  }
  rlang::new_formula(NULL, frozen(terms[[2]]), environment(terms))
}

# `kept` are the patients whose rows may be used.
outcome_part <- function(outcome, arguments, id, read, kept) {
  formulas <- c(outcome$formula[[3]], arguments[side_formulas])
  covariates <- named_in(without_nulls(formulas), all.vars)
  data <- with_borrowed(read$sources[[outcome$frame]], covariates, read)
  chosen <- outcome$chosen & outcome$patients %in% kept
  if (outcome$is_copied) {
    check_steady(data, covariates, outcome$patients)
    chosen <- first_copies(outcome$response, outcome$patients, chosen)
  }
  arguments$contrasts <- contrasts_among(arguments$contrasts, covariates)
  arguments[c("formula", "response", "data")] <-
    list(outcome$formula, outcome$response, data)
  extras <- list(id = id, subset = if (!all(chosen)) chosen)
  part <- only_part(new_design(arguments, without_nulls(extras)))
  refuse_entry(part$arrays, "A model of several outcomes")
  part$spec$is_copied <- outcome$is_copied
  c(part, list(patients = outcome$patients[attr(part$frame, "rows")]))
}

check_steady <- function(data, covariates, patients) {
  for (name in intersect(covariates, names(data))) {
    abort_if(
      changes_within(data[[name]], patients),
      "variable",
      "It has one value for each patient, but its covariate {.var {name}}
       changes within an id.",
      i = "Use one value for each, such as the first."
    )
  }
}
