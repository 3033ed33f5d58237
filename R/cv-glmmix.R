#' Cross-validate a mixture beside other predictors
#'
#' Repeated, stratified k-fold cross-validation. All of each method is fitted
#' inside the training fold, including any bases such as `poly()` and the choice
#' of `m`. The mixture predicts from its prior probabilities, so a held-out
#' outcome never reaches its own prediction.
#'
#' The rows of an `id` stay together, so each is predicted as for a new patient.
#' Without `id`, a row with a whole weight of 3 is three cases, which can be
#' drawn into different folds. So give survey weights as fractions, which keep
#' each row whole.
#'
#' @section Competitors:
#' Each gets the columns of the formula and of `membership`.
#' * `"glm"`: one GLM, with any `random` effects. It always runs, as the
#'   baseline of the differences.
#' * `"tree"`: [rpart::rpart()], pruned at its least cross-validated error.
#' * `"forest"`: [ranger::ranger()] with its defaults.
#' * `"random_groups"`, `"kmeans_groups"`: a GLM within each of `m` groups,
#'   formed at random or by K-means on the standardised columns.
#'
#' One whose package is missing is skipped with a message.
#'
#' @section Metrics:
#' A binary outcome gets `accuracy`, `precision`, `recall` and `f1`, calling an
#' event above probability 0.5, and `auc`, `brier` and `log_loss`. Other
#' outcomes get `rmse`, `mae` and, for methods with a likelihood, `log_loss`:
#' the mean negative log density of a row. A censored row has an error only as
#' far as its prediction lies outside its bounds, and the tree and the forest
#' learn from it at its limit.
#'
#' An ordinal outcome counts as the number of its category. For survival times
#' each method predicts the risk of an event by `horizon`. The metrics are
#' Harrell's `concordance` of that risk, its `brier` score with weights for
#' censoring (Graf et al., 1999), and `log_loss`. The tree and the forest are
#' then survival ones.
#'
#' Each is found within a fold, so folds must not be tiny. A fold in which one
#' is undefined, such as `precision` with no event called, is left out of its
#' mean.
#'
#' @inheritParams glmmix
#' @param ... Options of [emtest_control()], by their full names.
#' @param m The number of subgroups. `NULL` lets [emtest()] choose it in each
#'   training fold, at level 0.05 and up to 5.
#' @param rivals With `m = NULL`, whether to use only the subgroups that
#'   withstand the rivals.
#' @param folds The number of folds, or a fold label for each row of `data`.
#' @param repeats How often to draw new folds.
#' @param horizon For a survival family, the time by which the event is
#'   predicted. By default it is the median of the event times.
#' @param competitors Any of those below.
#' @return A list of class `glmmix_cv`:
#' * `metrics`: for each `method` and `metric`, the `mean` and `sd` over the
#'   folds, and the mean paired `difference` from the GLM. Its standard error,
#'   `difference.se`, allows for the overlap of the training sets (Nadeau and
#'   Bengio, 2003).
#' * `folds`: the `value` of each metric in each `repetition` and `fold`, with
#'   the `m` used there.
#' * `predictions`: the `observed` and `predicted` value of each `row` of the
#'   data. A row that any method cannot predict, say for a level that its
#'   training fold lacks, is left out for all, with a warning. For survival
#'   times they are the event by the `horizon` and its risk, and `weight` allows
#'   for censoring.
#' @references Nadeau C, Bengio Y (2003). Inference for the generalization
#'   error. *Machine Learning* 52, 239-281.
#'
#' Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and
#' comparison of prognostic classification schemes for survival data.
#' *Statistics in Medicine* 18, 2529-2545.
#' @seealso [plot.glmmix_cv()], `vignette("case-study")`.
#' @examples
#' set.seed(1)
#' cv <- cv_glmmix(type ~ glu + bmi | age, MASS::Pima.tr, binomial)
#' cv
#' plot(cv, type = "roc")
#' @export
cv_glmmix <- function(
  formula,
  data,
  family = gaussian,
  ...,
  m = 2,
  rivals = FALSE,
  folds = 5,
  repeats = 1,
  horizon = NULL,
  competitors = c("glm", "tree", "forest", "random_groups", "kmeans_groups"),
  sigma = NULL,
  variance = c("equal", "unequal"),
  membership = NULL,
  dispersion = NULL,
  random = NULL,
  id,
  weights,
  offset,
  subset,
  na.action, # nolint: object_name_linter.
  contrasts = NULL,
  control = emtest_control()
) {
  control <- merge_control(control, list(...), cv_glmmix)
  arguments <- given_arguments(environment())
  call <- written_call(match.call(), environment(), parent.frame())
  check_one_outcome(arguments, "cv_glmmix")
  part <- only_part(new_design(
    arguments,
    column_expressions(call, arguments$data)
  ))
  arguments$formula <- part$spec$formula
  folds <- with_context(
    "argument",
    "{.arg folds} must be a number or a vector, such as {.code data$site}.",
    folds
  )
  job <- list(
    part = part,
    control = control,
    cases = cv_cases(part, folds, horizon),
    arguments = arguments[setdiff(names(arguments), c("data", "na.action"))],
    m = if (!is.null(m)) check_count(m, "m", most = 20),
    rivals = check_flag(rivals, "rivals"),
    competitors = available_competitors(competitors)
  )
  repeats <- check_count(repeats, "repeats", most = 1000)
  if (is.null(m)) {
    check_resolution(control, "bootstrap", choice_level)
  }
  # Drawn before the folds, which look at the outcomes.
  seed <- draw_seed()[1]
  labels <- fold_labels(folds, repeats, part, job$cases$truth)
  grid <- expand.grid(
    fold = seq_len(max(labels[[1]])),
    repetition = seq_along(labels)
  )
  seeds <- with_fixed_seed(seed, sample.int(.Machine$integer.max, nrow(grid)))

  if (control$progress) {
    cli::cli_progress_bar("Folds", total = nrow(grid))
  }
  predictions <- list()
  for (run in seq_len(nrow(grid))) {
    held_out <- labels[[grid$repetition[run]]] == grid$fold[run]
    rows <- withCallingHandlers(
      predict_fold(job, held_out, seeds[run]),
      error = function(error) {
        abort_emtest(
          "fold",
          "The data without fold {grid$fold[run]} cannot be fitted.",
          parent = error
        )
      }
    )
    if (!is.null(rows)) {
      rows <- c(lapply(grid[run, 2:1], rep, nrow(rows)), rows)
      predictions <- c(predictions, list(rows))
    }
    if (control$progress) cli::cli_progress_update()
  }
  predictions <- paired_predictions(
    bind_tables(predictions),
    part$frame,
    rep(job$cases$position, length(labels))
  )
  new_cv(predictions, part, job$cases$horizon)
}

