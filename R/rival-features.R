# The features that a rival can add to the user's model.
#
# A feature has a `kind` and a `slot`, which a later feature can take over. One
# of the kinds "mean" and "spread" has the `terms` that it adds to a formula,
# their `words`, and a function that gives their `columns`.

candidate_features <- function(design, one_group) {
  covariates <- Filter(has_columns, rival_covariates(design))
  index <- linear_index(design, one_group)
  pairs <- if (length(covariates) > 1) {
    utils::combn(covariates, 2, product_feature, simplify = FALSE)
  }
  along <- c(covariates, index)
  c(
    unlist(lapply(along, mean_features, design), recursive = FALSE),
    without_nulls(c(pairs, lapply(covariates, jump_feature, design))),
    unlist(lapply(along, spread_features, design), recursive = FALSE),
    family_features(design),
    effect_features(design, covariates),
    link_features(design)
  )
}

# A term of bend() with `df`, or of normal_scores() without. It spells out its
# knots if those of the whole column would not be those of the fitted rows.
curve_of <- function(covariate, design, df = NULL, free_ends = FALSE) {
  weights <- design$arrays$weights
  whole <- nrow(design$frame) == attr(design$frame, "data_rows") &&
    all(weights == 1)
  if (is.null(df)) {
    knots <- score_knots(covariate$values, weights)
    name <- "normal_scores"
  } else {
    knots <- bend_knots(covariate$values, df, weights, free_ends)
    name <- "bend"
  }
  # terms() would take two vectors with the same first value for one.
  written <- as.call(c(quote(c), as.list(knots)))
  arguments <- if (whole) {
    c(as.list(df), if (free_ends) list(free_ends = TRUE))
  } else {
    list(knots = written)
  }
  list(
    term = rlang::call2(name, covariate$term, !!!arguments, .ns = "emtest"),
    columns = unless_unfit(
      cbind(unclass(match.fun(name)(covariate$values, knots = knots)))
    )
  )
}

term_feature <- function(kind, slot, words, terms, columns) {
  force(columns)
  list(
    kind = kind,
    slot = paste(kind, slot),
    words = words,
    terms = terms,
    columns = function() columns
  )
}

effect_words <- function(covariate) {
  paste("an effect of", covariate$words)
}

mean_features <- function(covariate, design) {
  straight <- if (!covariate$in_mean) covariate["term"]
  curved <- function(slot, ...) {
    curve <- curve_of(covariate, design, ...)
    term_feature(
      "mean",
      paste(slot, covariate$key),
      paste(
        if (isTRUE(covariate$is_index)) "a curve in" else "a curved effect of",
        covariate$words
      ),
      unname(c(straight, curve$term)),
      cbind(if (!covariate$in_mean) covariate$columns, curve$columns)
    )
  }
  levels <- covariate$numeric * covariate$levels
  own <- !isTRUE(covariate$is_index)
  c(
    if (!covariate$in_mean) {
      list(term_feature(
        "mean",
        covariate$key,
        effect_words(covariate),
        unname(straight),
        covariate$columns
      ))
    },
    if (levels > 2) list(curved("bend", 2)),
    if (levels > 7 && own) list(curved("bend", 4), curved("scores")),
    # Where the noise is small, a mixture gains from whatever a stiff curve
    # misses.
    if (!is_plain_binary(design)) {
      dfs <- c(3, 6, 10)[seq_len(if (own) 3 else 2)]
      lapply(dfs[levels > 2 * dfs], curved, slot = "bend", free_ends = TRUE)
    }
  )
}

