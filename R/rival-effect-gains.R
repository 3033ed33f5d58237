# What another law of the random effects adds to the log-likelihood.
#
# The change multiplies each id's likelihood by the mean, over its effects given
# its rows, of the new density over the normal one. So the fit with normal
# effects is enough.

# Each id's standard normal effect in one direction, on a common row of cells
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
