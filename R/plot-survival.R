# Survival curves, averaged over the patients, beside the Kaplan-Meier estimate.

plot_survival <- function(fit, covariate, level) {
  abort_if(
    !"survival" %in% kind_of(fit)$types,
    "argument",
    "This plot needs a survival family."
  )
  groups <- survival_groups(fit, covariate)
  labels <- c(paste("Subgroup", seq_len(fit$m))[fit$m > 1], "Whole mixture")
  curves <- by_group(fit, groups, function(arrays, times) {
    curves <- survival_curves(fit, arrays, times)
    at <- function(fit) c(curves(fit))
    survival <- at(fit)
    errors <- if (any(fit$ambiguous)) NA * survival else numerical_se(fit, at)
    table <- data.frame(
      time = times,
      survival,
      wald_limits(survival, errors, level, "arcsine"),
      subgroup = factor(rep(labels, each = length(times)), labels)
    )
    table$lwr[table$subgroup == "Whole mixture" & fit$m > 1] <- NA
    table
  })
  ggplot(curves, aes(.data$time, .data$survival, colour = .data$subgroup)) +
    kaplan_meier_layer(fit, groups) +
    band_layer(curves) +
    ggplot2::geom_line(aes(linetype = .data$subgroup), linewidth = 0.8) +
    (if (nlevels(groups) > 1) facet_by("group", width = 30)) +
    group_scales(labels, NULL, c(palette_of(length(labels) - 1), "black")) +
    survival_frame(
      fit,
      paste0(
        "Curves are averaged over the patients",
        if (any(fit$ambiguous)) {
          ", and have no bands since the fit is ambiguous."
        } else {
          paste0(", with pointwise ", 100 * level, "% confidence bands.")
        }
      )
    )
}

# The same for a rival and its challenger, each as a whole.
plot_rival_survival <- function(models, one_group, covariate) {
  groups <- survival_groups(one_group, covariate)
  curves <- by_model(models, function(fit) {
    by_group(fit, groups, function(arrays, times) {
      curves <- survival_curves(fit, arrays, times)(fit)
      data.frame(time = times, survival = curves[, ncol(curves)])
    })
  })
  ggplot(curves, aes(.data$time, .data$survival, colour = .data$model)) +
    kaplan_meier_layer(one_group, groups) +
    ggplot2::geom_line(aes(linetype = .data$model), linewidth = 0.8) +
    (if (nlevels(groups) > 1) facet_by("group", width = 30)) +
    group_scales(names(models), NULL) +
    survival_frame(one_group, "Curves are averaged over the patients.")
}

survival_frame <- function(fit, caption) {
  start <- curve_start(fit)
  list(
    ggplot2::coord_cartesian(ylim = 0:1),
    labs(
      x = "Time",
      y = "Probability of no event",
      caption = wrap_label(
        paste(
          caption,
          if (start > 0) {
            filled(
              "They start at {signif(start, 3)}, and follow those at risk."
            )
          },
          "The grey steps are the nonparametric (Kaplan-Meier) estimate."
        ),
        90
      )
    ),
    plot_theme()
  )
}

# Each row's panel: by default its level of the first varying category, such as
# the arm.
survival_groups <- function(fit, covariate) {
  covariates <- raw_covariates(fit, c("outcome", "dispersion", "membership"))
  if (is.null(covariate)) {
    varying <- named_in(varying_variables(fit$spec$outcome), all.vars)
    is_arm <- function(x) is_categorical(x) && length(unique(x)) <= 6
    covariate <- utils::head(
      names(Filter(is_arm, covariates[intersect(varying, names(covariates))])),
      1
    )
    if (length(covariate) == 0) {
      return(factor(character(nrow(fit$model))))
    }
  }
  covariate <- choose_covariate(covariates, covariate)
  values <- axis_values(covariates[[covariate]])
  if (is_continuous(values)) {
    cut <- stats::median(values)
    values <- factor(
      values > cut,
      c(FALSE, TRUE),
      paste(c("up to", "above"), format(cut, digits = 3))
    )
  }
  groups <- droplevels(as.factor(values))
  `levels<-`(groups, paste0(covariate, ": ", levels(groups)))
}

