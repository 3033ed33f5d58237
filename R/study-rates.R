# From the results of a study's data sets to rates with Monte Carlo intervals.

new_study <- function(results, job) {
  results <- results[order(results$n, results$dataset), ]
  rownames(results) <- NULL
  cells <- c("n", "method", "m0", "setting")
  tests <- results[!is.na(results$m0), ]
  warp <- tests$method == "warp"
  if (any(warp)) {
    pooled <- lapply(split(tests[warp, ], tests[warp, cells]), function(cell) {
      pooled_p(cell$statistic, cell$replicate)
    })
    tests$p.value[warp] <- unsplit(pooled, tests[warp, cells])
  }
  study <- list(
    format_version = format_version,
    rates = by_cell(tests[tests$m0 %in% job$m0, ], cells, job, rejection_rate),
    selection = if (job$select) {
      selection_rates(tests, results[is.na(results$m0), ], job)
    },
    results = tests[c(
      "n",
      "dataset",
      "method",
      "m0",
      "C",
      "statistic",
      "p.value"
    )],
    true_m = job$scenario$m,
    replicates = job$control$replicates,
    seed = job$seed
  )
  structure(study, class = "emtest_study")
}

# Each statistic's p-value among the replicates of all data sets.
pooled_p <- function(statistic, replicate) {
  pool <- sort(replicate)
  below <- findInterval(statistic - resolution, pool, left.open = TRUE)
  (1 + length(pool) - below) / (1 + length(pool))
}

# One row for each cell and level, from `summarise(rows, level)`.
by_cell <- function(results, cells, job, summarise, levels = job$level) {
  results$method <- factor(
    results$method,
    c(job$method, "rivals", "AIC", "BIC")
  )
  rows <- lapply(
    split(results, results[rev(cells)], drop = TRUE),
    function(cell) {
      strengths <- unique(cell$C[!is.na(cell$C)])
      labels <- c(
        list(n = cell$n[1], method = as.character(cell$method[1])),
        if ("m0" %in% cells) list(m0 = cell$m0[1]),
        list(C = if (length(strengths) == 1) strengths else NA_real_)
      )
      lapply(levels, function(level) {
        c(labels, level = level, summarise(cell, level))
      })
    }
  )
  bind_tables(unlist(rows, recursive = FALSE))
}

# A proportion with Wilson's interval. NA stands for a refused data set.
rate_of <- function(events) {
  count <- sum(!is.na(events))
  rate <- if (count > 0) mean(events, na.rm = TRUE) else NA_real_
  limits <- wilson_limits(rate, count, 0.95)
  list(
    rate = rate,
    mc.se = sqrt(rate * (1 - rate) / count),
    conf.low = max(limits[[1]], 0),
    conf.high = min(limits[[2]], 1),
    datasets = count,
    refused = length(events) - count
  )
}

rejection_rate <- function(cell, level) {
  rate <- rate_of(rejects(cell$p.value, level))
  if (cell$method[1] != "warp" || rate$datasets < 2) {
    return(rate)
  }
  # The pooled critical value is itself random; resampling data sets shows by
  # how much.
  cell <- cell[!is.na(cell$statistic), ]
  resampled <- with_fixed_seed(
    1,
    replicate(300, {
      rows <- sample.int(nrow(cell), replace = TRUE)
      mean(rejects(pooled_p(cell$statistic[rows], cell$replicate[rows]), level))
    })
  )
  limits <- range(
    stats::quantile(resampled, c(0.025, 0.975)),
    rate$conf.low,
    rate$conf.high
  )
  rate[c("mc.se", "conf.low", "conf.high")] <-
    list(max(rate$mc.se, stats::sd(resampled)), limits[1], limits[2])
  rate
}

selection_rates <- function(tests, criteria, job) {
  truth <- job$scenario$m
  # The sequence is right if it rejects every smaller number, and not the true
  # one.
  sequence_rate <- function(cell, level) {
    right <- rejects(cell$p.value, level) == (cell$m0 < truth)
    rate_of(as.vector(tapply(right, cell$dataset, all)))
  }
  criterion_rate <- function(cell, level) rate_of(cell$statistic == truth)
  cells <- c("n", "method", "setting")
  table <- rbind(
    by_cell(tests[tests$m0 <= truth, ], cells, job, sequence_rate),
    by_cell(criteria, cells, job, criterion_rate, NA_real_)
  )
  `rownames<-`(table[order(table$n), ], NULL)
}
