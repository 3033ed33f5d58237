# The data beside what the rival and the mixture predict for them.
#
# Each model's distribution is shown through responses drawn from it at the
# observed covariates, which serves every family and any censoring. All are
# measured from one regression's fitted values, to take the covariates' main
# effects out.

plot_rival <- function(test, m0, covariate) {
  known <- intersect(names(test$rival_fits), names(test$challenger_fits))
  abort_if(
    length(known) == 0,
    "argument",
    "This test has no rival to plot."
  )
  m0 <- check_choice(as.character(m0 %||% known[1]), "m0", known)
  models <- list(test$rival_fits[[m0]], test$challenger_fits[[m0]])
  rival <- if (m0 == "1") "one population" else paste(m0, "subgroups")
  names(models) <- c(
    paste("Rival:", rival),
    filled("Mixture: {models[[2]]$m} subgroups")
  )
  features <- test$rivals$features[test$rivals$m0 == m0]
  draw <- if (has_parts(test$fit$spec)) {
    function(models, one_group, covariate) {
      plot_rival_components(models, one_group)
    }
  } else if ("survival" %in% kind_of(test$fit)$types) {
    plot_rival_survival
  } else {
    plot_rival_draws
  }
  normal <- if (has_other_effects(models[[1]])) {
    " It is drawn with normal random effects."
  }
  subtitle <- paste0(
    "The rival's features: ",
    gsub("`", "", features),
    ".",
    normal
  )
  draw(models, test$retest_fit %||% test$fits[[1]], covariate) +
    labs(subtitle = wrap_label(subtitle, 85)) +
    ggplot2::theme(plot.subtitle = ggplot2::element_text(size = 9.5))
}

plot_rival_draws <- function(models, one_group, covariate) {
  arrays <- fit_arrays(one_group)
  centre <- predicted_values(one_group, arrays, "response")
  axis <- rival_axis(one_group, covariate, centre)
  observed <- data.frame(
    x = axis$values,
    y = arrays$y / arrays$trials,
    weight = arrays$weights
  )
  rows <- with_fixed_seed(1, drawn_rows(arrays))
  drawn <- lapply(models, function(fit) {
    y <- with_fixed_seed(2, drawn_outcomes(fit, rows))
    data.frame(x = axis$values[rows], y = y, weight = 1)
  })

  spec <- one_group$spec
  rates <- kind_of(one_group)$rates(arrays, spec$response)
  plot <- if (!is.null(rates)) {
    plot_rival_rates(observed, drawn, rates$cuts) +
      labs(y = wrap_label(rates$label, 45)) +
      ggplot2::guides(colour = ggplot2::guide_legend(ncol = 2)) +
      (if (is.null(spec$response$labels)) {
        ggplot2::theme(legend.position = "none")
      })
  } else {
    observed$y <- observed$y - centre
    drawn <- lapply(drawn, function(draws) {
      replace(draws, "y", draws$y - centre[rows])
    })
    label <- paste(spec$response$name, "less the fit of one", model_noun(spec))
    plot_rival_densities(observed, drawn) +
      labs(y = wrap_label(label, 45)) +
      plot_theme("none")
  }
  plot + labs(x = wrap_label(axis$name, 70))
}

# A numeric covariate if there is one, and otherwise the fitted values.
rival_axis <- function(fit, covariate, centre) {
  covariates <- plain_columns(raw_covariates(fit, c("outcome", "membership")))
  numeric <- Filter(
    function(x) is.numeric(x) && NCOL(x) == 1 && !anyNA(x),
    covariates
  )
  if (length(numeric) == 0 && is.null(covariate)) {
    return(list(
      name = paste("Fitted value of one", model_noun(fit$spec)),
      values = centre
    ))
  }
  name <- choose_covariate(numeric, covariate)
  list(name = name, values = as.double(numeric[[name]]))
}

drawn_rows <- function(arrays, count = 3e5) {
  sample.int(length(arrays$y), count, TRUE, arrays$weights)
}

# A draw for each of `rows`, on the scale of the user's response. Each row gets
# its own subgroup, since only its own distribution is shown.
drawn_outcomes <- function(fit, rows) {
  arrays <- take_rows(fit_arrays(fit), rows)
  arrays$clusters <- NULL
  arrays$weights[] <- 1
  y <- with_drawn_response(fit, arrays)$y / arrays$trials
  if (isTRUE(fit$logged)) exp(y) else y
}

