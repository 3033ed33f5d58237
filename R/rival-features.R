# The features that a rival can add to the user's model.
#
# A feature has a `kind` and a `slot`, which a later feature can take over. One
# of the kinds "mean" and "spread" has the `terms` that it adds to a formula,
# their `words`, and a function that gives their `columns`.

candidate_features <- function(design, one_group) {
  covariates <- rival_covariates(design)
  index <- linear_index(design, one_group)
  pairs <- if (length(covariates) > 1) {
    utils::combn(covariates, 2, product_feature, simplify = FALSE)
  }
  along <- c(covariates, index)
  c(
    unlist(lapply(along, mean_features, design), recursive = FALSE),
    Filter(Negate(is.null), pairs),
    unlist(lapply(along, spread_features, design), recursive = FALSE),
    family_features(design),
    link_features(design)
  )
}

# One entry for each covariate of the model: its `term`, `words`, `values` and
# `columns`, and whether the mean has a straight effect of it.
rival_covariates <- function(design) {
  spec <- design$spec
  covariates <- list()
  for (part in model_parts(spec)) {
    terms <- spec[[part]]$terms
    variables <- as.list(attr(terms, "variables"))[-1]
    names(variables) <- names(attr(terms, "dataClasses"))
    for (name in spec[[part]]$covariates) {
      covariate <- read_covariate(variables[[name]], name, design)
      # I(x^2) beside x is the same covariate again.
      if (!is.null(covariate) && is.null(covariates[[covariate$key]])) {
        covariate$in_mean <- part == "outcome"
        covariates[[covariate$key]] <- covariate
      }
    }
  }
  unname(covariates)
}

read_covariate <- function(term, name, design) {
  inputs <- intersect(all.vars(term), design$spec$columns)
  values <- design$frame[[name]]
  key <- if (length(inputs) == 1 && !rlang::is_call(term, c("$", "[", "[["))) {
    inputs
  } else {
    name
  }
  if (NCOL(values) > 1) {
    # A basis such as poly(x, 2) stands for x.
    values <- frame_columns(design$frame)[[key]]
    term <- as.name(name <- key)
  }
  values <- plain_column(values)
  numeric <- !is.factor(values) && is.numeric(unclass(values))
  levels <- length(unique(values))
  if (NCOL(values) != 1 || levels < 2 || !numeric && levels > 10) {
    return(NULL)
  }
  if (!numeric) {
    values <- match(values, unique(values))
  }
  new_covariate(
    term,
    paste0("`", name, "`"),
    as.double(unclass(values)),
    numeric,
    key
  )
}

new_covariate <- function(term, words, values, numeric = TRUE, key = words) {
  list(
    key = key,
    term = term,
    words = words,
    values = values,
    levels = length(unique(values)),
    numeric = numeric,
    in_mean = TRUE,
    columns = if (numeric) {
      cbind(values - mean(values))
    } else {
      outer(values, 2:max(values), "==") + 0
    }
  )
}

# The one-group linear predictor as a covariate, from the terms that are plain
# numbers. It is absent unless there are two of those.
linear_index <- function(design, one_group) {
  part <- design$spec$outcome
  variables <- as.list(attr(part$terms, "variables"))[-1]
  names <- names(attr(part$terms, "dataClasses"))
  plain <- vapply(
    names,
    function(name) {
      values <- design$frame[[name]]
      is.numeric(values) && is.null(dim(values)) && !inherits(values, "units")
    },
    TRUE
  )
  column <- match(
    vapply(variables, deparse1, "", backtick = TRUE),
    colnames(design$arrays$covariates)
  )
  used <- which(plain & !is.na(column))
  if (length(used) < 2) {
    return(NULL)
  }
  slopes <- signif(one_group$parameters[column[used]], 6)
  products <- Map(
    function(slope, term) call("*", slope, term),
    slopes,
    variables[used]
  )
  values <- drop(design$arrays$covariates[, column[used]] %*% slopes)
  index <- new_covariate(
    call("I", sum_of(products)),
    "the linear predictor",
    unname(values)
  )
  list(c(index, is_index = TRUE))
}

