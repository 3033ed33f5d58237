#' @importFrom nlme ranef
#' @export
nlme::ranef

#' @importFrom nlme VarCorr
#' @export
nlme::VarCorr

#' The random effects of a fitted mixture
#'
#' `VarCorr()` gives the covariance of the random effects, which all subgroups
#' share. `ranef()` gives each patient's expected effects, given their outcomes.
#' Both are the generics of nlme, which lme4 uses too.
#'
#' A random effect is a patient's departure from the mean of their own subgroup.
#' So it depends on which subgroup that is, and by default `ranef()` averages
#' over the subgroups by their posterior probabilities. For families other than
#' the Gaussian it gives conditional means, which differ a little from the
#' conditional modes of `lme4::glmer()`.
#'
#' @param object,x A fit from [glmmix()] or a test from [emtest()], with
#'   `random`.
#' @param newdata The rows of other patients, with their outcomes and ids. By
#'   default they are the fitted rows.
#' @param subgroup The number of a subgroup, to get the effects that each
#'   patient would have in it.
#' @param sigma Unused. The generic has it.
#' @param digits The significant digits to print.
#' @param ... Must be empty.
#' @return `ranef()` gives a data frame with a row for each id and a column for
#'   each effect. `VarCorr()` gives a covariance matrix of class
#'   `glmmix_varcorr`, with the attributes `stddev` and `correlation`.
#' @seealso [summary.glmmix()] for standard errors, and [predict.glmmix()] for a
#'   known patient's forecast.
#' @examples
#' fit <- glmmix(log(weight) ~ Time, ChickWeight, id = Chick, random = ~Time)
#' VarCorr(fit)
#' head(ranef(fit))
#' @export
#' @evalNamespace also_for_tests("ranef")
ranef.glmmix <- function(object, newdata = NULL, subgroup = NULL, ...) {
  fit <- fit_with_effects(object)
  check_unused(ranef.glmmix, ...)
  if (is.null(newdata)) {
    arrays <- fit_arrays(fit)
    labels <- fit$model[["(id)"]] %||% rownames(fit$model)
  } else {
    newdata <- as_newdata(fit, newdata)
    if (!has_response(fit, newdata) || nrow(newdata) == 0) {
      abort_argument("newdata", "some rows, with their outcomes")
    }
    arrays <- new_arrays(fit, newdata, inputs_needed$posterior)
    labels <- new_column(fit, "id", newdata) %||% rownames(newdata)
  }
  first <- !duplicated(arrays$clusters %||% labels)
  effects <- conditional_effects(fit, arrays)
  chances <- if (is.null(subgroup)) {
    prior <- prior_matrix(fit, arrays)[first, , drop = FALSE]
    row_softmax(log(prior) + cluster_log_densities(effects))
  } else {
    rbind(seq_len(fit$m) == check_count(subgroup, "subgroup", most = fit$m))
  }
  means <- lapply(seq_len(fit$m), function(k) chances[, k] * effects[[k]]$mean)
  table <- as.data.frame(Reduce(`+`, means) %*% t(random_factor(fit)))
  rownames(table) <- make.unique(id_text(labels[first]))
  table
}

# nolint start: object_name_linter. The generic fixes the name.

#' @rdname ranef.glmmix
#' @export
#' @evalNamespace also_for_tests("VarCorr")
VarCorr.glmmix <- function(x, sigma = 1, ...) {
  check_unused(VarCorr.glmmix, ...)
  covariance <- tcrossprod(random_factor(with_exact_zeros(fit_with_effects(x))))
  deviations <- sqrt(diag(covariance))
  correlation <- covariance / tcrossprod(deviations)
  structure(
    covariance,
    stddev = deviations,
    correlation = replace(correlation, is.nan(correlation), NA),
    class = c("glmmix_varcorr", "matrix", "array")
  )
}

# nolint end

#' @rdname ranef.glmmix
#' @export
print.glmmix_varcorr <- function(
  x,
  digits = max(3, getOption("digits") - 3),
  ...
) {
  # Arithmetic keeps the class, so the attributes may be those of another
  # matrix.
  covariance <- matrix(x, nrow(x), dimnames = dimnames(x))
  if (!isTRUE(all.equal(attr(x, "stddev")^2, diag(covariance)))) {
    print(covariance, digits = digits)
    return(invisible(x))
  }
  correlation <- attr(x, "correlation")
  correlation[upper.tri(correlation, TRUE)] <- NA
  colnames(correlation) <- paste("Corr.", colnames(correlation))
  table <- cbind(
    Variance = diag(covariance),
    Std.Dev. = attr(x, "stddev"),
    correlation
  )
  print(table[, -ncol(table), drop = FALSE], digits = digits, na.print = "")
  invisible(x)
}

fit_with_effects <- function(object) {
  fit <- fit_of(object)
  abort_if(
    is.null(fit$spec$random),
    "method",
    "This fit has no random effects.",
    i = "Fit it again with {.arg id} and {.code random = ~ 1}."
  )
  fit
}

# The fit with the entries of its factor that are 0 but for rounding set to 0.
with_exact_zeros <- function(fit) {
  at <- block_positions(fit, "random")
  tiny <- fit$estimates[at]^2 < 1e-6 * diag(fit$covariance)[at]
  fit$estimates[at[tiny]] <- 0
  fit
}

# The standard deviations of the random effects, and then their correlations.
random_summaries <- function(fit) {
  covariance <- tcrossprod(random_factor(fit))
  names <- rownames(covariance)
  deviations <- sqrt(diag(covariance))
  pairs <- upper.tri(covariance)
  correlations <- (covariance / tcrossprod(deviations))[pairs]
  stats::setNames(
    c(deviations, replace(correlations, is.nan(correlations), NA)),
    c(
      sprintf("sd(%s)", names),
      sprintf("cor(%s, %s)", names[row(pairs)[pairs]], names[col(pairs)[pairs]])
    )
  )
}

# Those with their standard errors, of which a value at its limit has none.
random_table <- function(fit) {
  fit <- with_exact_zeros(fit)
  estimate <- random_summaries(fit)
  error <- if (length(estimate) > 0) numerical_se(fit, random_summaries)
  is_deviation <- seq_along(estimate) <= length(random_names(fit$spec))
  inside <- ifelse(is_deviation, estimate > 0, abs(estimate) < 1 - 1e-6)
  data.frame(
    estimate = unname(estimate),
    std.error = as.double(ifelse(inside, error, NA)),
    row.names = names(estimate)
  )
}
