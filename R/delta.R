# Standard errors of functions of a fit's parameters, by the delta method.

# A shape or a variance at the end of its range is as good as known.
with_limits_known <- function(fit) {
  for (block in c("shape", "random")) {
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

# One for each of `values(fit)`, by differences along the principal axes of the
# estimates. A step along those is small in its effect, whatever the units.
numerical_se <- function(fit, values) {
  fit <- with_limits_known(fit)
  moved <- function(step) {
    values(replace(fit, "estimates", list(fit$estimates + step)))
  }
  centre <- values(fit)
  errors <- sqrt(pmax(diag(fit$covariance), 0))
  scale <- replace(errors, errors == 0, 1)
  axes <- eigen(fit$covariance / tcrossprod(scale), symmetric = TRUE)
  variance <- 0 * centre
  for (axis in which(axes$values > 0)) {
    step <- 1e-5 * scale * axes$vectors[, axis] * sqrt(axes$values[axis])
    variance <- variance + ((moved(step) - centre) / 1e-5)^2
  }
  if (!all(fit$identified)) {
    step <- 1e-3 * (abs(fit$estimates) + 1) * sqrt(seq_along(errors))
    same <- moved(step * !fit$identified) == centre
    variance[!same %in% TRUE] <- NA
  }
  replace(sqrt(variance), !is.finite(variance), NA)
}

# Wald limits, found on the scale of `link` so that they stay in range.
wald_limits <- function(estimate, error, level, link = "identity") {
  link <- stats::make.link(link)
  reach <- stats::qnorm((1 + check_probability(level, "level")) / 2)
  # The links of glm() round what is near the end of their range.
  usable <- which(is.finite(estimate + error) & error > 0)
  limit <- function(sign) {
    limits <- estimate + 0 * error
    if (length(usable) > 0) {
      centre <- link$linkfun(estimate[usable])
      moved <- link$linkinv(
        centre + sign * reach * error[usable] / link$mu.eta(centre)
      )
      limits[usable] <- ifelse(is.finite(centre), moved, estimate[usable])
    }
    limits
  }
  list(lwr = limit(-1), upr = limit(1))
}
