# What each subgroup's outcomes look like, on their own scales.

# A row for each outcome, category and subgroup. With `level = NULL` it has the
# estimates alone.
profile_table <- function(fit, level = 0.95) {
  design <- design_of(fit)
  posterior <- if (length(fit$spec$sources) > 0) {
    posterior_matrix(fit, design_arrays(design))
  }
  bind_tables(lapply(names(fit$parts), function(name) {
    profile <- outcome_profile(fit, name, design, posterior)
    values <- function(fit) c(profile$values(fit))
    estimate <- values(fit)
    table <- list(
      quantity = rep(profile$quantity, length(estimate)),
      category = rep(profile$categories %||% NA_character_, each = fit$m),
      time = rep(profile$time %||% NA_real_, length(estimate)),
      subgroup = rep_len(seq_len(fit$m), length(estimate)),
      estimate = estimate
    )
    if (!is.null(level)) {
      table$std.error <- outcome_se(fit, name, values)
      limits <- wald_limits(estimate, table$std.error, level, profile$link)
      is_ambiguous <- any(fit$ambiguous[own_positions(fit, name)])
      table[c("conf.low", "conf.high")] <- lapply(
        limits,
        replace,
        is_ambiguous,
        NA
      )
    }
    with_labels(table, outcome = name)
  }))
}

# The errors of `values(fit)`, which depend on one outcome's distribution alone.
outcome_se <- function(
  fit,
  name,
  values,
  positions = outcome_positions(fit, name)
) {
  fit <- with_limits_known(fit)
  delta_se(fit, slopes_at(fit, positions, values))
}

# An outcome's `quantity`, and a function that gives its `values` as subgroups
# by `categories`.
outcome_profile <- function(fit, name, design, posterior) {
  part <- design$parts[[name]]
  weights <- row_weights(part, design)
  if (fit$spec$forms[[name]] != "item") {
    return(regression_profile(fit, name, part, weights))
  }
  labels <- category_labels(part$spec$response)
  shown <- if (length(labels) == 2) 2 else seq_along(labels)
  if (name %in% names(fit$spec$sources)) {
    # The outcomes that it depends on differ between the subgroups.
    weights <- proportions(
      weights * posterior[part$patients, , drop = FALSE],
      2
    )
    answers <- fitted_answers(fit, name, design)
    each <- function(fit) {
      lapply(seq_len(fit$m), answer_probabilities, fit = fit, answers = answers)
    }
  } else {
    rows <- typical_rows(part$arrays, weights)
    weights <- matrix(rows$weights, length(rows$rows), fit$m)
    columns <- part$arrays$covariates[rows$rows, , drop = FALSE]
    each <- function(fit) item_probabilities(fit, name, columns)
  }
  list(
    quantity = "probability",
    categories = labels[shown],
    link = "logit",
    values = function(fit) {
      means <- Map(`%*%`, as.data.frame(weights), each(fit))
      do.call(rbind, means)[, shown]
    }
  )
}

regression_profile <- function(fit, name, part, weights) {
  kind <- kind_of(part)
  arrays <- part$arrays
  time <- if (is_time(part$spec$family)) {
    signif(weighted_quantiles(arrays$y, weights, 0.5), 2)
  }
  labels <- if ("probabilities" %in% kind$types) part$spec$response$labels
  asked <- list(times = time)
  type <- if (is.null(time)) c(kind$types, "response")[1] else "survival"
  rows <- typical_rows(arrays, weights)
  arrays <- take_rows(arrays, rows$rows)
  makers <- lapply(seq_len(fit$m), view_maker, fit = fit, name = name)
  quantity <- if (!is.null(time)) {
    "survival"
  } else if (!is.null(labels) || has_trials(part$spec$family)) {
    "probability"
  } else {
    "mean"
  }
  list(
    quantity = quantity,
    categories = labels %||% part$spec$response$event,
    time = time,
    link = interval_link(part, type),
    values = function(fit) {
      t(side_by_side(makers, function(make) {
        drop(rows$weights %*% predicted_values(make(fit), arrays, type, asked))
      }))
    }
  )
}

