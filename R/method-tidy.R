#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

# The generics fix these argument names.
# nolint start: object_name_linter.

#' Fits and tests as tidy tables
#'
#' `tidy()` gives a row for each coefficient of a fit, or for each test of a
#' sequence. `glance()` gives one row. `augment()` adds to each row of the data
#' its prediction and, where the response is known, its residual and subgroup.
#'
#' @param x A fit from [glmmix()] or a test from [emtest()].
#' @param conf.int,conf.level Whether to add intervals, and their level.
#' @param exponentiate Whether to exponentiate estimates and intervals, which
#'   gives odds, rate, hazard or time ratios, by the family. Standard errors
#'   stay on the scale of the link.
#' @param full Whether to add the other parameters, as in [coef.glmmix()].
#' @param type For a test, whether to tidy the `"tests"` or the `"coefficients"`
#'   of its fit. Any argument for coefficients selects those.
#' @param data The data of the fit, to keep its other columns.
#' @param newdata Other rows to augment.
#' @param se_fit Whether to add the standard error of `.fitted`.
#' @param ... For `tidy()`, the `method` and `replicates` of [confint.glmmix()].
#'   For a test, passed to the method for its fit.
#' @return A tibble.
#' * `tidy()` of a fit: `term`, `subgroup` (`NA` if shared), `estimate`,
#'   `std.error`, `statistic`, `p.value`, and `parameter`, which is the row's
#'   name in [coef()]. With `full`, also `component`.
#' * `tidy()` of a test: its `tests`. Beside them stand any `rivals`, in columns
#'   such as `rival.p.value` and `rival.features`.
#' * `glance()`: `m`, the criteria of [summary.glmmix()], `nobs` and
#'   `converged`. For a test these are of [supported_fit()], if it has a
#'   verdict. It adds `n_subgroups`, `n_robust`, `method`, and the `statistic`
#'   and `p.value` of its last test.
#' * `augment()`: `.fitted`; `.prior_1`, `.prior_2` and so on if there is a
#'   membership model; and with the response `.resid`, `.class`, `.posterior_1`
#'   and so on. For the ordinal family `.fitted` is the mean score, and each
#'   category has a column such as `.probability_mild`.
#' @examples
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson)
#' tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' glance(fit)
#' augment(fit)
#' @export
tidy.glmmix <- function(
  x,
  conf.int = FALSE,
  conf.level = 0.95,
  exponentiate = FALSE,
  full = FALSE,
  ...
) {
  x <- current(x)
  check_callers(x)
  abort_if(
    !all(list(...)[["effects"]] %in% "fixed"),
    "argument",
    "For the random effects, use {.fn VarCorr}, {.fn ranef} or {.fn summary}."
  )
  # mice::pool() asks for this.
  pooling <- isTRUE(list(...)$parametric)
  if (pooling) {
    x <- lined_up_for_pooling(stored_fit(x))
  }
  with_membership <- pooling && has_membership(x$spec)
  table <- coefficient_table(x, full || with_membership)
  rows <- !with_membership |
    table$block %in% c("varying", "shared", "membership")
  table <- table[rows, ]
  table$std.error[pooling & is_ambiguous(x, table)] <- NA
  table$component <- if (pooling) {
    label <- ifelse(table$block == "membership", "membership", "subgroup")
    ifelse(is.na(table$subgroup), "shared", paste(label, table$subgroup))
  } else {
    table$block
  }
  columns <- c(
    if (full || pooling) "component",
    "term",
    "subgroup",
    "estimate",
    "std.error",
    "statistic",
    "p.value"
  )
  names <- table$name
  table <- tibble::as_tibble(table[columns])
  if (check_flag(conf.int, "conf.int")) {
    options <- list(...)
    options <- options[names(options) %in% c("method", "replicates")]
    limits <- unname(rlang::exec(
      confint,
      x,
      level = conf.level,
      full = full || with_membership,
      !!!options
    ))[rows, , drop = FALSE]
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  if (check_flag(exponentiate, "exponentiate")) {
    scaled <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[scaled] <- lapply(table[scaled], exp)
  }
  # mice averages the rows that agree in these columns, and may show `term`
  # alone.
  if (!pooling) {
    table$parameter <- names
  } else if (x$m > 1) {
    table$term <- names
  }
  table
}

# nolint end

#' @rdname tidy.glmmix
#' @export
tidy.glmmix_emtest <- function(x, type = NULL, ...) {
  x <- current(x)
  asked <- unlist(list(...)[c(
    "conf.int",
    "exponentiate",
    "full",
    "parametric"
  )])
  type <- type %||% if (any(asked)) "coefficients" else "tests"
  later <- if (has_parts(x$fit$spec)) "profile"
  type <- check_choice(type, "type", c("tests", "coefficients"), later)
  if (type != "tests") {
    fit <- fit_of(x, several = TRUE)
    return(if (is.null(later)) tidy(fit, ...) else tidy(fit, ..., type = type))
  }
  tests <- tibble::as_tibble(x$tests)
  if (nrow(x$rivals) > 0) {
    rivals <- x$rivals[match(tests$m0, x$rivals$m0), -1]
    tests[paste0("rival.", names(rivals))] <- rivals
  }
  tests
}

#' @rdname tidy.glmmix
#' @export
glance.glmmix <- function(x, ...) {
  x <- current(x)
  tibble::tibble(
    m = x$m,
    !!!as.list(fit_criteria(x)),
    nobs = x$nobs,
    converged = x$converged
  )
}

#' @rdname tidy.glmmix
#' @export
glance.glmmix_emtest <- function(x, ...) {
  x <- current(x)
  last <- nrow(x$tests)
  tibble::tibble(
    n_subgroups = x$n_subgroups,
    statistic = x$statistic[last],
    p.value = x$p.value[last],
    method = x$method,
    glance(shown_fit(x)),
    n_robust = x$n_robust
  )
}

#' @rdname tidy.glmmix
#' @export
#' @evalNamespace also_for_tests("augment")
augment.glmmix <- function(
  x,
  data = NULL,
  newdata = NULL,
  se_fit = FALSE,
  ...
) {
  x <- fit_of(x)
  check_unused(augment.glmmix, ...)
  if (is.null(newdata)) {
    arrays <- fit_arrays(x)
    rows <- fitted_rows(x, data)
  } else {
    newdata <- as_newdata(x, newdata)
    type <- if (has_response(x, newdata)) "posterior" else "response"
    arrays <- new_arrays(x, newdata, inputs_needed[[type]])
    rows <- newdata
  }
  columns_of <- function(type, names = paste0(".", type, "_", seq_len(x$m))) {
    stats::setNames(
      as.list(as.data.frame(predicted_values(x, arrays, type))),
      names
    )
  }
  added <- c(
    list(.fitted = predicted_values(x, arrays, "response")),
    if (check_flag(se_fit, "se_fit")) {
      list(.se.fit = prediction_se(x, arrays, "response"))
    },
    if ("probabilities" %in% kind_of(x)$types) {
      columns_of(
        "probabilities",
        paste0(".probability_", x$spec$response$labels)
      )
    },
    if (has_membership(x$spec)) columns_of("prior"),
    if (!is.null(arrays$y)) {
      c(
        list(
          .resid = residual_values(x, arrays, "response"),
          .class = factor(predicted_values(x, arrays, "class"), seq_len(x$m))
        ),
        columns_of("posterior")
      )
    }
  )
  table <- tibble::new_tibble(c(as.list(rows)), nrow = length(added$.fitted))
  table[names(added)] <- lapply(added, unname)
  table
}
