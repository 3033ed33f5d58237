# The paper's pictures of the markers by subgroup.

# The numeric covariates of both parts, as a matrix in the user's own units.
# With `categories`, each level has a column of 0 and 1, but for the first of
# two.
marker_matrix <- function(fit, least, categories = FALSE) {
  usable <- function(column) {
    is.numeric(column) &&
      NCOL(column) == 1 &&
      !anyNA(column) &&
      stats::sd(column) > 0
  }
  covariates <- plain_columns(raw_covariates(fit, c("outcome", "membership")))
  if (categories) {
    covariates <- do.call(
      c,
      unname(Map(level_columns, covariates, names(covariates)))
    )
  }
  markers <- Filter(usable, covariates)
  if (length(markers) < least) {
    kind <- if (categories) "covariate" else "numeric covariate"
    abort_emtest(
      "argument",
      "This plot needs at least {count_of(least, kind)}."
    )
  }
  vapply(markers, as.double, numeric(nrow(fit$model)))
}

level_columns <- function(column, name) {
  values <- if (NCOL(column) == 1) axis_values(column)
  if (!is.factor(values) && !is.character(values) && !is.logical(values)) {
    return(stats::setNames(list(column), name))
  }
  levels <- levels(factor(values))
  levels <- if (length(levels) == 2) levels[2] else levels
  columns <- lapply(levels, function(level) as.double(values == level))
  stats::setNames(columns, paste0(name, ": ", levels))
}

hindsight_caption <- "Subgroups are assigned with hindsight, from each outcome."

plot_tsne <- function(fit) {
  check_installed("Rtsne", "This plot needs")
  markers <- scale(marker_matrix(fit, 2))
  class <- predicted_values(fit, fit_arrays(fit), "class")
  points <- with_fixed_seed(1, {
    rows <- utils::head(sample.int(nrow(markers)), 5000)
    map <- with_context(
      "argument",
      "The t-SNE map cannot be made.",
      Rtsne::Rtsne(
        markers[rows, , drop = FALSE],
        perplexity = min(30, (length(rows) - 2) / 3),
        check_duplicates = FALSE,
        pca = FALSE
      )
    )
    data.frame(
      x = map$Y[, 1],
      y = map$Y[, 2],
      subgroup = factor(class[rows], seq_len(fit$m))
    )
  })
  ggplot(
    points,
    aes(.data$x, .data$y, colour = .data$subgroup, shape = .data$subgroup)
  ) +
    ggplot2::geom_point(alpha = 0.7) +
    group_scales(seq_len(fit$m)) +
    labs(
      x = "t-SNE 1",
      y = "t-SNE 2",
      caption = paste("The map uses the covariates alone.", hindsight_caption)
    ) +
    plot_theme() +
    ggplot2::theme(
      axis.text = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank()
    )
}