# The distinct `rows` of some arrays with their `weights`, or an even sample of
# them where there are very many.
typical_rows <- function(arrays, weights, most = 2000) {
  patterns <- row_patterns(do.call(
    cbind,
    arrays[c(
      "covariates",
      "offset",
      "random",
      "dispersion_columns",
      "dispersion_offset"
    )]
  ))
  weights <- proportions(c(rowsum(weights, patterns)))
  rows <- match(seq_along(weights), patterns)
  if (length(rows) <= most) {
    return(list(rows = rows, weights = weights))
  }
  sorted <- order(arrays$covariates[rows, ncol(arrays$covariates)])
  at <- findInterval(stats::ppoints(most), cumsum(weights[sorted])) + 1
  list(rows = rows[sorted][at], weights = rep(1 / most, most))
}

# A mean is that of the response as written, which may be a logarithm.
profile_labels <- function(table, fit) {
  written <- vapply(fit$parts, function(x) deparse1(x$spec$formula[[2]]), "")
  paste0(
    ifelse(table$quantity == "mean", written[table$outcome], table$outcome),
    ifelse(is.na(table$category), "", paste0(": ", table$category)),
    ifelse(
      is.na(table$time),
      "",
      paste(": survival to", plain_numbers(table$time))
    )
  )
}

# For each of some outcomes, or for the traits, the `positions` of its other
# parameters and a function that gives their `values` on their own scales.
other_parameters <- function(fit) {
  plain <- without_traits(fit)
  table <- fit$parameters[!is.na(fit$parameters$position), ]
  as_they_are <- function(rows) {
    list(
      positions = table$position[rows],
      values = function(fit) named_estimates(fit, table[rows, ])
    )
  }
  of_outcome <- function(name) {
    spec <- fit$parts[[name]]$spec
    make <- view_maker(plain, name)
    sigma <- family_entry(spec$family)$dispersion_name
    sigmas <- switch(
      spec$family$dispersion,
      shared = sigma,
      unequal = sprintf("%s[%d]", sigma, seq_len(fit$m))
    )
    values <- function(fit) {
      view <- make(without_traits(fit))
      own <- c(
        stats::setNames(dispersions(view)[seq_along(sigmas)], sigmas),
        shape_values(view),
        random_summaries(view)
      )
      stats::setNames(own, sprintf("%s:%s", name, names(own)))
    }
    list(positions = outcome_positions(fit, name), values = values)
  }
  shows_baseline <- outcomes_where(fit, function(spec) {
    response_kind(spec$family)$shows_baseline
  })
  is_plain <- table$block %in%
    c("dispersion_effect", "link", "loading") |
    table$block == "baseline" & table$outcome %in% shows_baseline
  c(
    lapply(names(which(fit$spec$forms != "item")), of_outcome),
    list(
      list(
        positions = table$position[table$block %in% c("dispersion", "factor")],
        values = within_correlations
      ),
      as_they_are(is_plain)
    )
  )
}

within_correlations <- function(fit) {
  names <- fit$spec$dependence$correlated
  if (length(names) == 0) {
    return(numeric())
  }
  is_own <- fit$parts[[names[1]]]$spec$family$dispersion == "unequal"
  unlist(lapply(seq_len(if (is_own) fit$m else 1), function(subgroup) {
    correlations <- stats::cov2cor(within_covariance(fit, subgroup))
    pairs <- which(upper.tri(correlations), arr.ind = TRUE)
    labels <- sprintf("cor(%s, %s)", names[pairs[, 1]], names[pairs[, 2]])
    stats::setNames(
      correlations[pairs],
      paste0(labels, if (is_own) paste0("[", subgroup, "]"))
    )
  }))
}

other_table <- function(fit) {
  tables <- lapply(other_parameters(fit), function(set) {
    estimate <- set$values(fit)
    if (length(estimate) > 0) {
      list(
        name = names(estimate),
        estimate = unname(estimate),
        std.error = outcome_se(fit, NULL, set$values, set$positions)
      )
    }
  })
  table <- stack_columns(tables)
  data.frame(
    estimate = as.double(table$estimate),
    std.error = as.double(table$std.error),
    row.names = make.unique(as.character(table$name))
  )
}
