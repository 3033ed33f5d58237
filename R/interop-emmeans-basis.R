# The estimates of a reference grid, as emmeans reads them: `X` times `bhat`,
# with the covariance `V` of those that exist, and in `nbasis` the directions
# that the data do not determine.

inestimable_basis <- function(estimates) {
  if (!anyNA(estimates)) {
    return(matrix(NA))
  }
  outer(seq_along(estimates), which(is.na(estimates)), "==") + 0
}

# The linear predictors. The last coefficient is that of the offset.
link_basis <- function(fit, arrays, has_counterfactuals) {
  columns <- fit$spec$outcome$columns
  varying <- columns$varying[columns$aliased]
  gaps <- cbind(matrix(0, length(arrays$offset), 0), arrays$departures)
  gaps <- gaps[, seq_along(varying), drop = FALSE]
  # emmeans overlooks a gap that is small beside a column such as a date.
  sizes <- pmax(colSums(abs(gaps)), 1e-100)
  gaps <- max(abs(arrays$covariates), 1) * sweep(gaps, 2, sizes, "/")
  dropped <- cbind(
    diag(fit$m) %x% gaps[, varying, drop = FALSE],
    matrix(1, fit$m) %x% gaps[, !varying, drop = FALSE]
  )
  kept <- lapply(seq_len(fit$m), link_gradient, fit = fit, arrays = arrays)
  estimates <- c(fit$estimates, rep(NA, ncol(dropped)), 1)
  misc <- list()
  if (has_mean_link(fit$spec$family)) {
    misc <- emmeans::.std.link.labels(family(fit), misc)
  } else if (startsWith(kind_of(fit)$scale, "log ")) {
    # Contrasts on this scale are then ratios of hazards or of times.
    misc[c("tran", "inv.lbl")] <- list("log", "response")
  }
  # Counterfactuals leave no place for a hook of our own in the grid.
  if (any(arrays$offset != 0) && !has_counterfactuals) {
    misc$postGridHook <- with_offset_in_grid
  }
  list(
    X = cbind(do.call(rbind, kept), dropped, rep(arrays$offset, fit$m)),
    bhat = estimates,
    V = rbind(cbind(fit$covariance, 0), 0),
    nbasis = inestimable_basis(estimates),
    misc = misc
  )
}

# Puts the offset where emmeans keeps that of a glm(), and can replace it.
with_offset_in_grid <- function(grid, ...) {
  last <- ncol(grid@linfct)
  grid@grid$.offset. <- grid@linfct[, last]
  grid@linfct[, last] <- 0
  grid
}

# Any other type of prediction. Each value is a coefficient of its own.
value_basis <- function(fit, asked, values) {
  deviations <- numerical_deviations(fit, asked$values)
  offsets <- unique(asked$arrays$offset)
  scales <- kind_of(fit)$scale == "log" &&
    length(offsets) == 1
  misc <- list(
    estHook = grid_estimates,
    vcovHook = grid_covariance,
    scaling_offset = if (scales) offsets
  )
  if (interval_link(fit, asked$type) %in% c("logit", "arcsine")) {
    misc[c("is_probability", "inv.lbl", "predict.type")] <-
      list(TRUE, "emmean", "response")
  }
  list(
    X = diag(length(values)),
    bhat = c(values),
    V = tcrossprod(deviations[!is.na(values), , drop = FALSE]),
    nbasis = inestimable_basis(values),
    misc = misc
  )
}

# emmeans passes the limits through the `link` of a table of estimates. This one
# changes no estimate, and cuts off the limits.
#' @export
as.data.frame.emtest_probabilities <- function(x, ...) {
  link <- stats::make.link("identity")
  link$linkinv <- function(eta) clamp(eta, 0, 1)
  link$name <- "probability"
  structure(as.data.frame(unclass(x)), link = link)
}

# Whether each row of a grid is a mean of probabilities, and no contrast.
has_probabilities <- function(grid) {
  rows <- grid@linfct
  isTRUE(grid@misc$is_probability) &&
    is.null(grid@grid$.offset.) &&
    all(rows >= 0, abs(rowSums(rows) - 1) < 1e-8, na.rm = TRUE)
}

# emmeans would add an `offset` to the means. Under the log link it multiplies
# them, in place of the one at which they were computed.
with_offset_applied <- function(grid) {
  grid@misc[c("estHook", "vcovHook")] <- NULL
  offset <- grid@grid$.offset.
  is_contrast <- !is.null(grid@misc$orig.grid)
  # A contrast can have an offset of its own. That of its means is 0 by now.
  if (is.null(offset) || is_contrast && any(offset != 0)) {
    return(grid)
  }
  if (is_contrast || is.null(grid@misc$scaling_offset)) {
    abort_offset()
  }
  grid@linfct <- exp(offset - grid@misc$scaling_offset) * grid@linfct
  grid@grid$.offset. <- NULL
  grid
}

grid_estimates <- function(object, ...) {
  grid <- with_offset_applied(object)
  grid@misc[c("tran", "tran2", "by.vars", ".predFlag")] <- NULL
  table <- summary(grid, infer = FALSE, type = "link")
  structure(
    cbind(table[[attr(table, "estName")]], table$SE, table$df),
    class = if (has_probabilities(grid)) "emtest_probabilities"
  )
}

grid_covariance <- function(object, ...) {
  vcov(with_offset_applied(object))
}

abort_offset <- function() {
  abort_emtest(
    "method",
    "A mixture's offset cannot be replaced by {.arg offset} here.",
    i = "Set its variable, as in {.code at = list(exposure = 1)}."
  )
}

# Whether the inverse link of the linear predictor is the mean.
has_mean_link <- function(family) {
  has_own_function(family) && family$link != "identity"
}
