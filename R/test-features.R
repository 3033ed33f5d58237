# The features that a rival can add to the user's model.
#
# A feature has a `kind` and a `slot`, which a later feature can take over. One
# of the kinds "mean" and "dispersion" has the `terms` that it adds to a
# formula, their `words`, and a function that gives their `columns`.

# The kinds of feature, in the order in which they are named, and whether a
# challenger always takes them over from its rival.
feature_kinds <- c(
  family = FALSE,
  censoring = TRUE,
  link = TRUE,
  effects = FALSE,
  mean = TRUE,
  dispersion = FALSE
)

# The kind of response says which families, links and terms suit it. An offset
# means something else under another link.
candidate_features <- function(part, one_group) {
  kind <- kind_of(part)
  suiting <- kind$rival_terms(part$arrays)
  covariates <- Filter(function(x) !is.null(x$columns), rival_covariates(part))
  along <- c(covariates, linear_index(part, one_group))
  each <- function(covariates, features, ...) {
    do.call(c, lapply(covariates, features, part, ...))
  }
  without_nulls(c(
    each(along, mean_features, "free_curves" %in% suiting),
    if (length(covariates) > 1) {
      utils::combn(covariates, 2, product_feature, simplify = FALSE)
    },
    if ("jumps" %in% suiting) lapply(covariates, jump_feature, part),
    if ("dispersions" %in% suiting) each(along, dispersion_features),
    kind$rival_families(part),
    effect_features(part, covariates),
    if (all(part$arrays$offset == 0)) lapply(kind$rival_links, link_feature)
  ))
}

# A term of bend() with `df`, or of normal_scores() without. It spells out its
# knots if those of the whole column would not be those of the fitted rows.
curve_of <- function(covariate, part, df = NULL, free_ends = FALSE) {
  weights <- part$arrays$weights
  whole <- nrow(part$frame) == attr(part$frame, "data_rows") &&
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

mean_features <- function(covariate, part, free_ends) {
  straight <- if (!covariate$in_mean) covariate["term"]
  curved <- function(slot, ...) {
    curve <- curve_of(covariate, part, ...)
    feature <- term_feature(
      "mean",
      paste(slot, covariate$key),
      paste(
        if (isTRUE(covariate$is_index)) "a curve in" else "a curved effect of",
        covariate$words
      ),
      unname(c(straight, curve$term)),
      cbind(if (!covariate$in_mean) covariate$columns, curve$columns)
    )
    c(feature, list(bent = covariate))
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
    if (free_ends) {
      dfs <- c(3, 6, 10)[seq_len(if (own) 3 else 2)]
      lapply(dfs[levels > 2 * dfs], curved, slot = "bend", free_ends = TRUE)
    }
  )
}

# A step in the mean, where least squares finds a clear one. No spline can
# follow a step, and a mixture can ("A step").
jump_feature <- function(covariate, part) {
  arrays <- part$arrays
  cut <- if (covariate$numeric && covariate$levels > 7) {
    smooth <- curve_of(covariate, part, 6, TRUE)$columns
    given <- list(
      columns = cbind(1, arrays$covariates, smooth),
      values = covariate$values
    )
    core_value(core_step(c(arrays[c("y", "weights")], given)))
  }
  if (!is.null(cut)) {
    term_feature(
      "mean",
      paste("jump", covariate$key),
      paste("a jump where", covariate$words, "passes", format(cut, digits = 4)),
      list(bquote(I(as.double(.(covariate$term)) > .(cut)))),
      cbind(covariate$values > cut) + 0
    )
  }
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
    pair = c(pair[[1]]$key, pair[[2]]$key),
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
      products <- column_products(pair[[1]]$columns, pair[[2]]$columns)
      do.call(cbind, c(list(products), lapply(absent, `[[`, "columns")))
    }
  )
}

dispersion_features <- function(covariate, part) {
  if (has_rare_level(covariate, part$arrays$weights)) {
    return(NULL)
  }
  feature <- function(terms, columns) {
    words <- paste(kind_of(part)$dispersion_words, covariate$words)
    term_feature("dispersion", covariate$key, words, terms, columns)
  }
  straight <- feature(list(covariate$term), covariate$columns)
  if (!covariate$numeric || covariate$levels <= 7) {
    return(list(straight))
  }
  bent <- curve_of(covariate, part, 2)
  scores <- curve_of(covariate, part)
  list(
    straight,
    feature(list(scores$term), scores$columns),
    feature(
      list(covariate$term, bent$term),
      cbind(covariate$columns, bent$columns)
    )
  )
}

features_of <- function(features, kinds) {
  Filter(function(feature) feature$kind %in% kinds, features)
}

is_logged <- function(features) {
  isTRUE(features$family$logged)
}
