# Each subgroup's trajectories beside its survival curves.

time_axes <- function(fit, name) {
  Filter(is_plain_number, changing_covariates(as_bare_outcome(fit, name)))
}

# Those of these outcomes that are measured along some numeric covariate.
trajectory_outcomes <- function(fit, names) {
  Filter(x = names, function(name) {
    !is_time(fit$parts[[name]]$spec$family) &&
      !is_viewless(fit, name) &&
      length(time_axes(fit, name)) > 0
  })
}

plot_joint <- function(fit, names, covariate, level) {
  markers <- trajectory_outcomes(fit, names)
  events <- intersect(
    names,
    outcomes_where(fit, function(spec) is_time(spec$family))
  )
  abort_if(
    length(c(markers, events)) == 0,
    "argument",
    "This plot needs an outcome that is measured over time, or a survival time."
  )
  posterior <- posterior_matrix(fit, fit_arrays(fit))
  panels <- c(
    lapply(markers, trajectory_panel, fit, posterior, covariate, level),
    lapply(events, event_panel, fit, posterior, level)
  )
  labels <- subgroup_labels_with_shares(fit)
  titles <- vapply(panels, `[[`, "", "title")
  stacked <- function(name) {
    table <- bind_tables(lapply(panels, function(panel) {
      if (!is.null(panel[[name]])) {
        with_labels(as.list(panel[[name]]), panel = panel$title)
      }
    }))
    if (!is.null(table)) {
      table$panel <- factor(table$panel, titles)
      table$subgroup <- factor(labels[table$subgroup], labels)
    }
    table
  }
  curves <- stacked("curves")
  patients <- stacked("patients")
  steps <- stacked("steps")
  ggplot(curves, aes(.data$x, .data$y, colour = .data$subgroup)) +
    (if (!is.null(patients)) {
      ggplot2::geom_line(
        aes(group = .data$patient),
        patients,
        alpha = 0.2,
        linewidth = 0.25,
        show.legend = FALSE
      )
    }) +
    (if (!is.null(steps)) {
      ggplot2::geom_step(data = steps, linewidth = 0.35, show.legend = FALSE)
    }) +
    band_layer(curves) +
    ggplot2::geom_line(aes(linetype = .data$subgroup), linewidth = 0.9) +
    facet_by("panel", scales = "free", width = 40) +
    group_scales(labels) +
    labs(
      x = "Time",
      y = NULL,
      caption = wrap_label(
        filled(
          "Curves are averaged over the patients, with pointwise {100 * level}%
           confidence bands. Thin lines and steps are the data."
        ),
        90
      )
    ) +
    plot_theme()
}

# `curve(view)` for each subgroup at the points `x`, with its band.
subgroup_curves <- function(fit, name, x, curve, level, link) {
  bind_tables(lapply(seq_len(fit$m), function(subgroup) {
    make <- view_maker(fit, name, subgroup)
    values <- function(fit) curve(make(fit))
    y <- values(fit)
    errors <- if (any(fit$ambiguous)) NA * y else outcome_se(fit, name, values)
    with_labels(
      c(list(x = x, y = y), wald_limits(y, errors, level, link)),
      subgroup = subgroup
    )
  }))
}

# Up to this many patients stand for all, in the curves and in the thin lines.
some_patients <- function(patients, most) {
  first <- which(!duplicated(patients))
  first[unique(round(seq(1, length(first), length.out = most)))]
}

trajectory_panel <- function(name, fit, posterior, covariate, level) {
  part <- fit$parts[[name]]
  bare <- as_bare_outcome(fit, name)
  axes <- time_axes(fit, name)
  covariate <- choose_covariate(axes, covariate)
  time <- axes[[covariate]]
  grid <- seq(min(time), max(time), length.out = 25)
  first <- some_patients(part$patients, 100)
  rows <- frame_table(part$frame)[rep(first, each = length(grid)), ]
  rows[[covariate]] <- rep(grid, length(first))
  arrays <- new_arrays(
    outcome_reader(fit, name),
    rows,
    c("outcome", "membership"),
    with_dispersion = TRUE
  )
  curve <- function(view) {
    rowMeans(matrix(predicted_values(view, arrays, "response"), length(grid)))
  }
  curves <- subgroup_curves(
    fit,
    name,
    grid,
    curve,
    level,
    kind_of(bare)$interval_link
  )
  class <- max.col(posterior, "first")[part$patients]
  # A subgroup's curve ends where its patients' visits do.
  last <- vapply(seq_len(fit$m), function(k) max(time[class == k], grid[2]), 0)
  shown <- part$patients %in% part$patients[some_patients(part$patients, 300)]
  y <- kind_of(bare)$values(part_arrays(part), part$spec$response)
  list(
    title = paste(part$spec$response$name, "by", covariate),
    curves = curves[
      curves$x <= last[curves$subgroup] + 1e-8 * diff(range(grid)),
    ],
    patients = data.frame(
      x = time,
      y,
      subgroup = class,
      patient = part$patients
    )[shown, ]
  )
}

event_panel <- function(name, fit, posterior, level) {
  part <- fit$parts[[name]]
  arrays <- part_arrays(part)
  weights <- fit$model[["(weights)"]][part$patients] %||% arrays$weights
  times <- seq(0, max(arrays$y), length.out = 40)
  rows <- typical_rows(arrays, weights, 200)
  typical <- take_rows(arrays, rows$rows)
  curve <- function(view) {
    drop(rows$weights %*% survival_at(predictive(view, typical), times))
  }
  steps <- lapply(seq_len(fit$m), function(subgroup) {
    arrays$weights <- weights * pmax(posterior[part$patients, subgroup], 1e-12)
    estimate <- kaplan_meier(arrays)
    # Its end would rest on patients who hardly belong to the subgroup.
    is_informed <- estimate$time <=
      max(0, arrays$y[arrays$weights > 0.5 * weights])
    data.frame(
      x = estimate$time[is_informed],
      y = estimate$survival[is_informed],
      subgroup
    )
  })
  list(
    title = paste0(name, ": probability of no event"),
    curves = subgroup_curves(fit, name, times, curve, level, "arcsine"),
    steps = bind_tables(steps)
  )
}
