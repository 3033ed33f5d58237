# Sets the package's cached results beside the rates that the paper prints.

# `variant` picks among the jobs of one scenario.
our_rates <- function(printed, method, variant = NULL) {
  rates <- utils::read.csv(system.file(
    "validation",
    "rates.csv",
    package = "emtest"
  ))
  rates <- rates[rates$method == method, ]
  job <- paste0(
    printed$scenario,
    if (!is.null(variant)) paste0("; ", variant),
    "; n = ",
    printed$n
  )
  # Where the paper's table has no C, it used the one that it had tuned.
  tuned <- c(
    normal_1 = 3,
    normal_2 = 0.8,
    normal_3 = 2,
    logistic_1 = 1.8,
    logistic_2 = 1,
    logistic_3 = 2,
    shen_he = 3
  )
  design <- sub("^([a-z]+_[a-z0-9]+).*", "\\1", printed$scenario)
  default <- ifelse(startsWith(design, "tree"), 1, tuned[design])
  strength <- ifelse(is.na(printed$C), default, printed$C)
  rates[
    match(
      paste(job, strength, printed$level),
      paste(rates$job, rates$C, rates$level)
    ),
  ]
}

beside_paper <- function(printed, variants = list()) {
  published <- our_rates(printed, "published", variants$published)
  bootstrap <- our_rates(printed, "warp", variants$bootstrap)
  stopifnot(!anyNA(published$job), !anyNA(bootstrap$job))
  # The tuning tables do not state their size, so they get that of Table 1.
  count <- ifelse(is.na(printed$paper_datasets), 5000, printed$paper_datasets)
  pooled <- (count * printed$paper + published$datasets * published$rate) /
    (count + published$datasets)
  error <- sqrt(pooled * (1 - pooled) * (1 / count + 1 / published$datasets))
  data.frame(
    printed,
    published = published$rate,
    published_se = published$mc.se,
    bootstrap = bootstrap$rate,
    bootstrap_se = bootstrap$mc.se,
    datasets = published$datasets,
    differs = abs(published$rate - printed$paper) > 3 * error
  )
}

comparison_table <- function(cells, labels, ...) {
  table <- data.frame(
    cells[labels],
    Paper = three(cells$paper),
    Published = paste0(
      with_error(cells$published, cells$published_se),
      ifelse(cells$differs, " \u2020", "")
    ),
    Bootstrap = with_error(cells$bootstrap, cells$bootstrap_se),
    ...,
    `Data sets` = cells$datasets,
    check.names = FALSE
  )
  knitr::kable(table, row.names = FALSE)
}

# `x` and `panel` are given for each cell.
comparison_plot <- function(cells, x, panel, x_label, columns = 3) {
  sources <- c("Paper", "Published", "Bootstrap")
  points <- data.frame(
    x = factor(x, unique(x)),
    panel = if (is.factor(panel)) panel else factor(panel, unique(panel)),
    source = factor(rep(sources, each = nrow(cells)), sources),
    rate = c(cells$paper, cells$published, cells$bootstrap),
    error = c(0 * cells$paper, cells$published_se, cells$bootstrap_se)
  )
  points$low <- pmax(points$rate - 2 * points$error, 0)
  points$high <- pmin(points$rate + 2 * points$error, 1)
  columns_of <- lapply(
    c(
      x = "x",
      y = "rate",
      ymin = "low",
      ymax = "high",
      colour = "source",
      shape = "source"
    ),
    as.name
  )
  ggplot2::ggplot(points, ggplot2::aes(!!!columns_of)) +
    ggplot2::geom_pointrange(
      position = ggplot2::position_dodge(0.6),
      size = 0.3
    ) +
    ggplot2::facet_wrap("panel", scales = "free", ncol = columns) +
    ggplot2::scale_colour_manual(values = c("#000000", "#E69F00", "#0072B2")) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(
      x = x_label,
      y = "Rate of rejection",
      colour = NULL,
      shape = NULL
    ) +
    ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "bottom")
}