# A term of bend() with `df`, or of normal_scores() without. It spells out its
# knots if those of the whole column would not be those of the fitted rows.
curve_of <- function(covariate, design, df = NULL) {
  weights <- design$arrays$weights
  whole <- nrow(design$frame) == attr(design$frame, "data_rows") &&
    all(weights == 1)
  if (is.null(df)) {
    knots <- score_knots(covariate$values, weights)
    name <- "normal_scores"
  } else {
    knots <- bend_knots(covariate$values, df, weights)
    name <- "bend"
  }
  # terms() would take two vectors with the same first value for one.
  written <- as.call(c(quote(c), as.list(knots)))
  arguments <- if (whole) as.list(df) else list(knots = written)
  list(
    term = rlang::call2(name, covariate$term, !!!arguments, .ns = "emtest"),
    columns = tryCatch(
      cbind(unclass(match.fun(name)(covariate$values, knots = knots))),
      emtest_error = function(error) NULL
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

mean_features <- function(covariate, design) {
  straight <- if (!covariate$in_mean) covariate["term"]
  curved <- function(slot, df = NULL) {
    curve <- curve_of(covariate, design, df)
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
      words <- paste("an effect of", covariate$words)
      list(term_feature(
        "mean",
        covariate$key,
        words,
        unname(straight),
        covariate$columns
      ))
    },
    if (levels > 2) list(curved("bend", 2)),
    if (levels > 7 && own) list(curved("bend", 4), curved("scores"))
  )
}

product_feature <- function(pair) {
  widths <- vapply(pair, function(covariate) ncol(covariate$columns), 0)
  if (prod(widths) > 9) {
    return(NULL)
  }
  absent <- Filter(function(covariate) !covariate$in_mean, pair)
  list(
    kind = "mean",
    slot = paste("product", pair[[1]]$key, pair[[2]]$key),
    words = paste(
      "an interaction of",
      pair[[1]]$words,
      "with",
      pair[[2]]$words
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
    words <- paste("a spread that changes with", covariate$words)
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
  loggable <- support == "positive" &&
    is.null(design$arrays$bounds) &&
    (family$link == "log" || all(design$arrays$offset == 0))
  c(
    if (!is_binary(design)) {
      Filter(is_other, of_support(support, FALSE))
    },
    if (loggable) of_support("real", TRUE)
  )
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

# Censoring where rows pile up at the least or greatest value. AICc cannot choose
# it, since a probability and a density have different units.
pile_features <- function(design) {
  arrays <- design$arrays
  if (is_discrete(design$spec$family) || !is.null(arrays$bounds)) {
    return(list())
  }
  values <- sort(unique(arrays$y))
  counts <- as.vector(rowsum(arrays$weights, match(arrays$y, values)))
  pile <- function(side, inwards) {
    beside <- mean(counts[inwards[2:4]])
    if (
      length(values) < 6 ||
        counts[inwards[1]] < max(5, 1.5 * beside + 2 * sqrt(beside))
    ) {
      return(NULL)
    }
    # A rounded value holds all that lies within half a step.
    ends <- values[inwards[if (beside > 2) 1:2 else 1]]
    words <- paste("a", side, "at", format(ends[1]))
    list(kind = "censoring", slot = side, limit = mean(ends), words = words)
  }
  piles <- list(
    floor = pile("floor", seq_along(values)),
    ceiling = pile("ceiling", rev(seq_along(values)))
  )
  Filter(Negate(is.null), piles)
}

# What the rivals of this design cannot describe, in words.
untried_features <- function(design) {
  arrays <- design$arrays
  family <- design$spec$family
  if (!is.null(arrays$clusters)) {
    "gradual differences between the ids (random effects)"
  } else if (is_discrete(family) && !is_binary(design)) {
    "a normal random effect for each row"
  }
}