# Stacks `table(arrays, times)` for the rows of each group.
by_group <- function(fit, groups, table) {
  arrays <- fit_arrays(fit)
  start <- curve_start(fit)
  if (!is.null(arrays$entry)) {
    arrays$entry <- pmax(arrays$entry, start)
  }
  bind_tables(lapply(
    levels(droplevels(groups[arrays$y > start])),
    function(group) {
      rows <- take_rows(arrays, which(groups == group & arrays$y > start))
      found <- table(rows, start + (max(rows$y) - start) * (0:60 / 60)^1.5)
      cbind(found, group = factor(group, levels(groups)))
    }
  ))
}

# The distinct rows with their total weights, or 300 spread over the range of
# risk.
representative_rows <- function(fit, arrays) {
  sets <- c(
    "covariates",
    "offset",
    "membership",
    "dispersion_columns",
    "dispersion_offset",
    "random"
  )
  pattern <- row_patterns(do.call(cbind, arrays[sets]))
  if (max(pattern) <= 300) {
    rows <- which(!duplicated(pattern))
    weights <- drop(rowsum(arrays$weights, pattern))
  } else {
    ranked <- order(rowMeans(link_matrix(fit, arrays)))
    rows <- weighted_quantiles(
      order(ranked),
      arrays$weights,
      (1:300 - 0.5) / 300
    )
    rows <- ranked[round(rows)]
    weights <- rep(1, 300)
  }
  replace(take_rows(arrays, rows), "weights", list(weights))
}

# A function of a fit that gives mean_survival() for these patients.
#
# Those who enter late are the healthier. So with delayed entry, each step of a
# curve is that of the patients at risk, as in the Kaplan-Meier estimate.
survival_curves <- function(fit, arrays, times) {
  if (is.null(arrays$entry)) {
    rows <- representative_rows(fit, arrays)
    return(function(fit) mean_survival(fit, rows, times))
  }
  at_risk <- function(from, to) {
    rows <- take_rows(arrays, which(arrays$entry < to & arrays$y > from))
    rows$entry[] <- from
    if (length(rows$y) > 0) representative_rows(fit, rows)
  }
  sets <- Map(at_risk, utils::head(times, -1), times[-1])
  function(fit) {
    step <- function(rows, to) {
      if (is.null(rows)) 1 else mean_survival(fit, rows, to)
    }
    apply(do.call(rbind, c(1, Map(step, sets, times[-1]))), 2, cumprod)
  }
}

# Times by curves: with several subgroups that of each one's patients, and last
# that of all.
mean_survival <- function(fit, arrays, times) {
  predicted <- predictive(fit, arrays)
  members <- arrays$weights * predicted$prior
  curves <- lapply(times, function(time) {
    alive <- colSums(
      members *
        by_subgroup(predicted, law_probabilities(predicted$laws, time, Inf))
    )
    c(if (fit$m > 1) alive / colSums(members), sum(alive) / sum(members))
  })
  do.call(rbind, curves)
}

kaplan_meier_layer <- function(fit, groups) {
  steps <- by_group(fit, groups, function(arrays, times) kaplan_meier(arrays))
  ggplot2::geom_step(
    aes(.data$time, .data$survival),
    steps,
    inherit.aes = FALSE,
    colour = "grey65",
    linewidth = 1.3
  )
}

# With delayed entry the curves are for patients alive at this time. Before it,
# too few have entered for a nonparametric estimate.
curve_start <- function(fit) {
  arrays <- fit_arrays(fit)
  if (is.null(arrays$entry)) {
    0
  } else {
    weighted_quantiles(arrays$entry, arrays$weights, 0.05)
  }
}
