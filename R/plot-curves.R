# Each subgroup's mean along one covariate.

is_continuous <- function(values) {
  !is.factor(values) && !is.character(values) && length(unique(values)) > 7
}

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
  part <- fit$spec$outcome
  variables <- as.list(attr(part$terms, "variables"))[-1]
  categories <- variables[
    names(attr(part$terms, "dataClasses")) %in% names(part$levels)
  ]
  # A category such as factor(dose) exists only at the values that were seen.
  if (is_continuous(values) && !covariate %in% named_in(categories, all.vars)) {
    ends <- range(values, na.rm = TRUE)
    return(ends[1] + (ends[2] - ends[1]) * (0:100 / 100))
  }
  rows <- match(sort(unique(values)), values)
  column[rows[unique(round(seq(1, length(rows), length.out = 201)))]]
}

# A covariate in a form that ggplot2 has a scale for.
axis_values <- function(column) {
  values <- plain_column(column)
  labels <- attr(values, "labels")
  if (length(labels) > 0 && all(values %in% c(labels, NA))) {
    factor(values, labels, names(labels))
  } else if (inherits(values, c("difftime", "units", "AsIs"))) {
    as.vector(unclass(values))
  } else {
    values
  }
}

curve_means <- function(fit, covariates, covariate, grid) {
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
        c(
          "The terms of the model cannot be computed along {.var {covariate}}.",
          i = "Put each variable in a column of {.arg data}, and fit again."
        )
      )
    }
  )
  predicted_values(fit, arrays, "subgroup")
}

plot_curves <- function(fit, covariate) {
  covariates <- raw_covariates(fit)
  covariate <- choose_covariate(covariates, covariate)
  x <- covariates[[covariate]]
  x <- x[seq_along(x)]
  grid <- curve_grid(fit, covariate, x)
  means <- curve_means(fit, covariates, covariate, grid)
  subgroups <- seq_len(fit$m)
  x <- axis_values(x)
  grid <- axis_values(grid)
  curves <- data.frame(
    x = rep(grid, fit$m),
    y = c(means),
    subgroup = factor(c(col(means)))
  )

  arrays <- design_of(fit)$arrays
  points <- data.frame(
    x = x,
    y = arrays$y / arrays$trials,
    subgroup = factor(predicted_values(fit, arrays, "class"), subgroups)
  )
  jitter <- ggplot2::position_jitter(
    width = if (is.numeric(x) || is_continuous(x)) 0 else 0.12,
    height = if (fit$spec$response$form == "classes") 0.025 else 0,
    seed = 1
  )
  response <- fit$spec$response
  y_label <- switch(
    response$form,
    classes = paste("Probability that", response$name, "is", response$event),
    counts = "Proportion of successes",
    response$name
  )
  ggplot(
    curves,
    aes(.data$x, .data$y, colour = .data$subgroup, group = .data$subgroup)
  ) +
    ggplot2::geom_point(
      aes(shape = .data$subgroup),
      points,
      position = jitter,
      alpha = 0.5,
      na.rm = TRUE
    ) +
    ggplot2::geom_line(
      aes(linetype = .data$subgroup),
      linewidth = 0.9,
      na.rm = TRUE
    ) +
    group_scales(subgroups) +
    labs(
      x = wrap_label(covariate, 70),
      y = wrap_label(y_label, 40),
      caption = paste0(
        "Points are marked by their likeliest subgroup.",
        if (length(covariates) > 1) {
          " Curves hold other covariates at typical values."
        },
        if (response$form == "censored") {
          "\nA censored point stands at its limit, or midway between two."
        }
      )
    ) +
    plot_theme()
}
