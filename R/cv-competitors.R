# The predictors that cv_glmmix() sets beside the mixture. Each takes the
# training `part` and the `test` rows without their outcomes, and returns a
# predictor as score_predictor() reads it.

available_competitors <- function(
  competitors,
  packages = c(tree = "rpart", forest = "ranger")
) {
  chosen <- check_choices(competitors, "competitors", names(competitor_methods))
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

glm_predictor <- function(part, test, control, ...) {
  columns <- all_columns(part$arrays)
  attr(columns, "assign") <- seq_len(ncol(columns))
  kept <- !aliased_columns(
    columns,
    rep(TRUE, ncol(columns)),
    part$arrays$weights
  )
  as_one_group <- function(arrays) {
    arrays$covariates <- all_columns(arrays)[, kept, drop = FALSE]
    arrays$membership <- arrays$membership[, 1, drop = FALSE]
    arrays
  }
  arrays <- as_one_group(part$arrays)
  arrays$varying <- sum(kept)
  arrays$levels <- NULL
  arrays$clusters <- if (!is.null(arrays$random) && !is.null(arrays$clusters)) {
    match(arrays$clusters, unique(arrays$clusters))
  }
  part$arrays <- arrays
  spec <- part$spec
  spec$outcome$columns <- list(
    name = colnames(columns),
    varying = kept,
    aliased = !kept
  )
  spec$membership$columns <- list(name = "(Intercept)", aliased = FALSE)
  fit_predictor(
    bare_fit(searched_report(as_design(part), control), spec),
    as_one_group(test)
  )
}

# A group too small for a GLM of its own uses that of everyone.
grouped_glm_predictor <- function(part, test, control, groups, test_groups) {
  large <- which(tabulate(groups) > 2 * ncol(all_columns(test)))
  everyone <- glm_predictor(part, test, control)
  predictors <- lapply(seq_len(max(test_groups)), function(group) {
    part$arrays <- take_rows(part$arrays, which(groups == group))
    own <- if (group %in% large) {
      unless_unfit(glm_predictor(part, test, control))
    }
    own %||% everyone
  })
  of_own_group <- function(values) {
    side_by_side(predictors, values)[cbind(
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

random_groups_predictor <- function(part, test, control, m) {
  groups <- sample(rep_len(seq_len(m), length(part$arrays$y)))
  grouped_glm_predictor(
    part,
    test,
    control,
    groups,
    sample.int(m, length(test$offset), TRUE)
  )
}

kmeans_groups_predictor <- function(part, test, control, m) {
  assign <- kmeans_rule(all_columns(part$arrays), m)
  grouped_glm_predictor(
    part,
    test,
    control,
    assign(all_columns(part$arrays)),
    assign(all_columns(test))
  )
}

# Plain names keep the user's out of the formulas of rpart and ranger.
learner_columns <- function(arrays) {
  columns <- as.data.frame(unname(cbind(all_columns(arrays), arrays$offset)))
  stats::setNames(columns, paste0("x", seq_along(columns)))
}

tree_predictor <- function(part, test, ...) {
  training <- learner_columns(part$arrays)
  training$y <- kind_of(part)$learned(part$arrays, part$spec$response)
  tree <- do.call(
    rpart::rpart,
    list(
      y ~ .,
      training,
      weights = part$arrays$weights * part$arrays$trials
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
        part$arrays,
        predict(tree),
        predicted[, 1],
        test$horizon
      )
    ))
  }
  list(mean = unname(predicted[, ncol(predicted)]))
}

forest_predictor <- function(part, test, control, ...) {
  columns <- learner_columns(part$arrays)
  informative <- vapply(
    columns,
    function(column) any(column != column[1]),
    TRUE
  )
  weights <- part$arrays$weights * part$arrays$trials
  threads <- thread_count(control)
  forest <- ranger::ranger(
    x = columns[informative | !any(informative)],
    y = kind_of(part)$learned(part$arrays, part$spec$response),
    probability = is_binary(part),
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
  list(mean = if (is_binary(part)) predicted[, "1"] else predicted)
}

competitor_methods <- list(
  glm = glm_predictor,
  tree = tree_predictor,
  forest = forest_predictor,
  random_groups = random_groups_predictor,
  kmeans_groups = kmeans_groups_predictor
)

# A predictor has the `mean` of each held-out row, or its risk by the horizon.
# One with a likelihood also has `log_density`, a function of their outcomes.
fit_predictor <- function(fit, test) {
  list(
    mean = if (is.null(test$horizon)) {
      predicted_values(fit, test, "response")
    } else {
      predictive_probabilities(predictive(fit, test), 0, test$horizon)
    },
    log_density = function(truth) {
      densities <- unit_log_densities(fit, c(test, truth))
      # An unseen category costs what a certain mistake does for a binary
      # outcome.
      replace(densities, is.na(truth$y), log(1e-15))
    }
  )
}
