#' Options of the test and of the fits
#'
#' Each option can also be given by its full name directly to [emtest()] or
#' [glmmix()], where it overrides `control`. `NULL` stands for the default of
#' the family and method.
#'
#' @param ... Must be empty. It makes every option need its full name.
#' @param C The strength of the penalty \eqn{C \log(1 - |1 - 2\beta|)} on uneven
#'   splits. One value serves every `m0`. A longer vector is indexed by `m0`,
#'   and its last value repeats. The defaults are those tuned by Gao et al.:
#'   `c(3, 0.8, 2)` for the Gaussian family and `c(1.8, 1, 2)` for the binomial.
#'   Student and sinh-arcsinh take the first, and all other families the second,
#'   as several outcomes do.
#' @param beta The shares at which each subgroup is split: up to five values
#'   above 0 and at most 0.5, with 0.5 among them.
#' @param iterations The statistic is the first maximum followed by
#'   `iterations - 1` EM steps.
#' @param spread The weight of a penalty on the variance of the linear predictor
#'   between subgroups. Without it, mixtures of binary outcomes often run to
#'   infinite coefficients. The default is 0.1 for binomial, multinomial,
#'   ordinal and survival outcomes, and 0 for others and for `method =
#'   "published"`. Values of 0.3 and more cost power.
#' @param partition How the two halves of a split subgroup are kept near it.
#'   `"nearest"`, the default, keeps them closer to it than to any other
#'   subgroup, and does not depend on units. `"sum"`, the default for
#'   `method = "published"`, compares the sums of their coefficients.
#' @param replicates The most bootstrap replicates for one test. Unless you give
#'   this or `stop_after`, each test of [emtest()] after the first stops as
#'   soon as its decision is valid, and a clear outcome is settled by replicates
#'   with a brief search.
#' @param stop_after The bootstrap stops once this many replicates have reached
#'   the observed statistic, since the p-value is then clearly large.
#' @param draws The number of simulated values of a limiting distribution.
#' @param starts Sets the effort of the search for a maximum, which is in
#'   proportion to it. A search ends early while its starting points agree, and
#'   goes on while they find new maxima. The default is 2, and 2 more for each
#'   varying or membership column, up to 24. With several outcomes it is 4. A
#'   reported fit adds 12. To check a result, try 100.
#' @param maxit The most Newton steps from one starting point; 300 by default.
#' @param tol The search from one starting point ends when a step would add less
#'   than this to the log-likelihood; `1e-7` by default, or `1e-4` for
#'   correlated outcomes with skewed margins.
#' @param membership_penalty The weight of a penalty on the variance, over the
#'   patients, of each subgroup's membership logit. It keeps the membership
#'   coefficients finite when a covariate separates the subgroups, and does not
#'   depend on units.
#' @param shape_penalty The weight of a penalty that keeps the shapes of
#'   [glmmix_family()] finite. It multiplies the squares of `log(df / 8)`, of
#'   `skew`, of `log(tail)` and of `log(power / 4)`.
#' @param variance_penalty The weight of the penalty that keeps unequal
#'   variances away from 0 in a fit; one over the number of rows by default, or
#'   with several outcomes one over the root of the number of patients. A
#'   weight of 1 is like giving each subgroup two more rows with the typical
#'   variance.
#' @param threads The default is `getOption("emtest.threads")`, or else
#'   [parallelly::availableCores()]. No result depends on it.
#' @param progress Whether to show each test as it ends, and a progress bar for
#' a long one.
#'
#' @return A list of class `emtest_control`.
#' @examples
#' quick <- emtest_control(replicates = 199)
#' emtest(dist ~ speed, cars, control = quick)
#' @export
emtest_control <- function(
  ...,
  C = NULL, # nolint: object_name_linter.
  beta = c(0.1, 0.3, 0.5),
  iterations = 3,
  spread = NULL,
  partition = NULL,
  replicates = 999,
  stop_after = 50,
  draws = 10000,
  starts = NULL,
  maxit = NULL,
  tol = NULL,
  membership_penalty = 0.1,
  shape_penalty = 0.1,
  variance_penalty = NULL,
  threads = NULL,
  progress = interactive()
) {
  check_names(rlang::names2(list(...)), option_names())
  optional <- function(check, value, ...) {
    if (!is.null(value)) check(value, ...)
  }
  control <- list(
    C = optional(check_positive, C, "C", single = FALSE),
    beta = check_grid(beta),
    iterations = check_count(iterations, "iterations", most = 1000),
    spread = optional(check_positive, spread, "spread", zero = TRUE),
    partition = optional(
      check_choice,
      partition,
      "partition",
      c("nearest", "sum")
    ),
    replicates = check_count(replicates, "replicates"),
    stop_after = check_count(stop_after, "stop_after"),
    draws = check_count(draws, "draws"),
    starts = optional(check_count, starts, "starts", most = 10000),
    maxit = optional(check_count, maxit, "maxit"),
    tol = optional(check_positive, tol, "tol"),
    membership_penalty = check_positive(
      membership_penalty,
      "membership_penalty",
      zero = TRUE
    ),
    shape_penalty = check_positive(shape_penalty, "shape_penalty", zero = TRUE),
    variance_penalty = optional(
      check_positive,
      variance_penalty,
      "variance_penalty"
    ),
    threads = optional(check_count, threads, "threads", most = 1024),
    progress = check_flag(progress, "progress")
  )
  structure(
    control,
    class = "emtest_control",
    chosen = if (!missing(replicates) || !missing(stop_after)) TRUE
  )
}

option_names <- function() {
  setdiff(names(formals(emtest_control)), "...")
}

check_grid <- function(beta) {
  valid <- is_number(beta, single = FALSE) &&
    length(beta) <= 5 &&
    all(beta >= 1e-6 & beta <= 0.5) &&
    0.5 %in% beta
  if (!valid) {
    abort_argument(
      "beta",
      "up to five shares above 0 and at most 0.5, with 0.5 among them"
    )
  }
  as.double(
    if (is.unsorted(beta, strictly = TRUE)) sort(unique(beta)) else beta
  )
}

# `control`, overridden by the options in `...` of the function `caller`.
merge_control <- function(control, options, caller) {
  if (!is.list(control)) {
    abort_argument("control", "the result of emtest_control()")
  }
  if (length(options) == 0 && inherits(control, "emtest_control")) {
    return(control)
  }
  arguments <- setdiff(names(formals(caller)), "...")
  check_names(rlang::names2(options), c(option_names(), arguments))
  if (inherits(control, "emtest_control") && !has_chosen_replicates(control)) {
    control[c("replicates", "stop_after")] <- NULL
  }
  control <- unclass(control)
  control[names(options)] <- options
  do.call(emtest_control, control)
}

# Not part of resolve_control(), since a saved fit may move to another machine.
thread_count <- function(control) {
  threads <- control$threads %||%
    getOption("emtest.threads") %||%
    parallelly::availableCores()
  check_count(unname(threads), "emtest.threads", most = 1024)
}

# Whether the user said how long a bootstrap should run.
has_chosen_replicates <- function(control) {
  defaults <- formals(emtest_control)[c("replicates", "stop_after")]
  isTRUE(attr(control, "chosen")) ||
    any(unlist(control[names(defaults)]) != unlist(defaults))
}
