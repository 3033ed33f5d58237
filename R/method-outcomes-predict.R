#' Predictions from a fit of several outcomes
#'
#' The types `"prior"`, `"posterior"` and `"class"` have a row for each patient.
#' The posterior uses whichever outcomes that patient has. Every other type
#' belongs to one outcome, has a row for each of its rows, and is as in
#' [predict.glmmix()]. A multinomial outcome gives the probability of each
#' category, over all subgroups or within one `subgroup`. An outcome with links
#' is predicted given the outcomes that it is linked to.
#'
#' @section Forecasts from what is known so far:
#' `history` holds the outcomes that have been seen, in the form of the fitted
#' data. They change each patient's probabilities of the subgroups, and of any
#' traits and random effects. Patients are matched by `id`, or else by row.
#' Survival times in `history` are ignored, because long data repeat a later
#' event on every visit.
#'
#' With `type = "survival"`, the result is the probability of no event by each
#' of `times`, for a patient who had none by the time `landmark`. Give only the
#' visits up to the landmark: later ones would make the forecast look better
#' than it can be.
#'
#' @param object A fit of several [outcomes()], or its test.
#' @param newdata A data frame, or a list of them as in the fit.
#' @param type,se.fit,interval,level,times,subgroup As in [predict.glmmix()].
#' @param outcome The name of one outcome. Without it, the result is a list of
#'   all that have this `type`.
#' @param history The outcomes so far of the patients in `newdata`.
#' @param landmark The time up to which each patient is known to be free of the
#'   event: one value, or one for each row of `newdata`.
#' @param ... Unused.
#' @return A vector or matrix as from [predict.glmmix()], or a list of those.
#' @examples
#' pbc <- transform(
#'   survival::pbcseq,
#'   year = day / 365.25, years = futime / 365.25, dead = status == 2
#' )
#' fit <- glmmix(
#'   list(
#'     bili = log(bili) ~ year,
#'     death = survival::Surv(years, dead) ~ 1 | age
#'   ),
#'   pbc,
#'   family = list(death = "weibull"), id = id, random = ~ year
#' )
#' head(predict(fit, type = "posterior"))
#'
#' # Survival to 5 and 10 years, from the visits of the first three.
#' visits <- subset(pbc, id %in% c(2, 4) & year <= 3)
#' predict(
#'   fit, visits[!duplicated(visits$id), ],
#'   type = "survival", times = c(5, 10), history = visits, landmark = 3
#' )
#' @export
#' @evalNamespace also_for_tests("predict", "outcomes")
predict.glmmix_outcomes <- function(
  object,
  newdata = NULL,
  type = "response",
  se.fit = FALSE, # nolint: object_name_linter.
  ...,
  outcome = NULL,
  history = NULL,
  landmark = NULL,
  interval = c("none", "confidence", "prediction"),
  level = 0.95,
  times = NULL,
  subgroup = NULL
) {
  fit <- fit_of(object, several = TRUE)
  check_unused(predict.glmmix_outcomes, ...)
  special <- c("survival", "rmst", "median", "probabilities")
  asked <- list(
    type = check_choice(
      type,
      "type",
      setdiff(names(inputs_needed), special),
      special
    ),
    se.fit = check_flag(se.fit, "se.fit"),
    interval = check_choice(
      interval,
      "interval",
      c("none", "confidence", "prediction")
    ),
    level = level,
    times = times,
    subgroup = if (!is.null(subgroup)) {
      check_count(subgroup, "subgroup", most = fit$m)
    }
  )
  abort_if(
    !is.null(landmark) && asked$type != "survival",
    "argument",
    "Only the type {.val survival} takes a {.arg landmark}."
  )
  if (asked$type %in% c("prior", "posterior", "class")) {
    abort_if(
      !is.null(outcome) || !is.null(history),
      "argument",
      "Type {.val {asked$type}} takes neither {.arg outcome} nor
       {.arg history}.",
      i = "Give the outcomes that it may use as {.arg newdata}."
    )
    return(predict_patients(fit, newdata, asked))
  }
  has_type <- function(spec) {
    !asked$type %in% special || asked$type %in% response_kind(spec$family)$types
  }
  among <- outcomes_where(fit, has_type)
  abort_if(
    length(among) == 0,
    "argument",
    "No outcome has predictions of type {.val {asked$type}}."
  )
  answer <- function(name) {
    rows <- if (!is.null(newdata)) rows_to_predict(fit, name, newdata)
    if (!is.null(history) || !is.null(landmark)) {
      forecast(fit, name, rows, asked, history, landmark)
    } else if (is_viewless(fit, name)) {
      predict_item(fit, name, rows, asked)
    } else {
      predict_view(fit, name, rows$data, asked)
    }
  }
  per_outcome(fit, outcome %||% if (length(among) == 1) among, answer, among)
}

