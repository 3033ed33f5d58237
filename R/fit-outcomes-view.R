# One outcome of a fit of several. Its distribution is that of an ordinary fit,
# its *view*, on which the methods for one outcome can work.
#
# With traits, each subgroup at each node is a *state*, and the view has the
# states as its subgroups.

outcomes_where <- function(fit, question) {
  names(Filter(function(part) question(part$spec), fit$parts))
}

# What needs no estimates of one outcome can treat it as a fit.
as_bare_outcome <- function(fit, name) {
  part <- fit$parts[[name]]
  structure(list(spec = part$spec, model = part$frame), class = "glmmix")
}

has_traits <- function(fit) length(fit$spec$loadings) > 0

# The fit of the patients whose traits are 0.
without_traits <- function(fit) {
  fit$spec$loadings <- NULL
  fit$spec$dependence[c("traits", "noise", "skewed")] <- list(0, FALSE, FALSE)
  fit
}

# Those of the core's positions on which one outcome's distribution depends.
outcome_positions <- function(fit, name) {
  table <- fit$parameters
  correlated <- fit$spec$dependence$correlated
  in_factor <- name %in%
    correlated &
    table$outcome %in% correlated &
    table$block %in% c("dispersion", "factor")
  positions <- table$position[table$outcome %in% c(name, NA) | in_factor]
  positions[!is.na(positions)]
}

# The core's positions of an outcome's own parameters, by subgroups.
own_positions <- function(fit, name) {
  table <- unclass(fit$parameters)
  rows <- which(table$outcome == name & !is.na(table$own))
  side_by_side(seq_len(fit$m), function(subgroup) {
    own <- rows[table$subgroup[rows] %in% c(subgroup, NA)]
    table$position[own[order(table$own[own])]]
  })
}

# An outcome's own parameters, by states. The nodes run fastest.
state_values <- function(fit, name, nodes = trait_nodes(fit)) {
  positions <- own_positions(fit, name)
  states <- rep(seq_len(fit$m), each = length(nodes$weights))
  values <- matrix(fit$estimates[positions], ncol = fit$m)[,
    states,
    drop = FALSE
  ]
  sizes <- fit$estimates[block_positions(fit, "loading")]
  for (at in seq_along(fit$spec$loadings)) {
    loading <- fit$spec$loadings[[at]]
    own <- loading$outcome == name
    trait <- rep(nodes$values[, loading$trait], fit$m)
    moved <- loading$position[own]
    values[moved, ] <- values[moved, ] +
      sizes[at] * outer(loading$amount[own], trait)
  }
  values
}

# The covariance of the correlated outcomes in one subgroup, but for the traits.
within_covariance <- function(fit, subgroup) {
  names <- fit$spec$dependence$correlated
  table <- fit$parameters
  values <- function(block) {
    rows <- table$block == block &
      table$outcome %in% names &
      table$subgroup %in% c(subgroup, NA)
    fit$estimates[table$position[rows]]
  }
  upper <- diag(length(names))
  upper[upper.tri(upper)] <- values("factor")
  structure(
    crossprod(exp(values("dispersion")) * upper),
    dimnames = list(names, names)
  )
}

