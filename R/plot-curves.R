# Each subgroup's mean along one covariate.

# `count` copies of a column's median or commonest value.
typical_values <- function(column, count) {
  if (NCOL(column) > 1) {
    return(matrix(
      colMeans(column),
      count,
      ncol(column),
      TRUE,
      list(NULL, colnames(column))
    ))
  }
  values <- plain_column(column)
  row <- if (is_continuous(values)) {
    order(values)[ceiling(length(values) / 2)]
  } else {
    which.max(tabulate(match(values, values)))
  }
  column[rep(row, count)]
}

# The values of one covariate at which to draw the curves.
curve_grid <- function(fit, covariate, column) {
  values <- plain_column(column)
  # A category such as factor(dose) exists only at the values that were seen.
  if (
    is_continuous(values) && !covariate %in% category_names(fit$spec$outcome)
  ) {
    ends <- range(values, na.rm = TRUE)
    return(ends[1] + (ends[2] - ends[1]) * (0:100 / 100))
  }
  rows <- match(sort(unique(values)), values)
  column[rows[unique(round(seq(1, length(rows), length.out = 201)))]]
}

# The subgroups' means along `grid`, with their confidence limits.
curve_means <- function(fit, covariates, covariate, grid, level) {
  rows <- lapply(covariates, typical_values, length(grid))
  rows[[covariate]] <- grid
  arrays <- tryCatch(
    new_arrays(
      fit,
      tibble::new_tibble(rows, nrow = length(grid)),
      "outcome",
      TRUE
    ),
    emtest_error_newdata = function(error) {
      abort_emtest(
        "formula",
        "The terms of the model cannot be computed along {.var {covariate}}.",
        i = "Put each variable in a column of {.arg data}, and fit again."
      )
    }
  )
  means <- predicted_values(fit, arrays, "subgroup")
  errors <- prediction_se(fit, arrays, "subgroup")
  c(
    list(y = means),
    confidence_limits(fit, means, errors, list(type = "subgroup"), level)
  )
}

plot_trajectories <- function(fit, covariate, level) {
  changing <- changing_covariates(fit)
  abort_if(
    length(changing) == 0,
    "argument",
    "This plot needs a fit with {.arg id}, and a covariate that changes within
     ids."
  )
  plot_curves(fit, choose_covariate(changing, covariate), level, joined = TRUE)
}

# Each id's rows as a line, but for so many that they would hide each other.
trajectory_layers <- function(points) {
  shown <- unique(round(seq(1, max(points$id), length.out = 300)))
  points <- points[points$id %in% shown, ]
  alone <- !points$id %in% points$id[duplicated(points$id)]
  alpha <- min(0.45, max(0.15, 3 / sqrt(length(shown))))
  list(
    ggplot2::geom_line(
      aes(group = .data$id),
      points[!alone, ],
      alpha = alpha,
      linewidth = 0.3,
      na.rm = TRUE
    ),
    ggplot2::geom_point(
      data = points[alone, ],
      alpha = alpha,
      size = 0.8,
      na.rm = TRUE
    )
  )
}

point_layer <- function(fit, points) {
  jitter <- ggplot2::position_jitter(
    width = if (is.numeric(points$x) || is_continuous(points$x)) 0 else 0.12,
    height = kind_of(fit)$jitter(fit$spec$response),
    seed = 1
  )
  ggplot2::geom_point(
    aes(shape = .data$subgroup),
    points,
    position = jitter,
    alpha = 0.5,
    na.rm = TRUE
  )
}

curve_caption <- function(fit, held, level, joined) {
  shown <- function(column) {
    format(axis_values(typical_values(column, 1)), digits = 3)
  }
  values <- lapply(held, function(x) if (NCOL(x) > 1) "its means" else shown(x))
  sentences <- c(
    if (!joined) {
      "Points are marked by their likeliest subgroup."
    } else {
      paste0(
        "Thin lines are ",
        if (fit$units > 300) "300 of the ",
        "ids, coloured by their likeliest subgroup."
      )
    },
    if (any(fit$ambiguous)) {
      "The fit is ambiguous, so its curves have no bands."
    } else {
      paste0("Curves have pointwise ", 100 * level, "% confidence bands.")
    },
    if (length(held) > 0) {
      paste0("They hold ", first_few(paste(names(held), "at", values), 8), ".")
    },
    if (has_limits(fit$spec$response)) {
      "A censored point stands at its limit, or midway between two."
    }
  )
  wrap_label(paste(sentences, collapse = " "), 90)
}

