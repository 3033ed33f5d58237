# glmmix() for several outcomes: the start, the call, and the notes of a fit.

fit_outcomes <- function(call, design, control, m, start, no_effect) {
  abort_if(
    !is.null(no_effect),
    "argument",
    "{.arg no_effect} is not available for several outcomes."
  )
  control <- resolve_control(control, design)
  point <- outcomes_start(start, design, m)
  m <- check_count(point$subgroups %||% m %||% 2, "m", most = 20)
  check_capacity(design, m)
  reports <- grow_reports(design, control, list(), if (is.null(point)) m else 1)
  report <- if (is.null(point)) {
    reports[[m]]
  } else {
    call_core(core_refine, design, control, point)
  }
  call <- outcomes_call(call, "glmmix", design)
  notes <- data_notes(design)
  fit <- new_glmmix(report, reports[[1]], design, control, call, notes)
  raise_notes(fit$notes)
  fit
}

# The core's starting point from a fit, all its parameters, or labels.
outcomes_start <- function(start, design, m) {
  if (is.null(start)) {
    return(NULL)
  }
  whole <- design$whole
  if (is_mixture(start)) {
    start <- stored_fit(start, several = TRUE)
    count <- start$m
    start <- named_estimates(start)
  } else {
    count <- m %||% 2
  }
  table <- outcomes_parameter_table(whole$spec, design$parts, count)
  names <- table$name[order(table$position, na.last = NA)]
  omitted <- attr(whole$frame, "na.action")
  patients <- nrow(whole$frame)
  point <- if (is.numeric(start) && all(is.finite(start[names]))) {
    list(subgroups = count, parameters = as.double(start[names]))
  } else if (
    is.atomic(start) && length(start) %in% (patients + c(0, length(omitted)))
  ) {
    start_from_labels(
      if (length(start) > patients) start[-omitted] else start,
      whole
    )
  } else {
    abort_start(
      "With several outcomes it must be a fit of the same model, its
       {.code coef(full = TRUE)}, or a label for each of the {patients}
       patients."
    )
  }
  if (!is.null(m) && point$subgroups != m) {
    abort_start("It has {point$subgroups} subgroup{?s}, and {.arg m} is {m}.")
  }
  point
}

# The call that gives this design, with no environment in it.
outcomes_call <- function(call, name, design) {
  parts <- design$parts
  spec <- design$whole$spec
  by_name <- function(value) {
    values <- without_nulls(lapply(parts, function(part) value(part$spec)))
    is_single <- length(values) == length(parts) && length(unique(values)) == 1
    if (is_single) {
      values[[1]]
    } else if (length(values) > 0) {
      list_call(values)
    }
  }
  side <- function(set) {
    by_name(function(own) {
      if (!is.null(own[[set]])) bare_formula(own[[set]]$terms)
    })
  }
  is_usual <- function(part) {
    own <- resolve_family(written_family(part$spec))
    usual <- resolve_family(family_by_type(part$frame[[1]]))
    identical(own, usual)
  }
  families <- lapply(Filter(Negate(is_usual), parts), function(part) {
    written_family(part$spec, evaluate = FALSE)
  })
  is_alone <- length(parts) == 1 && is_multinomial(parts[[1]]$spec$family)
  dependence <- written_dependence(spec$dependence, parts)
  call[[1]] <- call("::", quote(emtest), as.name(name))
  with_arguments(
    call,
    list(
      formula = written_outcomes(parts),
      family = if (is_alone) {
        written_family(parts[[1]]$spec, evaluate = FALSE)
      } else if (length(families) > 0) {
        list_call(families)
      },
      membership = if (has_membership(spec)) {
        bare_formula(spec$membership$terms)
      },
      random = side("random"),
      dispersion = side("dispersion"),
      variance = by_name(function(own) {
        if (own$family$dispersion == "unequal") "unequal"
      }),
      sigma = by_name(function(own) {
        if (has_sigma(own$family)) own$family$known
      }),
      dependence = if (is.list(dependence)) {
        list_call(dependence)
      } else {
        dependence
      }
    )
  )
}

list_call <- function(values) as.call(c(quote(list), values))