# The data over each model's density along x, and beside that both over all
# rows.
plot_rival_densities <- function(observed, drawn) {
  ends <- grDevices::extendrange(observed$y, f = 0.06)
  span <- range(observed$x) + c(0, all(observed$x == observed$x[1]))
  width <- diff(span) / 24
  # The share of the weight in each of some equal bins of y.
  shares <- function(rows, bins) {
    bin <- factor(
      ceiling(bins * (rows$y - ends[1]) / diff(ends)),
      seq_len(bins)
    )
    data.frame(
      y = ends[1] + diff(ends) * (seq_len(bins) - 0.5) / bins,
      share = bins *
        as.vector(tapply(rows$weight, bin, sum, default = 0)) /
        sum(rows$weight)
    )
  }
  tiles <- by_model(drawn, function(draws) {
    strips <- split(draws, round((draws$x - span[1]) / width))
    bind_tables(lapply(names(strips), function(strip) {
      density <- shares(strips[[strip]], 60)
      density$shade <- density$share / max(density$share, 1e-9)
      with_labels(density, x = span[1] + width * as.double(strip))
    }))
  })
  bins <- max(10, min(40, round(1.6 * sqrt(sum(observed$weight)))))
  bars <- shares(observed, bins)
  curves <- by_model(drawn, function(draws) shares(draws, max(bins, 40)))
  margin <- function(share) {
    span[2] + width * (1.2 + 8 * share / max(bars$share, curves$share))
  }
  half <- diff(ends) / bins / 2
  ggplot(tiles, aes(.data$x, .data$y)) +
    ggplot2::geom_tile(
      aes(fill = .data$shade),
      width = width,
      height = diff(ends) / 60
    ) +
    ggplot2::geom_point(
      data = utils::head(observed, 5000),
      size = 0.8,
      alpha = 0.7
    ) +
    ggplot2::geom_rect(
      aes(
        xmin = margin(0),
        xmax = margin(.data$share),
        ymin = .data$y - half,
        ymax = .data$y + half
      ),
      bars,
      inherit.aes = FALSE,
      fill = "grey72"
    ) +
    ggplot2::geom_path(
      aes(margin(.data$share)),
      curves,
      colour = palette_of(1),
      linewidth = 0.8
    ) +
    ggplot2::scale_fill_gradient(low = "white", high = "#56B4E9") +
    ggplot2::scale_x_continuous(
      breaks = Filter(function(x) x <= span[2], pretty(span))
    ) +
    facet_by("model", width = 40) +
    labs(
      caption = paste(
        "Points and bars are the data.",
        "The shading and the line are each model's fitted distribution."
      )
    )
}

# Classes show no distribution, so the rates of outcomes that reach each of the
# `cuts` stand in, by tenths of x.
plot_rival_rates <- function(observed, drawn, cuts) {
  breaks <- unique(weighted_quantiles(observed$x, observed$weight, 1:9 / 10))
  rates <- function(rows) {
    sums <- rowsum(
      rows$weight * cbind(1, rows$x, outer(rows$y, unname(cuts), ">=")),
      findInterval(rows$x, breaks, left.open = TRUE)
    )
    data.frame(
      x = unname(sums[, 2] / sums[, 1]),
      y = c(sums[, -(1:2)] / sums[, 1]),
      count = unname(sums[, 1]),
      cut = in_order(rep(names(cuts), each = nrow(sums)))
    )
  }
  seen <- rates(observed)
  events <- seen$count * seen$y
  limit <- function(tail) {
    stats::qbeta(tail, events + 0.5, seen$count - events + 0.5)
  }
  seen[c("low", "high")] <- lapply(c(0.025, 0.975), limit)
  ggplot(by_model(drawn, rates), aes(.data$x, .data$y, colour = .data$cut)) +
    ggplot2::geom_linerange(
      aes(ymin = .data$low, ymax = .data$high),
      seen,
      alpha = 0.4
    ) +
    ggplot2::geom_line(aes(linetype = .data$cut), linewidth = 0.8) +
    ggplot2::geom_point(aes(shape = .data$cut), seen) +
    facet_by("model", width = 40) +
    group_scales(names(cuts), NULL) +
    labs(
      caption = paste(
        "Points are the data in up to ten groups, with 95% intervals.",
        "Lines are each model's rates."
      )
    ) +
    plot_theme()
}