# A step in the mean at the value of the covariate where least squares finds one
# most clearly. No spline can follow a step, and a mixture can.
jump_feature <- function(covariate, design) {
  arrays <- design$arrays
  if (
    is_binary(design) ||
      is_time(design$spec$family) ||
      !covariate$numeric ||
      covariate$levels <= 7
  ) {
    return(NULL)
  }
  values <- covariate$values
  root <- sqrt(arrays$weights)
  smooth <- qr(
    root *
      cbind(1, arrays$covariates, curve_of(covariate, design, 6, TRUE)$columns)
  )
  residuals <- qr.resid(smooth, root * arrays$y)
  basis <- qr.Q(smooth)[, seq_len(smooth$rank), drop = FALSE]
  up_to <- function(columns) apply(rowsum(root * columns, values), 2, cumsum)
  rows <- drop(up_to(root))
  total <- sum(arrays$weights)
  scores <- up_to(residuals)^2 / (rows - rowSums(up_to(basis)^2))
  scores[pmin(rows, total - rows) < total / 20] <- 0
  at <- which.max(scores)
  # The best of many steps reaches about 10 by chance.
  if (!isTRUE(scores[at] > 15 * sum(residuals^2) / total)) {
    return(NULL)
  }
  cut <- mean(sort(unique(values))[at + 0:1])
  term_feature(
    "mean",
    paste("jump", covariate$key),
    paste("a jump where", covariate$words, "passes", format(cut, digits = 4)),
    list(bquote(I(as.double(.(covariate$term)) > .(cut)))),
    cbind(values > cut) + 0
  )
}

product_feature <- function(pair) {
  widths <- vapply(pair, function(covariate) ncol(covariate$columns), 0)
  if (prod(widths) > most_columns) {
    return(NULL)
  }
  absent <- Filter(function(covariate) !covariate$in_mean, pair)
  list(
    kind = "mean",
    slot = paste("product", pair[[1]]$key, pair[[2]]$key),
    words = c(
      vapply(absent, effect_words, ""),
      paste("an interaction of", pair[[1]]$words, "with", pair[[2]]$words)
    ),
    terms = c(
      lapply(absent, `[[`, "term"),
      call(":", pair[[1]]$term, pair[[2]]$term)
    ),
    # With many covariates, all products together would not fit in memory.
    columns = function() {
      products <- pair[[1]]$columns[,
        rep(seq_len(widths[1]), widths[2]),
        drop = FALSE
      ] *
        pair[[2]]$columns[,
          rep(seq_len(widths[2]), each = widths[1]),
          drop = FALSE
        ]
      do.call(cbind, c(list(products), lapply(absent, `[[`, "columns")))
    }
  )
}

spread_features <- function(covariate, design) {
  # The variance of a level with a few rows could collapse.
  counts <- rowsum(
    design$arrays$weights,
    match(covariate$values, covariate$values)
  )
  if (
    is_binary(design) ||
      (!covariate$numeric || covariate$levels == 2) && min(counts) < 5
  ) {
    return(NULL)
  }
  feature <- function(terms, columns) {
    words <- if (is_time(design$spec$family)) {
      paste("a change with time in the effect of", covariate$words)
    } else {
      paste("a spread that changes with", covariate$words)
    }
    term_feature("spread", covariate$key, words, terms, columns)
  }
  straight <- feature(list(covariate$term), covariate$columns)
  if (!covariate$numeric || covariate$levels <= 7) {
    return(list(straight))
  }
  bent <- curve_of(covariate, design, 2)
  scores <- curve_of(covariate, design)
  list(
    straight,
    feature(list(scores$term), scores$columns),
    feature(
      list(covariate$term, bent$term),
      cbind(covariate$columns, bent$columns)
    )
  )
}

# The other families for the same response. A positive one can also be `logged`.
family_features <- function(design) {
  family <- design$spec$family
  support <- family_entry(family)$support
  of_support <- function(support, logged) {
    richer <- Filter(x = families(), function(entry) {
      entry$support == support &&
        length(c(entry$dispersion_name, entry$shapes)) > 0
    })
    lapply(unname(richer), function(entry) {
      list(kind = "family", slot = "family", name = entry$name, logged = logged)
    })
  }
  holds_fixed <- length(c(family$known, family$fixed)) > 0
  is_other <- function(feature) feature$name != family$family || holds_fixed
  c(
    if (!is_binary(design) && !is_time(family)) {
      Filter(is_other, of_support(support, FALSE))
    },
    if (is_loggable(design)) of_support("real", TRUE),
    if (has_skewed_ids(design)) list(normal_feature(TRUE)),
    time_features(design),
    row_effect_features(design)
  )
}

