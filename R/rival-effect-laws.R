# Lets the random effects of a rival be skewed, heavy-tailed or flat-topped.
#
# No model of the package has such effects. But a change in their law multiplies
# each id's likelihood by the mean, over its effects given its rows, of the new
# density over the normal one. So the fit with normal effects is enough.

# The rival, with the `effect_law` and its AICc if one of these laws lowers it.
# The law changes in the direction in which the challenger's subgroups differ.
with_effect_law <- function(rival, challenger) {
  arrays <- rival$design$arrays
  if (is.null(arrays$random) || !anyDuplicated(arrays$clusters)) {
    return(rival)
  }
  shares <- lapply(list(own = rival, other = challenger), function(variant) {
    posterior <- posterior_matrix(bare_variant(variant), variant$design$arrays)
    posterior[
      match(seq_len(unit_count(arrays)), arrays$clusters),
      ,
      drop = FALSE
    ]
  })
  effects <- conditional_effects(bare_variant(rival), arrays)
  direction <- telling_direction(effects, shares$own, shares$other)
  cells <- effect_cells(effects, shares$own, direction)

  # A location and a scale are among the rival's parameters already. New are the
  # shapes of the law, and the angles of the direction.
  count <- parameter_count(rival$design, rival$report$subgroups) +
    length(direction) -
    1
  change <- function(gain, shapes) {
    aicc_charge(count + shapes, unit_count(arrays)) - rival$charge - 2 * gain
  }
  skewed <- change(skewed_gain(cells, c(0.2, 1)), 2)
  flat <- min(change(flat_gain(cells), 1), change(skewed_gain(cells, 1:2), 2))
  # A flat top comes close to two real subgroups, so it counts only if it wins.
  wins <- rival$aicc + flat < challenger$aicc && flat < skewed - 0.01
  best <- if (isTRUE(wins)) c(flat = flat) else c(skewed = skewed)
  if (isTRUE(best < 0)) {
    rival$aicc <- rival$aicc + best[[1]]
    rival$effect_law <- names(best)
    rival$effect_gain <- -best[[1]]
  }
  rival
}

effect_law_notes <- function(variant) {
  note_if(
    !is.null(variant$effect_law),
    "normal_effects",
    "This fit has normal random effects. The rival has
     {effect_law_words[[variant$effect_law]]}, and an AICc that is
     {round(variant$effect_gain, 1)} lower."
  )
}

effect_law_words <- c(
  skewed = "skewed or heavy-tailed random effects",
  flat = "flat-topped random effects"
)

# Fisher's discriminant of the `other` subgroups, among the expected effects.
telling_direction <- function(effects, own, other) {
  means <- Reduce(
    `+`,
    lapply(seq_along(effects), function(subgroup) {
      own[, subgroup] * effects[[subgroup]]$mean
    })
  )
  centres <- crossprod(other, means) / sqrt(pmax(colSums(other), 1e-8))
  # The ridge is for an effect that does not vary.
  root <- chol(crossprod(means) + diag(0.01 * nrow(means), ncol(means)))
  whiten <- backsolve(root, diag(ncol(means)))
  direction <- drop(whiten %*% svd(centres %*% whiten)$v[, 1])
  direction / sqrt(sum(direction^2))
}

# Each id's standard normal effect in that direction, on a common row of cells
# with these `edges`. `ratios` holds its chance of each cell over the cell's
# normal chance.
effect_cells <- function(effects, own, direction, cells = 200) {
  moments <- lapply(effects, moments_along, direction)
  reach <- unlist(lapply(seq_along(effects), function(subgroup) {
    likely <- own[, subgroup] > 1e-9
    mean <- moments[[subgroup]]$mean[likely]
    c(mean, mean) + c(outer(moments[[subgroup]]$sd[likely], c(-6, 6)))
  }))
  # Beyond 35, the normal chance of a cell would underflow.
  limits <- pmin(pmax(range(reach, -6, 6), -35), 35)
  edges <- seq(limits[1], limits[2], length.out = cells + 1)
  chances <- Reduce(
    `+`,
    lapply(seq_along(effects), function(subgroup) {
      own[, subgroup] *
        cell_chances(effects[[subgroup]], moments[[subgroup]], edges)
    })
  )
  list(edges = edges, ratios = t(t(chances) / normal_chances(edges)))
}

moments_along <- function(effect, direction) {
  variance <- if (ncol(effect$nodes) > 0) {
    rowSums(effect$chances * (effect$nodes - drop(effect$mean))^2)
  } else {
    drop(effect$covariance %*% c(tcrossprod(direction)))
  }
  list(mean = drop(effect$mean %*% direction), sd = sqrt(pmax(variance, 1e-12)))
}

# Where the rows say nothing of the effect, these must be the normal chances
# exactly: a law could gain from any ripple. So of an effect on an even grid, it
# is the ratio to the normal density that is interpolated.
cell_chances <- function(effect, moments, edges) {
  closed <- c(-Inf, edges[-c(1, length(edges))], Inf)
  chances <- t(normal_chances(
    outer(closed, moments$mean, "-") / rep(moments$sd, each = length(edges))
  ))
  wide <- which(moments$sd > edges[2] - edges[1] & ncol(effect$nodes) > 0)
  middles <- (edges[-1] + edges[-length(edges)]) / 2
  normal <- log(drop(normal_chances(edges)))
  for (id in wide) {
    nodes <- effect$nodes[id, ]
    ratio <- log(pmax(effect$chances[id, ], 1e-300)) + nodes^2 / 2
    logs <- stats::approx(nodes, ratio, middles, yleft = -1e4, yright = -1e4)$y
    chances[id, ] <- proportions(exp(logs + normal - max(logs + normal)))
  }
  chances
}

# The standard normal chances between the rows of increasing `edges`, exact in
# both tails.
normal_chances <- function(edges) {
  tails <- stats::pnorm(-abs(edges))
  diff(edges > 0) + diff(tails * (1 - 2 * (edges > 0)))
}

# The most that a law adds to the log-likelihood. `chances(z, shapes)` gives its
# chances between standardised edges. `start` holds the location, the log scale
# and the shapes, and `lower` and `upper` limit the shapes.
law_gain <- function(cells, chances, start, lower = NULL, upper = NULL) {
  loss <- function(at) {
    own <- chances((cells$edges - at[1]) / exp(at[2]), at[-(1:2)])
    -sum(log(drop(cells$ratios %*% pmax(own, 1e-300))))
  }
  lower <- c(-5, -4, lower)
  upper <- c(5, 1, upper)
  -stats::nlminb(start, loss, lower = lower, upper = upper)$objective
}

# The sinh-arcsinh law, with a tail weight in this range. Above 1 its tails are
# lighter than normal.
skewed_gain <- function(cells, range) {
  chances <- function(z, shapes) {
    normal_chances(sinh(shapes[2] * asinh(z) - shapes[1]))
  }
  from <- function(skew) {
    start <- c(-skew, -0.3, skew, (3 + mean(range)) / 4)
    law_gain(cells, chances, start, c(-3, range[1]), c(3, range[2]))
  }
  max(from(-0.5), from(0.5))
}

# A density in proportion to exp(-|z|^power), which tends to the uniform.
flat_gain <- function(cells) {
  chances <- function(z, power) {
    diff(sign(z) * stats::pgamma(abs(z)^power, 1 / power)) / 2
  }
  law_gain(cells, chances, c(0, 0.6, 5), 2, 12)
}

has_other_effects <- function(fit) {
  "normal_effects" %in% vapply(fit$notes, `[[`, "", "cause")
}
