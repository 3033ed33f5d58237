# The predictors that cv_glmmix() sets beside the mixture. Each takes the
# training `design` and the `test` rows without their outcomes, and returns a
# predictor as score_predictor() reads it.

available_competitors <- function(
  competitors,
  packages = c(tree = "rpart", forest = "ranger")
) {
  chosen <- vapply(
    as.list(competitors),
    check_choice,
    "",
    "competitors",
    names(competitor_methods)
  )
  Filter(x = union("glm", chosen), function(name) {
    package <- packages[name]
    present <- is.na(package) || rlang::is_installed(package)
    if (!present) {
      cli::cli_inform(
        "The {name} is skipped, since the package {.pkg {package}} is not
         installed.",
        class = "emtest_message_skipped"
      )
    }
    present
  })
}

all_columns <- function(arrays) {
  cbind(arrays$covariates, arrays$membership[, -1, drop = FALSE])
}

glm_predictor <- function(design, test, control, ...) {
  columns <- all_columns(design$arrays)
  attr(columns, "assign") <- seq_len(ncol(columns))
  kept <- !aliased_columns(
    columns,
    rep(TRUE, ncol(columns)),
    design$arrays$weights
  )
  as_one_group <- function(arrays) {
    arrays$covariates <- all_columns(arrays)[, kept, drop = FALSE]
    arrays$membership <- arrays$membership[, 1, drop = FALSE]
    arrays
  }
  arrays <- as_one_group(design$arrays)
  arrays$varying <- sum(kept)
  arrays$levels <- NULL
  arrays$clusters <- if (!is.null(arrays$random) && !is.null(arrays$clusters)) {
    match(arrays$clusters, unique(arrays$clusters))
  }
  design$arrays <- arrays
  spec <- design$spec
  spec$outcome$columns <- list(
    name = colnames(columns),
    varying = kept,
    aliased = !kept
  )
  spec$membership$columns <- list(name = "(Intercept)", aliased = FALSE)
  fit_predictor(
    bare_fit(one_group_report(design, control), spec),
    as_one_group(test)
  )
}

# A group too small for a GLM of its own uses that of everyone.
grouped_glm_predictor <- function(design, test, control, groups, test_groups) {
  large <- which(tabulate(groups) > 2 * ncol(all_columns(test)))
  everyone <- glm_predictor(design, test, control)
  predictors <- lapply(seq_len(max(test_groups)), function(group) {
    design$arrays <- take_rows(design$arrays, which(groups == group))
    own <- if (group %in% large) {
      unless_unfit(glm_predictor(design, test, control))
    }
    own %||% everyone
  })
  of_own_group <- function(values) {
    do.call(cbind, lapply(predictors, values))[cbind(
      seq_along(test_groups),
      test_groups
    )]
  }
  list(
    mean = of_own_group(function(predictor) predictor$mean),
    log_density = function(truth) {
      of_own_group(function(predictor) predictor$log_density(truth))
    }
  )
}

random_groups_predictor <- function(design, test, control, m) {
  groups <- sample(rep_len(seq_len(m), length(design$arrays$y)))
  grouped_glm_predictor(
    design,
    test,
    control,
    groups,
    sample.int(m, length(test$offset), TRUE)
  )
}

kmeans_groups_predictor <- function(design, test, control, m) {
  assign <- kmeans_rule(all_columns(design$arrays), m)
  grouped_glm_predictor(
    design,
    test,
    control,
    assign(all_columns(design$arrays)),
    assign(all_columns(test))
  )
}

# A function that gives rows the nearest of `count` K-means centres, largest
# first.
kmeans_rule <- function(columns, count) {
  centre <- colMeans(columns)
  deviation <- apply(columns, 2, stats::sd)
  standardise <- function(rows) {
    scale(rows, centre, replace(deviation, deviation == 0, 1))
  }
  count <- min(count, max(row_patterns(columns)), nrow(columns) - 1)
  if (count == 1) {
    return(function(rows) rep(1L, nrow(rows)))
  }
  # It warns when one of its starts has not settled, which the others make up
  # for.
  clusters <- suppressWarnings(stats::kmeans(
    standardise(columns),
    count,
    iter.max = 50,
    nstart = 10
  ))
  centres <- clusters$centers[order(-clusters$size), , drop = FALSE]
  function(rows) {
    max.col(
      sweep(standardise(rows) %*% t(centres), 2, rowSums(centres^2) / 2),
      "first"
    )
  }
}

# Plain names keep the user's out of the formulas of rpart and ranger.
learner_columns <- function(arrays) {
  columns <- as.data.frame(unname(cbind(all_columns(arrays), arrays$offset)))
  stats::setNames(columns, paste0("x", seq_along(columns)))
}

learner_response <- function(design, test) {
  arrays <- design$arrays
  if (!is.null(test$scores)) {
    return(test$scores[arrays$y])
  }
  if (is_time(design$spec$family)) {
    return(as_surv(response_bounds(arrays), "right"))
  }
  if (is_binary(design)) factor(arrays$y, 0:1) else arrays$y / arrays$trials
}

tree_predictor <- function(design, test, ...) {
  training <- learner_columns(design$arrays)
  training$y <- learner_response(design, test)
  tree <- do.call(
    rpart::rpart,
    list(
      y ~ .,
      training,
      weights = design$arrays$weights * design$arrays$trials
    )
  )
  costs <- tree$cptable
  if (nrow(costs) > 1) {
    tree <- rpart::prune(tree, costs[which.min(costs[, "xerror"]), "CP"])
  }
  predicted <- as.matrix(predict(tree, learner_columns(test)))
  if (!is.null(test$horizon)) {
    # A leaf is known by its relative rate.
    return(list(
      mean = leaf_risks(
        design$arrays,
        predict(tree),
        predicted[, 1],
        test$horizon
      )
    ))
  }
  list(mean = unname(predicted[, ncol(predicted)]))
}

forest_predictor <- function(design, test, control, ...) {
  columns <- learner_columns(design$arrays)
  informative <- vapply(
    columns,
    function(column) any(column != column[1]),
    TRUE
  )
  weights <- design$arrays$weights * design$arrays$trials
  threads <- thread_count(control)
  forest <- ranger::ranger(
    x = columns[informative | !any(informative)],
    y = learner_response(design, test),
    probability = is_binary(design),
    case.weights = if (any(weights != 1)) weights,
    num.threads = threads,
    verbose = FALSE
  )
  predicted <- predict(forest, learner_columns(test), num.threads = threads)
  if (!is.null(test$horizon)) {
    curves <- cbind(1, matrix(predicted$survival, length(test$offset)))
    return(list(
      mean = 1 -
        curves[, findInterval(test$horizon, predicted$unique.death.times) + 1]
    ))
  }
  predicted <- predicted$predictions
  list(mean = if (is_binary(design)) predicted[, "1"] else predicted)
}

competitor_methods <- list(
  glm = glm_predictor,
  tree = tree_predictor,
  forest = forest_predictor,
  random_groups = random_groups_predictor,
  kmeans_groups = kmeans_groups_predictor
)
