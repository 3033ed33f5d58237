# Shared by the scripts of this directory.

library(emtest)

# `measure(seed)` for seeds 1 to `count`, on all cores, as rows of a matrix.
# Finished blocks are kept under .cache, so a run can be stopped and resumed.
measure_each <- function(name, count, measure) {
  directory <- file.path(".cache", gsub("[^[:alnum:]]+", "-", name))
  dir.create(directory, showWarnings = FALSE, recursive = TRUE)
  run_block <- function(seeds) {
    file <- file.path(directory, paste0(max(seeds), ".rds"))
    if (!file.exists(file)) {
      saveRDS(do.call(rbind, lapply(seeds, measure)), file)
    }
    readRDS(file)
  }
  blocks <- split(seq_len(count), (seq_len(count) - 1) %/% max(count / 20, 1))
  cores <- parallelly::availableCores()
  rows <- do.call(
    rbind,
    parallel::mclapply(blocks, run_block, mc.cores = cores)
  )
  stopifnot(is.numeric(rows), nrow(rows) == count)
  rows
}

# With `keys`, the stored rows stay but for those with the same values of these.
store_table <- function(rows, file, keys = NULL) {
  table <- do.call(rbind, rows)
  print(table, row.names = FALSE)
  file <- file.path("inst", "validation", file)
  if (!is.null(keys)) {
    old <- read.csv(file)
    key <- do.call(paste, rbind(old, table)[keys])
    table <- rbind(old, table)[order(match(key, key)), ]
    table <- table[!duplicated(table[keys], fromLast = TRUE), ]
  }
  write.csv(table, file, row.names = FALSE)
}

# The mean of each column of `values`, which is one `check` of the design.
mean_rows <- function(check, design, values) {
  data.frame(
    check,
    design,
    datasets = nrow(values),
    mean = signif(colMeans(values), 4),
    mc.se = signif(apply(values, 2, sd) / sqrt(nrow(values)), 2),
    row.names = NULL
  )
}

# By how much AICc puts the supported fit ahead of the rival that it is said to
# beat; NA if it has one subgroup.
lead_over_rival <- function(test) {
  aicc <- function(fit) {
    loglik <- logLik(fit)
    count <- attr(loglik, "df")
    -2 * c(loglik) + 2 * count * nobs(loglik) / (nobs(loglik) - count - 1)
  }
  fit <- supported_fit(test)
  if (fit$m == 1) NA else aicc(test$rival_fits[[fit$m - 1]]) - aicc(fit)
}