# The first category with a varying effect, other than `covariate`; or NULL.
panel_covariate <- function(fit, covariates, covariate) {
  varying <- named_in(varying_variables(fit$spec$outcome), all.vars)
  names <- setdiff(intersect(varying, names(covariates)), covariate)
  Find(x = names, function(name) {
    values <- plain_column(covariates[[name]])
    NCOL(values) == 1 &&
      (is_categorical(values) || name %in% category_names(fit$spec$outcome)) &&
      length(unique(values)) <= 8
  })
}

# The `panel` of each row, as a factor of labels.
panel_labels <- function(covariates, name, count) {
  if (is.null(name)) {
    return(factor(rep("", count)))
  }
  values <- factor(axis_values(covariates[[name]]))
  `levels<-`(values, paste0(name, ": ", levels(values)))
}

# A subgroup whose patients leave early says nothing of later times. Its
# patients are those whose outcomes leave it at least half as likely as it is on
# average.
within_own_range <- function(curves, x, fit, arrays) {
  posterior <- posterior_matrix(fit, arrays)
  x <- as.double(x)
  grid <- as.double(curves$x)
  step <- 0.99 * max(diff(sort(unique(grid))))
  ends <- vapply(
    seq_len(fit$m),
    function(k) {
      range(x[posterior[, k] >= mean(posterior[, k]) / 2], na.rm = TRUE)
    },
    numeric(2)
  )[, curves$subgroup]
  curves[grid > ends[1, ] - step & grid < ends[2, ] + step, ]
}

plot_curves <- function(fit, covariate, level, joined = FALSE) {
  covariates <- raw_covariates(fit)
  covariate <- choose_covariate(covariates, covariate)
  x <- covariates[[covariate]]
  x <- x[seq_along(x)]
  grid <- curve_grid(fit, covariate, x)
  by <- panel_covariate(fit, covariates, covariate)
  panels <- panel_labels(covariates, by, length(x))
  curves <- lapply(match(levels(panels), panels), function(row) {
    covariates[by] <- lapply(covariates[by], `[`, row)
    means <- curve_means(fit, covariates, covariate, grid, level)
    data.frame(
      x = rep(axis_values(grid), fit$m),
      lapply(means, c),
      subgroup = factor(c(col(means$y))),
      panel = panels[row]
    )
  })
  curves <- do.call(rbind, curves)
  subgroups <- seq_len(fit$m)
  x <- axis_values(x)

  arrays <- fit_arrays(fit)
  kind <- kind_of(fit)
  response <- fit$spec$response
  points <- data.frame(
    x = x,
    y = kind$values(arrays, response),
    subgroup = factor(predicted_values(fit, arrays, "class"), subgroups),
    id = unit_numbers(arrays),
    panel = panels
  )
  if (is_continuous(x)) {
    curves <- within_own_range(curves, x, fit, arrays)
  }

  ggplot(
    curves,
    aes(.data$x, .data$y, colour = .data$subgroup, group = .data$subgroup)
  ) +
    (if (joined) trajectory_layers(points) else point_layer(fit, points)) +
    band_layer(curves) +
    ggplot2::geom_line(
      aes(linetype = .data$subgroup),
      linewidth = 0.9,
      na.rm = TRUE
    ) +
    group_scales(subgroups) +
    (if (!is.null(by)) facet_by("panel")) +
    labs(
      x = wrap_label(covariate, 70),
      y = wrap_label(kind$axis_label(response), 40),
      caption = curve_caption(
        fit,
        covariates[!names(covariates) %in% c(covariate, by)],
        level,
        joined
      )
    ) +
    # A band can be far wider than the data.
    ggplot2::coord_cartesian(
      ylim = range(
        range(points$y) + c(-1, 1) * kind$jitter(response),
        if (kind$centre == "mean") curves$y,
        finite = TRUE
      )
    ) +
    plot_theme()
}

changing_covariates <- function(fit) {
  id <- fit$model[["(id)"]]
  Filter(
    function(column) !is.null(id) && varies_within(column, id),
    single_columns(raw_covariates(fit, c("random", "outcome")))
  )
}