plot_radar <- function(fit) {
  arrays <- fit_arrays(fit)
  outcome <- shown_outcome(fit, arrays)
  columns <- cbind(marker_matrix(fit, 2, categories = TRUE), outcome)
  has_events <- !is.null(kind_of(fit)$events(arrays))
  labels <- c(
    colnames(columns)[-ncol(columns)],
    if (has_events) "Event rate" else fit$spec$response$name
  )
  cases <- arrays$weights * arrays$trials
  weights <- proportions(
    cases * pmax(posterior_matrix(fit, arrays), 1e-300),
    2
  )
  moments <- stats::cov.wt(columns, cases, method = "ML")
  scores <- crossprod(
    scale(columns, moments$center, sqrt(diag(moments$cov))),
    weights
  )
  reach <- max(pretty(1.15 * abs(scores)), 0.1)

  angle <- 2 * pi * (seq_along(labels) - 1) / length(labels)
  polygon <- function(radius, ...) {
    data.frame(x = radius * sin(angle), y = radius * cos(angle), ...)
  }
  names <- filled("{seq_len(fit$m)} ({signif(drop(outcome %*% weights), 2)})")
  shapes <- polygon(
    c(1 + scores / reach) / 2,
    subgroup = in_order(names[col(scores)])
  )
  tips <- polygon(1.06, label = wrap_label(labels, 16))
  ggplot(shapes, aes(.data$x, .data$y)) +
    ggplot2::geom_polygon(data = polygon(1), fill = NA, colour = "grey75") +
    ggplot2::geom_segment(
      aes(xend = 0, yend = 0),
      polygon(1),
      colour = "grey75"
    ) +
    reference_line(ggplot2::geom_polygon, data = polygon(0.5), fill = NA) +
    ggplot2::geom_polygon(
      aes(colour = .data$subgroup, linetype = .data$subgroup),
      fill = NA,
      linewidth = 0.8,
      key_glyph = "path"
    ) +
    ggplot2::geom_point(
      aes(colour = .data$subgroup, shape = .data$subgroup),
      size = 2.2
    ) +
    ggplot2::geom_text(
      aes(label = .data$label),
      tips,
      hjust = 0.5 - sin(angle) / 2,
      vjust = 0.5 - cos(angle) / 2,
      size = 3.3,
      lineheight = 0.9
    ) +
    group_scales(
      names,
      if (has_events) "Subgroup\n(event rate)" else "Subgroup\n(mean outcome)"
    ) +
    ggplot2::coord_equal(
      xlim = c(-1.6, 1.6),
      ylim = c(-1.25, 1.35),
      clip = "off"
    ) +
    labs(
      caption = paste0(
        "Subgroup means. The grey dashed ring is the mean of everyone.\n",
        "The centre and the rim are ",
        reach,
        " s.d. below and above it."
      )
    ) +
    ggplot2::theme_void() +
    plot_margins()
}

plot_marker <- function(fit, covariate) {
  markers <- marker_matrix(fit, 1)
  covariate <- choose_covariate(as.data.frame(markers), covariate)
  arrays <- fit_arrays(fit)
  counts <- outcome_counts(fit, arrays)
  groupings <- list(
    Mixture = predicted_values(fit, arrays, "class"),
    `K-means` = with_fixed_seed(1, kmeans_rule(markers, fit$m))(markers)
  )
  rows <- data.frame(
    marker = unname(markers[, covariate]),
    outcome = in_order(rep(colnames(counts), each = 2 * nrow(counts))),
    weight = c(rbind(counts, counts)),
    grouping = in_order(rep(names(groupings), each = nrow(counts))),
    group = factor(
      unlist(groupings, use.names = FALSE),
      seq_len(fit$m),
      paste("Group", seq_len(fit$m))
    )
  )
  ggplot(
    rows[rows$weight > 0, ],
    aes(
      .data$marker,
      weight = .data$weight,
      colour = .data$outcome,
      linetype = .data$outcome
    )
  ) +
    ggplot2::stat_bin(
      geom = "line",
      position = "identity",
      breaks = seq(min(rows$marker), max(rows$marker), length.out = 19),
      linewidth = 0.7
    ) +
    ggplot2::facet_grid(vars(.data$grouping), vars(.data$group), drop = FALSE) +
    group_scales(colnames(counts), "Outcome") +
    labs(
      x = wrap_label(covariate, 70),
      y = if (any(arrays$trials > 1)) "Trials" else "Rows",
      caption = hindsight_caption
    ) +
    plot_theme()
}

# How many cases of each row fall in each of two classes of outcome.
outcome_counts <- function(fit, arrays) {
  y <- shown_outcome(fit, arrays)
  if (!is.null(kind_of(fit)$events(arrays))) {
    return(
      arrays$weights * arrays$trials * cbind(`No event` = 1 - y, Event = y)
    )
  }
  share <- cumsum(arrays$weights[order(y)]) / sum(arrays$weights)
  above <- y > sort(y)[which(share >= 0.5)[1]]
  arrays$weights *
    cbind(`Up to the median` = !above, `Above the median` = above)
}

# Of a survival time, these plots show only whether the event happened.
shown_outcome <- function(fit, arrays) {
  kind <- kind_of(fit)
  kind$events(arrays) %||% kind$values(arrays, fit$spec$response)
}
