#' Coefficients of a fitted mixture, and their uncertainty
#'
#' Standard errors come from the observed information of the whole mixture, so
#' they allow for not knowing who is in which subgroup. They take the number of
#' subgroups as known. A standard error that does not exist is `NA`, and
#' printing the fit gives the reason. Where a very different estimate fits about
#' as well, the standard error describes only the one reported, so there is no
#' Wald interval or test.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param type `"matrix"` gives terms by subgroups, with each shared effect
#'   repeated along its row.
#' @param full Whether to add the membership logits, each against subgroup 1,
#'   the log dispersions with any effects on them, the shapes, the thresholds or
#'   the slopes of a baseline, and the parameters of any random effects. Those
#'   are the standard deviation of a single effect, and otherwise the upper
#'   triangle of a matrix U for which U U' is [VarCorr()].
#' @param complete Whether `vcov()` keeps the dropped columns, as for [glm()].
#' @param ... Unused.
#' @return `coef()` gives a named vector such as `glu[1]`, `glu[2]` and `age`
#'   for a varying and a shared term. It lines up with the matrix from `vcov()`
#'   and the rows from `confint()`. A dropped column has `NA` in all three.
#' @examples
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson)
#' coef(fit, type = "matrix")
#' sqrt(diag(vcov(fit, full = TRUE)))
#' confint(fit)
#' set.seed(1)
#' confint(fit, "woolB", method = "bootstrap", replicates = 99)
#' @export
#' @evalNamespace also_for_tests("coef")
coef.glmmix <- function(
  object,
  type = c("vector", "matrix"),
  full = FALSE,
  ...
) {
  object <- fit_of(object, several = TRUE)
  table <- reported_parameters(object, full)
  values <- named_estimates(object, table)
  if (check_choice(type, "type", c("vector", "matrix")) == "vector") {
    return(values)
  }
  varying <- table$block == "varying"
  shared <- table$block == "shared"
  structure(
    rbind(
      matrix(values[varying], ncol = object$m),
      matrix(values[shared], sum(shared), object$m)
    ),
    dimnames = list(
      c(table$term[varying & table$subgroup == 1], table$term[shared]),
      seq_len(object$m)
    )
  )
}

#' @rdname coef.glmmix
#' @export
#' @evalNamespace also_for_tests("vcov")
vcov.glmmix <- function(object, full = FALSE, ..., complete = TRUE) {
  object <- fit_of(object, several = TRUE)
  check_callers(object)
  refuse_wald_callers(object)
  table <- reported_parameters(object, full)
  kept <- check_flag(complete, "complete") | !is.na(table$position)
  covariance_of(object, table[kept, ])
}

# Estimates, standard errors and Wald tests, beside the parameter table.
coefficient_table <- function(fit, full = FALSE) {
  table <- reported_parameters(fit, full)
  table$estimate <- fit$estimates[table$position]
  table$std.error <- unname(sqrt(diag(covariance_of(fit, table))))
  table$statistic <- table$estimate / table$std.error
  # A variance of 0 lies on the edge of its range, where a Wald test fails.
  untested <- is_ambiguous(fit, table) |
    is_fixed(fit, table) |
    table$block %in% c("baseline", "random")
  table$statistic[untested] <- NA
  table$p.value <- 2 * stats::pnorm(-abs(table$statistic))
  table
}

#' @rdname coef.glmmix
#' @param parm Names or positions among `coef(object, full = full)`; all by
#'   default.
#' @param level The confidence level.
#' @param method `"bootstrap"` gives percentile intervals from refits to
#'   responses drawn from the fit. Each refit's subgroups are first matched to
#'   the fit's, by the patients that they hold.
#' @param replicates The number of refits.
#' @export
#' @evalNamespace also_for_tests("confint")
confint.glmmix <- function(
  object,
  parm,
  level = 0.95,
  method = c("wald", "bootstrap"),
  full = FALSE,
  replicates = 999,
  ...
) {
  object <- fit_of(object, several = TRUE)
  check_unused(confint.glmmix, ...)
  tails <- (1 + c(-1, 1) * check_probability(level, "level")) / 2
  table <- coefficient_table(object, full)
  rows <- seq_len(nrow(table))
  if (!missing(parm)) {
    rows <- if (!is.numeric(parm) && !is.logical(parm)) {
      match(parm, table$name)
    } else {
      rows[parm]
    }
    if (anyNA(rows)) {
      more <- if (!full) "; `full = TRUE` adds the other parameters"
      known <- first_few(table$name, 10, quote = TRUE)
      abort_argument("parm", paste0("among ", known, more))
    }
  }
  if (check_choice(method, "method", c("wald", "bootstrap")) == "wald") {
    limits <- table$estimate + outer(table$std.error, stats::qnorm(tails))
    limits[is_ambiguous(object, table), ] <- NA
    is_deviation <- table$block == "random" & startsWith(table$term, "sd(")
    limits[is_deviation, ] <- pmax(limits[is_deviation, ], 0)
  } else {
    refits <- bootstrap_estimates(object, check_count(replicates, "replicates"))
    limits <- t(apply(refits, 1, stats::quantile, tails, type = 6))
    limits <- limits[table$position, , drop = FALSE]
    limits[!object$identified[table$position] %in% TRUE, ] <- NA
  }
  dimnames(limits) <- list(
    table$name,
    paste(format(100 * tails, trim = TRUE, digits = 3), "%")
  )
  limits[rows, , drop = FALSE]
}
