# Standard errors of functions of a fit's parameters, by the delta method.

# A shape, a variance or the skew of a trait at the end of its range is as good
# as known.
with_limits_known <- function(fit) {
  for (block in c("shape", "random", "loading")) {
    fit$identified[block_positions(fit, block)] <- TRUE
  }
  fit
}

# One for each row of `gradient`, which is in the core's parameters.
delta_se <- function(fit, gradient) {
  variance <- rowSums((gradient %*% fit$covariance) * gradient)
  undefined <- rowSums(gradient[, !fit$identified, drop = FALSE] != 0) > 0
  replace(sqrt(pmax(variance, 0)), undefined, NA)
}

# A step of one standard error along each principal axis of the estimates, by
# columns. A small part of such a step has a small effect, whatever the units.
principal_axes <- function(fit) {
  errors <- sqrt(pmax(diag(fit$covariance), 0))
  scale <- replace(errors, errors == 0, 1)
  axes <- eigen(fit$covariance / tcrossprod(scale), symmetric = TRUE)
  kept <- axes$values > 0
  scale *
    sweep(axes$vectors[, kept, drop = FALSE], 2, sqrt(axes$values[kept]), "*")
}

small_step <- 1e-5

with_step <- function(fit, step) {
  replace(fit, "estimates", list(fit$estimates + step))
}

# How each of `values(fit)` moves along each axis. The products of the rows are
# their covariances.
numerical_deviations <- function(fit, values, centre = values(fit)) {
  axes <- principal_axes(fit)
  moves <- lapply(seq_len(ncol(axes)), function(axis) {
    values(with_step(fit, small_step * axes[, axis])) - centre
  })
  matrix(as.double(unlist(moves)) / small_step, length(centre))
}

# One for each of `values(fit)`, by differences.
numerical_se <- function(fit, values) {
  fit <- with_limits_known(fit)
  centre <- values(fit)
  variance <- 0 * centre + rowSums(numerical_deviations(fit, values, centre)^2)
  if (!all(fit$identified)) {
    step <- 1e-3 * (abs(fit$estimates) + 1) * sqrt(seq_along(fit$estimates))
    same <- values(with_step(fit, step * !fit$identified)) == centre
    variance[!same %in% TRUE] <- NA
  }
  replace(sqrt(variance), !is.finite(variance), NA)
}

# Wald limits, found on the scale of `link` so that they stay in range.
wald_limits <- function(estimate, error, level, link = "identity") {
  ends <- switch(link, identity = c(-Inf, Inf), log = c(0, Inf), 0:1)
  link <- if (link == "arcsine") arcsine_link else stats::make.link(link)
  reach <- stats::qnorm((1 + check_probability(level, "level")) / 2)
  usable <- which(estimate > ends[1] & estimate < ends[2] & error > 0)
  limit <- function(sign) {
    limits <- estimate + 0 * error
    if (length(usable) > 0) {
      centre <- link$linkfun(estimate[usable])
      moved <- centre + sign * reach * error[usable] / link$mu.eta(centre)
      limits[usable] <- pmin(link$linkinv(moved), .Machine$double.xmax)
    }
    limits
  }
  list(lwr = limit(-1), upr = limit(1))
}

# Wilson's interval, which has a width at 0 and at 1 too.
wilson_limits <- function(share, size, level) {
  z <- stats::qnorm((1 + level) / 2)
  centre <- (size * share + z^2 / 2) / (size + z^2)
  reach <- z * sqrt(size * share * (1 - share) + z^2 / 4) / (size + z^2)
  list(centre - reach, centre + reach)
}

# Near a survival probability of 1, limits on the logit scale would reach down
# to 0.
arcsine_link <- list(
  linkfun = function(mu) asin(sqrt(mu)),
  linkinv = function(eta) sin(clamp(eta, 0, pi / 2))^2,
  mu.eta = function(eta) sin(2 * eta)
)