# The survival families, for their own response and for any other that could be
# a censored time. Splines come in several sizes.
time_features <- function(design) {
  arrays <- design$arrays
  family <- design$spec$family
  censored_time <- !is.null(arrays$bounds) &&
    is_right_censored(arrays) &&
    all(arrays$y > 0)
  has_offset <- any(arrays$offset != 0)
  if (!is_time(family) && (!censored_time || has_offset)) {
    return(NULL)
  }
  entries <- Filter(x = families(), function(entry) {
    # An offset to the log hazard is no offset to the log time.
    entry$support == "time" &&
      !is.null(entry$dispersion_name) &&
      (!has_offset || entry$has_baseline == has_spline(family))
  })
  features <- lapply(unname(entries), function(entry) {
    feature <- list(
      kind = "family",
      slot = "family",
      name = entry$name,
      logged = FALSE
    )
    if (entry$has_baseline) {
      sizes <- c(2, 4, 8)
      sizes <- sizes[10 * sizes <= sum(arrays$weights * has_event(arrays))]
      lapply(sizes, function(df) c(feature, list(options = list(df = df))))
    } else if (entry$name != family$family || !is.null(family$known)) {
      list(feature)
    }
  })
  unlist(features, recursive = FALSE)
}

is_loggable <- function(design) {
  family <- design$spec$family
  family_entry(family)$support == "positive" &&
    (family$link == "log" || all(design$arrays$offset == 0))
}

# An offset means something else under another link.
link_features <- function(design) {
  family <- design$spec$family
  entry <- family_entry(family)
  if (entry$support == "real" || any(design$arrays$offset != 0)) {
    return(NULL)
  }
  lapply(setdiff(entry$links, family$link), function(link) {
    list(
      kind = "link",
      slot = "link",
      link = link,
      words = paste("the", link, "link")
    )
  })
}

# Censoring where rows pile up at the least or greatest value. AICc cannot
# choose it, since a probability and a density have different units.
pile_features <- function(design) {
  arrays <- design$arrays
  if (
    is_discrete(design$spec$family) ||
      is_time(design$spec$family) ||
      !is.null(arrays$bounds)
  ) {
    return(list())
  }
  values <- sort(unique(arrays$y))
  counts <- as.vector(rowsum(arrays$weights, match(arrays$y, values)))
  pile <- function(side, inwards) {
    beside <- counts[inwards[2]]
    # A tail thins out, so its last value is rarer than the one before.
    if (length(values) < 6 || counts[inwards[1]] < max(5, beside + 1)) {
      return(NULL)
    }
    # A rounded value holds all that lies within half a step.
    ends <- values[inwards[if (mean(counts[inwards[2:4]]) > 2) 1:2 else 1]]
    words <- paste("a", side, "at", format(ends[1]))
    list(kind = "censoring", slot = side, limit = mean(ends), words = words)
  }
  piles <- list(
    floor = pile("floor", seq_along(values)),
    ceiling = pile("ceiling", rev(seq_along(values)))
  )
  without_nulls(piles)
}

# What the rivals of this design cannot describe, in words.
untried_features <- function(design, rival) {
  covariates <- rival_covariates(design)
  widths <- vapply(
    covariates,
    function(x) if (x$numeric) 1 else x$levels - 1,
    0
  )
  words <- vapply(covariates, `[[`, "", "words")
  too_wide <- widths >= most_columns
  pairs <- upper.tri(diag(length(widths))) &
    tcrossprod(widths * !too_wide) > most_columns
  c(
    untried_effects(design, rival),
    sprintf("%s, which could not be fitted", rival$unfitted),
    sprintf("slopes or spreads that differ by %s", words[too_wide]),
    sprintf(
      "an interaction of %s with %s",
      words[row(pairs)[pairs]],
      words[col(pairs)[pairs]]
    )
  )
}
