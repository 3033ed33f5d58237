# Helpers for matrices, and for lists of them that have the same rows.

# The arrays at some of their rows.
take_rows <- function(arrays, rows) {
  for (name in setdiff(names(arrays), "varying")) {
    values <- arrays[[name]]
    arrays[name] <- list(
      if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
    )
  }
  arrays
}

rows_repeated <- function(arrays) {
  arrays <- take_rows(arrays, rep(seq_along(arrays$weights), arrays$weights))
  arrays$weights[] <- 1
  arrays
}

# Numbers the distinct rows of a matrix, up to rounding error.
row_patterns <- function(columns) {
  pattern <- rep(1L, nrow(columns))
  for (column in seq_len(ncol(columns))) {
    values <- unname(columns[, column])
    span <- max(values) - min(values)
    if (span == 0) {
      next
    }
    values <- round((values - min(values)) / span, 10)
    pattern <- pattern + nrow(columns) * as.double(match(values, values))
    pattern <- match(pattern, unique(pattern))
    if (max(pattern) == nrow(columns)) {
      break
    }
  }
  pattern
}

row_max <- function(values) {
  values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
}

row_softmax <- function(logits) {
  odds <- exp(logits - row_max(logits))
  odds / rowSums(odds)
}

row_log_sums <- function(logs) {
  row_max(logs) + log(rowSums(exp(logs - row_max(logs))))
}

# quantile(type = 2) of the finite values, each repeated by its weight.
weighted_quantiles <- function(x, weights, shares) {
  ranked <- order(x)
  ranked <- ranked[is.finite(x[ranked])]
  below <- cumsum(rep_len(weights, length(x))[ranked])
  at <- function(nudge) {
    places <- findInterval((shares + nudge) * max(below, 0), below) + 1
    x[ranked[pmin(places, length(ranked))]]
  }
  (at(-1e-12) + at(1e-12)) / 2
}

clamp <- function(values, least, most) pmin(pmax(values, least), most)

mean_of <- function(values) {
  Reduce(`+`, values) / length(values)
}

# Inverts through the correlations, since coefficients can be on any scale.
# NA if the matrix is singular.
scaled_inverse <- function(covariance) {
  scale <- tcrossprod(sqrt(pmax(diag(covariance), 0)))
  tryCatch(chol2inv(chol(covariance / scale)) / scale, error = function(error) {
    NA * covariance
  })
}

# Each column of one matrix times each of another, the first's running fastest.
column_products <- function(left, right = left) {
  left[, rep(seq_len(ncol(left)), ncol(right)), drop = FALSE] *
    right[, rep(seq_len(ncol(right)), each = ncol(left)), drop = FALSE]
}

# A function that gives rows the nearest of `count` K-means centres, largest
# first.
kmeans_rule <- function(columns, count) {
  centre <- colMeans(columns)
  deviation <- apply(columns, 2, stats::sd)
  standardise <- function(rows) {
    scale(rows, centre, replace(deviation, deviation == 0, 1))
  }
  count <- min(count, max(row_patterns(columns)), nrow(columns) - 1)
  if (count == 1) {
    return(function(rows) rep(1L, nrow(rows)))
  }
  # It warns when one of its starts has not settled, which the others make up
  # for.
  clusters <- suppressWarnings(stats::kmeans(
    standardise(columns),
    count,
    iter.max = 50,
    nstart = 10
  ))
  centres <- clusters$centers[order(-clusters$size), , drop = FALSE]
  function(rows) {
    max.col(
      sweep(standardise(rows) %*% t(centres), 2, rowSums(centres^2) / 2),
      "first"
    )
  }
}

wald_statistic <- function(values, covariance) {
  sum(values * (scaled_inverse(covariance) %*% values))
}

# A matrix with `columns(item, ...)` for each of the items, side by side.
side_by_side <- function(items, columns, ...) {
  do.call(cbind, lapply(items, columns, ...))
}
