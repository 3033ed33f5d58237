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
  counts <- parameter_count(rival$design, rival$report$subgroups) +
    length(direction) -
    1 +
    c(2, 1)
  gains <- c(skewed = skewed_gain(cells), flat = flat_gain(cells))
  charges <- vapply(counts, aicc_charge, 0, unit_count(arrays))
  changes <- charges - rival$charge - 2 * gains
  # A flat top comes close to two real subgroups, so it counts only if it wins.
  changes <- changes[c(TRUE, rival$aicc + changes["flat"] < challenger$aicc)]
  if (isTRUE(min(changes) < 0)) {
    rival$aicc <- rival$aicc + min(changes)
    rival$effect_law <- names(which.min(changes))
  }
  rival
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
  grids <- lapply(effects, function(effect) {
    if (ncol(effect$nodes) > 0) {
      return(effect)
    }
    variance <- drop(effect$covariance %*% c(tcrossprod(direction)))
    grid <- normal_grid(length(variance), FALSE)
    grid$nodes <- drop(effect$mean %*% direction) + sqrt(variance) * grid$nodes
    grid
  })
  nodes <- do.call(cbind, lapply(grids, `[[`, "nodes"))
  chances <- do.call(
    cbind,
    lapply(seq_along(grids), function(subgroup) {
      own[, subgroup] * grids[[subgroup]]$chances
    })
  )
  # Beyond 35, the normal chance of a cell would underflow.
  limits <- pmin(pmax(range(nodes[chances > 1e-9], -5, 5), -35), 35)
  edges <- seq(limits[1], limits[2], length.out = cells + 1)
  inside <- which(nodes >= limits[1] & nodes <= limits[2] | chances > 1e-9)
  cell <- findInterval(nodes[inside], edges, all.inside = TRUE)
  totals <- rowsum(chances[inside], row(nodes)[inside] + nrow(own) * (cell - 1))
  ratios <- matrix(0, nrow(own), cells)
  ratios[as.numeric(rownames(totals))] <- totals
  list(edges = edges, ratios = t(t(ratios) / normal_chances(edges)))
}

# The standard normal chances between increasing `edges`, exact in both tails.
normal_chances <- function(edges) {
  ifelse(
    edges[-1] > 0,
    -diff(stats::pnorm(-edges)),
    diff(stats::pnorm(edges))
  )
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

# The sinh-arcsinh law. Its tails may not be lighter than normal: such a top is
# what two subgroups side by side look like.
skewed_gain <- function(cells) {
  chances <- function(z, shapes) {
    normal_chances(sinh(shapes[2] * asinh(z) - shapes[1]))
  }
  from <- function(skew) {
    law_gain(cells, chances, c(-skew, -0.3, skew, 0.9), c(-3, 0.2), c(3, 1))
  }
  max(from(-0.5), from(0.5))
}

# A density in proportion to exp(-z^8), which is nearly uniform.
flat_gain <- function(cells) {
  chances <- function(z, shapes) diff(sign(z) * stats::pgamma(z^8, 1 / 8)) / 2
  law_gain(cells, chances, c(0, 0.6))
}