# Each method's predictions for the held-out rows; NULL if none can have one.
predict_fold <- function(job, held_out, seed) {
  columns <- c(weights = "(weights)", offset = "(offset)", id = "(id)")
  design <- suppressWarnings(
    new_design(
      c(job$arguments, list(data = job$cases$data[!held_out, ])),
      lapply(columns[columns %in% names(job$cases$data)], as.name)
    ),
    classes = "emtest_warning"
  )
  given <- replace(job$control, "progress", FALSE)
  control <- resolve_control(given, design)
  report <- with_fixed_seed(
    seed,
    training_report(design, given, job$m, job$rivals)
  )
  part <- only_part(design)
  # The training rows may lack a category, and the others keep their scores.
  whole <- job$part$spec$response
  part$spec$response$declared <- whole$declared %||% whole$classes
  fit <- c(bare_fit(report, part$spec), list(model = part$frame))

  test <- new_arrays(
    fit,
    job$cases$data[held_out, ],
    c("outcome", "membership"),
    allow_unseen = TRUE,
    with_dispersion = TRUE
  )
  usable <- which(stats::complete.cases(
    test$covariates,
    test$membership,
    test$dispersion_columns,
    test$random
  ))
  if (length(usable) == 0) {
    return(NULL)
  }
  test <- take_rows(test, usable)
  test$horizon <- job$cases$horizon

  predictors <- lapply(stats::setNames(nm = job$competitors), function(name) {
    with_fixed_seed(
      seed,
      competitor_methods[[name]](part, test, control, fit$m)
    )
  })
  mixture <- fit_predictor(fit, test)

  # Only now, with every prediction made, are the held-out outcomes read.
  rows <- which(held_out)[usable]
  truth <- take_rows(job$cases$truth, rows)
  truth$values <- kind_of(part)$values(truth, whole)
  truth$y <- kind_of(part)$recoded(truth$y, whole, part$spec$response)
  predictors <- c(list(mixture = mixture), predictors)
  row <- attr(job$part$frame, "rows")[job$cases$position[rows]]
  bind_tables(lapply(names(predictors), function(method) {
    scored <- lapply(
      score_predictor(predictors[[method]], truth),
      rep_len,
      length(row)
    )
    with_labels(c(list(row = row), scored), method = method, m = fit$m)
  }))
}

# The level at which a training fold chooses its m.
choice_level <- 0.05

training_report <- function(design, control, m, rivals) {
  ladder <- list()
  if (is.null(m)) {
    asked <- list(
      method = "bootstrap",
      orders = 1:4,
      level = choice_level,
      rivals = rivals,
      complete = FALSE,
      supported = FALSE
    )
    # cv_glmmix() has warned once of too few replicates.
    ladder <- suppressWarnings(
      climb_ladder(design, control, asked),
      classes = "emtest_warning_cannot_reject"
    )
    m <- ladder$climb$count %||% count_reached(ladder$tests, choice_level)
  } else {
    check_capacity(design, m)
  }
  grow_reports(design, resolve_control(control, design), ladder$reports, m)[[m]]
}

score_predictor <- function(predictor, truth) {
  # A censored outcome counts as the nearest value that it could have had.
  bounds <- truth$bounds %||% cbind(truth$values, truth$values)
  scored <- list(
    observed = clamp(predictor$mean, bounds[, 1], bounds[, 2]),
    predicted = predictor$mean,
    weight = truth$weights,
    log_density = if (is.null(predictor$log_density)) {
      NA_real_
    } else {
      predictor$log_density(truth)
    }
  )
  if (!is.null(truth$by_horizon)) {
    scored[c("observed", "weight", "frequency", "time", "event")] <- list(
      truth$by_horizon,
      truth$weights * truth$censoring_weight,
      truth$weights,
      truth$y,
      has_event(truth)
    )
  }
  scored
}