predict_patients <- function(fit, newdata, asked) {
  check_hindsight(asked$type, asked$se.fit || asked$interval != "none", NULL)
  read <- if (!is.null(newdata)) new_patients(fit, newdata)
  arrays <- if (is.null(read)) {
    fit_arrays(fit)
  } else if (asked$type == "prior") {
    list(membership = new_membership(fit, read))
  } else {
    new_patient_arrays(fit, read)
  }
  abort_if(
    asked$type != "prior" &&
      all(lengths(lapply(arrays$outcomes, `[[`, "y")) == 0),
    "newdata",
    "Posterior probabilities need some outcome, and {.arg newdata} has none.",
    i = "Before the outcomes are known, use {.code type = \"prior\"}."
  )
  values <- function(fit) {
    if (asked$type == "prior") {
      prior_matrix(fit, arrays)
    } else {
      seen_posteriors(fit, arrays)
    }
  }
  labels <- list(read$labels %||% rownames(fit$model), seq_len(fit$m))
  padding <- if (is.null(read)) fit$na.action
  if (asked$type == "class") {
    classes <- stats::setNames(max.col(values(fit), "first"), labels[[1]])
    return(stats::napredict(padding, classes))
  }
  with_uncertainty(
    fit,
    values,
    block_positions(fit, "membership"),
    asked,
    labels,
    padding
  )
}

# NA for a patient without any outcome, whose class would only be the prior's.
seen_posteriors <- function(fit, arrays) {
  seen <- unlist(lapply(arrays$outcomes, `[[`, "patients"))
  replace(posterior_matrix(fit, arrays), !seq_along(arrays$y) %in% seen, NA)
}

# Probabilities in the form that predict.glmmix() gives. `values(fit)` is a
# matrix that depends on the parameters at `positions`, and `labels` are its
# dimnames. One without labels for its column is a vector.
with_uncertainty <- function(
  fit,
  values,
  positions,
  asked,
  labels,
  padding = NULL
) {
  abort_if(
    asked$interval == "prediction",
    "argument",
    "A prediction interval is for a new count or measurement.",
    i = "Use {.code interval = \"confidence\"}."
  )
  finish <- function(values) {
    columns <- max(1, length(labels[[2]]))
    values <- matrix(values, length(labels[[1]]), columns, dimnames = labels)
    if (is.null(labels[[2]])) {
      values <- stats::setNames(values[, 1], labels[[1]])
    }
    stats::napredict(padding, values)
  }
  estimate <- c(values(fit))
  errors <- if (asked$se.fit || asked$interval != "none") {
    outcome_se(fit, NULL, function(fit) c(values(fit)), positions)
  }
  result <- finish(estimate)
  if (asked$interval != "none") {
    link <- if (asked$type == "survival") "arcsine" else "logit"
    doubted <- if (is_by_subgroup(asked) && any(fit$ambiguous)) NA else 1
    limits <- lapply(
      wald_limits(estimate, errors * doubted, asked$level, link),
      finish
    )
    result <- c(list(fit = result), limits)
    result <- if (is.null(labels[[2]])) do.call(cbind, result) else result
  }
  if (asked$se.fit) list(fit = result, se.fit = finish(errors)) else result
}

# The `data` for one outcome in `newdata`, their `patients`, and all that was
# `read`.
rows_to_predict <- function(fit, name, newdata) {
  read <- new_patients(fit, newdata)
  spec <- fit$parts[[name]]$spec
  at <- frame_of_outcome(read$frames, name, response_expression(spec))
  abort_if(
    is.na(at),
    "newdata",
    "No data frame of {.arg newdata} has the name {.val {name}}."
  )
  covariates <- setdiff(spec$columns, all.vars(response_expression(spec)))
  source <- read$sources[[at]]
  list(
    data = with_borrowed(source, covariates, read),
    patients = source$patients,
    read = read
  )
}

