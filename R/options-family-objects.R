#' Families beyond those of glm(), and their options
#'
#' Each family can be given to [emtest()] or [glmmix()] by its name in quotes.
#' Use `glmmix_family()` to choose another link, or to hold a parameter at a
#' known value.
#'
#' | Name | For | Dispersion | Shapes |
#' |---|---|---|---|
#' | `"student"` | Heavy tails and outliers | `sigma` | `df` |
#' | `"sinh_arcsinh"` | Skewed errors | `sigma` | `skew`, `tail` |
#' | `"flat_topped"` | Errors with sharp limits | `sigma` | `power` |
#' | `"negbin"` | Overdispersed counts | `theta` | |
#' | `"zero_inflated_poisson"` | Counts with excess zeros | | `zero` |
#' | `"zero_inflated_negbin"` | Both of those | `theta` | `zero` |
#' | `"betabinomial"` | Overdispersed successes out of trials | `theta` | |
#' | `"weibull"`, `"lognormal"`, `"loglogistic"` | Survival times | `scale` | |
#' | `"exponential"` | Survival times with a constant hazard | | |
#' | `"proportional_hazards"` | Survival times, as in a Cox model | | |
#' | `"ordinal"` | Ordered categories | | |
#'
#' The families of [glm()] can be named too. All subgroups share the shapes.
#' They share the dispersion unless `variance = "unequal"`.
#'
#' * **Student.** The errors are `sigma` times a t variable with `df` degrees of
#'   freedom. An estimated `df` is at least 1.
#' * **Sinh-arcsinh** (Jones and Pewsey, 2009). The errors are `sigma * tail *
#'   sinh((asinh(Z) + skew) / tail)` for a standard normal `Z`, so `skew = 0`
#'   and `tail = 1` give the normal distribution. A positive `skew` lengthens
#'   the right tail, and a `tail` below 1 makes both tails heavier. An estimated
#'   `tail` is at least 0.3, and there is always one mode.
#'   The intercept is not the mean, but [predict()] gives the mean.
#' * **Flat-topped.** This is the exponential power distribution, with a density
#'   proportional to `exp(-abs(error / sigma)^power / power)`. An estimated
#'   `power` runs from 2, the normal distribution, to 55, which is nearly
#'   uniform.
#' * **Zero-inflated.** A response is 0 with probability `zero`, and otherwise
#'   an ordinary count. The coefficients describe the ordinary counts, and
#'   [predict()] gives the mean of both kinds together.
#' * **Beta-binomial.** Each row has its own chance of success, from a beta
#'   distribution. Two trials of a row have the correlation `1 / (1 + theta)`.
#' * **Weibull, log-normal, log-logistic and exponential.** These are the
#'   accelerated failure time models of [survival::survreg()], with its signs
#'   and its `scale`. A positive coefficient lengthens the time, and its
#'   exponential is a time ratio.
#' * **Proportional hazards.** The log cumulative hazard is the linear predictor
#'   plus an increasing natural spline in log time, which the subgroups share
#'   (Royston and Parmar, 2002). Coefficients are log hazard ratios, close to
#'   those of [survival::coxph()]. The spline has 5 degrees of freedom, or one
#'   for each 10 events if that is fewer, and its knots are evenly spaced
#'   quantiles of the event times. The intercept is the log cumulative hazard at
#'   the median knot.
#' * **Ordinal.** This is the cumulative link model of [MASS::polr()], with its
#'   signs: a positive coefficient favours the higher categories. The subgroups
#'   share the thresholds. The first is 0, since there is always an intercept,
#'   so the thresholds of `polr()` are these less the intercept.
#'
#' For the last two, a `dispersion` formula gives a scale that is 1 at the mean
#' of its columns, so the coefficients are those at that mean. It lets the
#' hazard ratio of a covariate change with time, or the categories spread more
#' widely in some patients.
#'
#' In small samples `df`, `skew`, `tail` and `power` can run to infinity, so
#' they have a weak penalty: see `shape_penalty` in [emtest_control()].
#'
#' @param name The name of a family.
#' @param link By default the identity for the first three families, the log for
#'   counts and times, and otherwise the logit. The other choices are those of
#'   the gaussian, poisson and binomial families. `"ordinal"` also takes
#'   `"probit"` and `"cloglog"`.
#' @param ... Parameters to hold fixed, by the names in the table. For
#'   `"proportional_hazards"`, either the spline's `df`, from 1 to 12, or its
#'   `knots` as times, with the two outer ones.
#' @return A `family` object for [emtest()] and [glmmix()]. It has no variance
#'   function, so [stats::glm()] cannot use it.
#' @references Jones MC, Pewsey A (2009). Sinh-arcsinh distributions.
#'   *Biometrika* 96, 761-780.
#'
#' Royston P, Parmar MKB (2002). Flexible parametric proportional-hazards and
#' proportional-odds models for censored survival data. *Statistics in Medicine*
#' 21, 2175-2197.
#' @examples
#' glmmix(dist ~ speed, cars, "sinh_arcsinh", m = 1)
#' glmmix(Gas ~ Temp, MASS::whiteside, glmmix_family("student", df = 4))
#' glmmix(
#'   survival::Surv(time, status) ~ karno | trt, survival::veteran,
#'   glmmix_family("proportional_hazards", df = 2),
#'   m = 1
#' )
#' @export
glmmix_family <- function(name, link = NULL, ...) {
  check_family_name(name)
  entry <- family_entry(list(family = name))
  link <- link %||% entry$links[1]
  check_link(link, entry)
  values <- family_values(entry, list(...))
  structure(
    c(family_fields(name, link), values),
    class = c("glmmix_family", "family")
  )
}

#' @export
print.glmmix_family <- function(x, ...) {
  print_fields(
    Family = c(filled("{x$family}, {x$link} link"), fixed_words(x$fixed))
  )
  invisible(x)
}

fixed_words <- function(fixed) {
  paste(names(fixed), "fixed at", vapply(fixed, format, ""), recycle0 = TRUE)
}

family_fields <- function(name, link) {
  c(
    list(family = name, link = link),
    stats::make.link(link)[c("linkfun", "linkinv", "mu.eta")]
  )
}

#' The negative binomial family with its shape estimated
#'
#' `family = "negbin"` is this family with the log link. The variance is
#' \eqn{\mu + \mu^2 / \theta}, and the subgroups share one \eqn{\theta}. To fix
#' \eqn{\theta}, use [glmmix_family()] or [MASS::negative.binomial()].
#'
#' @param link `"log"`, `"identity"` or `"sqrt"`.
#' @return A `family` object for [emtest()] and [glmmix()]. It has no variance
#'   function, so [stats::glm()] cannot use it.
#' @examples
#' glmmix(breaks ~ tension, warpbreaks, negbin("sqrt"), m = 1)
#' @export
negbin <- function(link = "log") {
  link <- check_choice(link, "link", families()$negbin$links)
  structure(family_fields("negbin", link), class = "family")
}