# A part's family by its name where that says all, and otherwise as a call.
written_family <- function(spec, evaluate = TRUE) {
  family <- spec$family
  if (isTRUE(spec$response$ordered)) {
    return("ordinal")
  }
  is_plain <- family$link == family_entry(family)$links[1] &&
    length(c(
      family$fixed,
      family$options,
      if (!has_sigma(family)) family$known
    )) ==
      0
  if (is_plain) {
    family$family
  } else if (evaluate) {
    family_object(family)
  } else {
    family_call(family)
  }
}

written_outcomes <- function(parts) {
  formulas <- lapply(parts, function(part) bare_formula(part$spec$formula))
  responses <- lapply(formulas, `[[`, 2)
  names(formulas)[names(parts) == vapply(responses, deparse1, "")] <- ""
  if (length(unique(lapply(formulas, `[[`, 3))) > 1) {
    return(list_call(formulas))
  }
  names(responses) <- names(formulas)
  call("~", as.call(c(quote(outcomes), responses)), formulas[[1]][[3]])
}

# Like diagnose().
diagnose_outcomes <- function(fit, design, report) {
  arrays <- design_arrays(design)
  sizes <- fit$proportions * unit_count(arrays)
  empty <- which(sizes < 0.01)
  densities <- patient_densities(fit, arrays)
  is_twin <- function(subgroup) {
    sum(apply(abs(densities - densities[, subgroup]), 2, max) < 1e-2) > 1
  }
  twins <- Filter(is_twin, seq_len(fit$m))
  void <- union(empty, twins)
  small <- setdiff(which(sizes < least_patients(design) & fit$m > 1), void)
  table <- fit$parameters
  flat <- match(which(!report$identified), table$position)
  flat <- flat[!table$subgroup[flat] %in% void & table$block[flat] != "random"]
  families <- lapply(design$parts[table$outcome[flat]], function(x) {
    x$spec$family
  })
  is_collapsed <- report$dispersion_at_limit &
    table$block[flat] == "dispersion" &
    !vapply(families, function(x) is.null(x) || is_discrete(x), TRUE)
  collapsed <- unique(table$outcome[flat][is_collapsed])
  members <- function(subgroup) {
    own <- row_softmax(log(prior_matrix(fit, arrays)) + densities)[, subgroup]
    is_member <- own >= min(0.5, max(own))
    first_few(rownames(design$whole$frame)[is_member], quote = TRUE)
  }
  notes <- c(
    convergence_notes(fit, report),
    note_if(
      length(collapsed) > 0,
      "collapsed",
      "A subgroup's patients have all but the same {.var {collapsed}}, and its
       dispersion has collapsed.",
      i = "This is no valid fit. Use equal variances or fewer subgroups, or for
           a graded score {.code family = \"ordinal\"}."
    ),
    void_notes(fit, empty, twins),
    lapply(small, function(subgroup) {
      new_note(
        "small_subgroup",
        "Subgroup {subgroup} rests on very few patients, chiefly those named
         {members(subgroup)}.",
        i = "Check them for errors: outliers are no evidence of a subgroup."
      )
    }),
    note_if(
      has_hidden_ridge(design, fit$m),
      "unidentified",
      "These outcomes cannot identify {fit$m} subgroups: other probabilities fit
       exactly as well.",
      i = "Only the penalty chooses among them, so do not report the estimates."
    ),
    note_if(
      length(flat) > 0 && length(c(void, collapsed)) == 0,
      "flat_likelihood",
      "No standard error exists for {first_few(table$name[flat], quote = TRUE)}:
       the likelihood is flat there.",
      i = "Such an estimate is arbitrary, on its way to infinity, or at the end
           of its range."
    )
  )
  list(notes = notes, void = void, collapsed = length(collapsed) > 0)
}

# With fewer patients than this, a subgroup is a few outliers. One with its own
# covariance needs some for each outcome.
least_patients <- function(design) {
  correlated <- design$parts[design$whole$spec$dependence$correlated]
  is_own <- vapply(
    correlated,
    function(x) x$spec$family$dispersion == "unequal",
    TRUE
  )
  max(5, 2 * sum(is_own) + 2)
}