predict_view <- function(fit, name, newdata, asked) {
  ask <- function(view, ...) {
    changes <- list(...)
    asked[names(changes)] <- changes
    rlang::exec(predict.glmmix, view, newdata, !!!asked)
  }
  if (!has_traits(fit) || asked$type == "link") {
    return(ask(outcome_view(without_traits(fit), name)))
  }
  if (asked$type != "subgroup") {
    return(ask(outcome_view(fit, name, asked$subgroup), subgroup = NULL))
  }
  abort_if(
    asked$se.fit || asked$interval != "none",
    "argument",
    "With traits, the type {.val subgroup} has no errors or intervals.",
    i = "Ask for the type {.val response}, with one {.arg subgroup}."
  )
  each <- side_by_side(seq_len(fit$m), function(k) {
    ask(outcome_view(fit, name, k), type = "response")
  })
  `colnames<-`(each, seq_len(fit$m))
}

# `known` has any history, as read_history() gives it.
predict_item <- function(fit, name, rows, asked, known = NULL) {
  part <- fit$parts[[name]]
  is_binary <- !is_multinomial(part$spec$family)
  types <- c("response", if (is_binary) "subgroup" else "probabilities")
  abort_if(
    !asked$type %in% types,
    "argument",
    "{.var {name}} has predictions of type {.or {.val {types}}}."
  )
  source <- item_source(
    fit,
    name,
    rows,
    known,
    asked$type == "subgroup" || !is.null(asked$subgroup)
  )
  values <- function(fit) {
    if (asked$type == "subgroup") {
      each_subgroup(fit, function(k) source$chances(fit, k)[, 2])
    } else {
      source$chances(fit, asked$subgroup)[, if (is_binary) 2 else TRUE]
    }
  }
  columns <- if (asked$type == "subgroup") {
    seq_len(fit$m)
  } else if (!is_binary) {
    part$spec$response$labels
  }
  padding <- if (is.null(rows)) attr(part$frame, "na.action")
  with_uncertainty(
    fit,
    values,
    source$positions,
    asked,
    list(source$row_names, columns),
    padding
  )
}

# A function that gives an item's `chances` within a subgroup or over all, the
# `positions` of the parameters on which they depend, and the `row_names`.
item_source <- function(fit, name, rows, known, is_by_subgroup) {
  linked <- linked_outcomes(fit, name)
  if (is.null(rows)) {
    design <- design_of(fit)
    part <- design$parts[[name]]
    arrays <- c(part$arrays, list(row_names = rownames(part$frame)))
    membership <- design$whole$arrays$membership[part$patients, , drop = FALSE]
  } else {
    arrays <- new_arrays(outcome_reader(fit, name), rows$data, "outcome")
    membership <- if (is_by_subgroup) {
      matrix(0, nrow(rows$data), nrow(membership_coefficients(fit)))
    } else {
      new_arrays(fit, rows$data, "membership")$membership
    }
  }
  source <- list(
    row_names = arrays$row_names,
    positions = outcome_positions(fit, name)
  )
  if (length(linked) == 0 && is.null(known)) {
    return(c(source, chances = function(fit, subgroup) {
      each <- item_probabilities(fit, name, arrays$covariates)
      if (!is.null(subgroup)) {
        return(each[[subgroup]])
      }
      prior <- prior_matrix(fit, list(membership = membership))
      Reduce(`+`, Map(`*`, each, as.data.frame(prior)))
    }))
  }
  answers <- if (is.null(rows)) {
    fitted_answers(fit, name, design)
  } else {
    parts <- known_parts(
      fit,
      name,
      rows,
      known %||% rows$read,
      if (is.null(known)) linked
    )
    with_each_answer(fit, name, arrays$covariates, membership, parts)
  }
  source$positions <- seq_along(fit$estimates)
  c(source, chances = function(fit, subgroup) {
    answer_probabilities(fit, answers, subgroup)
  })
}

# The parts that are `known` for each of the `rows`, as if each were a patient.
# They are those with these `names`, or else all but the answer that is to be
# predicted. Long data repeat a later event on every visit, so no time is known.
known_parts <- function(fit, name, rows, known, names = NULL) {
  is_repeated <- anyDuplicated(fit$parts[[name]]$patients) > 0
  untimed <- outcomes_where(fit, function(spec) !is_time(spec$family))
  names <- names %||% setdiff(untimed, if (!is_repeated) name)
  patients <- match(rows$read$labels, known$labels)[rows$patients]
  lapply(new_parts(fit, known, names), part_of_patients, patients)
}