# A function that gives the view for any estimates of the fit, without errors.
# With a `subgroup`, the view is of that subgroup alone.
view_maker <- function(fit, name, subgroup = NULL) {
  part <- fit$parts[[name]]
  spec <- part$spec
  count <- length(trait_nodes(fit)$weights)
  subgroups <- subgroup %||% seq_len(fit$m)
  states <- c(outer(seq_len(count), (subgroups - 1) * count, "+"))
  if (count > 1) {
    spec$outcome$columns$varying[] <- TRUE
    spec$family$dispersion <- sub("shared", "unequal", spec$family$dispersion)
  }
  table <- parameter_table(spec, length(states))
  single <- parameter_table(part$spec, 1)
  key <- function(table) {
    paste(sub("shared", "varying", table$block), table$term)
  }
  own <- cbind(
    single$position[match(key(table), key(single))],
    states[pmax(table$subgroup, 1, na.rm = TRUE)]
  )
  is_own <- !is.na(own[, 1])
  is_logit <- table$block == "membership" & !is.na(table$position)
  # An outcome may lack a level of a covariate that other patients have.
  columns <- qr.coef(
    qr(kept_matrix(spec$membership, part$frame)),
    kept_matrix(fit$spec$membership, fit$model)[part$patients, , drop = FALSE]
  )
  sigma <- single$position[single$block == "dispersion"]
  function(fit) {
    nodes <- trait_nodes(fit)
    values <- state_values(fit, name, nodes)
    if (name %in% fit$spec$dependence$correlated) {
      # The outcome's own sigma is that given the earlier ones.
      given <- fit$estimates[own_positions(fit, name)[sigma, ]]
      whole <- vapply(seq_len(fit$m), FUN.VALUE = 0, function(k) {
        log(within_covariance(fit, k)[name, name]) / 2
      })
      values[sigma, ] <- values[sigma, ] + rep(whole - given, each = count)
    }
    logits <- columns %*% membership_coefficients(fit)
    logits <- logits[, rep(subgroups, each = count), drop = FALSE]
    logits[1, ] <- logits[1, ] + log(nodes$weights)
    estimates <- numeric(sum(!is.na(table$position)))
    estimates[table$position[is_own]] <- values[own[is_own, , drop = FALSE]]
    estimates[table$position[is_logit]] <- logits[, -1] - logits[, 1]
    shares <- proportions(outer(nodes$weights, fit$proportions[subgroups]))
    list(
      m = length(states),
      proportions = c(shares),
      spec = spec,
      parameters = table,
      estimates = estimates
    )
  }
}

# The slopes of `values(fit)` in the core's parameters, of which only those at
# `positions` have any.
slopes_at <- function(fit, positions, values) {
  steps <- 1e-4 *
    pmin(sqrt(pmax(diag(fit$covariance), 0)), abs(fit$estimates) + 1)
  steps[steps == 0] <- 1e-6
  moved <- function(at, sign) {
    fit$estimates[at] <- fit$estimates[at] + sign * steps[at]
    values(fit)
  }
  slopes <- matrix(0, length(values(fit)), length(fit$estimates))
  for (at in positions) {
    slopes[, at] <- (moved(at, 1) - moved(at, -1)) / (2 * steps[at])
  }
  slopes
}

# The view as a fit of class `glmmix`. It has no likelihood of its own.
outcome_view <- function(fit, name, subgroup = NULL) {
  part <- fit$parts[[name]]
  make <- view_maker(fit, name, subgroup)
  slopes <- slopes_at(fit, outcome_positions(fit, name), function(fit) {
    make(fit)$estimates
  })
  involves <- function(flagged) {
    rowSums(slopes[, flagged, drop = FALSE] != 0) > 0
  }
  frame <- part$frame
  frame[["(weights)"]] <- fit$model[["(weights)"]][part$patients]
  is_limit <- seq_along(fit$estimates) %in% block_positions(fit, "loading")
  fields <- list(
    format_version = format_version,
    covariance = slopes %*% tcrossprod(fit$covariance, slopes),
    identified = !involves(!fit$identified & !is_limit),
    ambiguous = involves(fit$ambiguous),
    model = frame,
    na.action = attr(frame, "na.action"),
    nobs = sum(frame[["(weights)"]] %||% nrow(frame)),
    control = fit$control
  )
  structure(c(make(fit), fields), class = "glmmix")
}

# Whether an outcome has no view: it has several logits, or depends on another.
is_viewless <- function(fit, name) {
  is_multinomial(fit$parts[[name]]$spec$family) ||
    name %in% names(fit$spec$sources)
}
