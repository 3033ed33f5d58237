#' Simulate responses from a fitted mixture
#'
#' Draws a subgroup for each row, or for each `id`, and then a response at the
#' fitted covariates. A row is drawn once, whatever its frequency weight. A
#' censored response gets floors and ceilings as in the bootstrap of [emtest()],
#' but no intervals. Survival times are not rounded.
#'
#' @param object A fit from [glmmix()] or a test from [emtest()].
#' @param nsim The number of responses to draw for each row.
#' @param seed A seed for these draws alone; the generator is then restored.
#' @param ... Must be empty.
#' @return A data frame with `nsim` columns, each in the form of the response.
#' @examples
#' fit <- glmmix(breaks ~ 1 | wool + tension, warpbreaks, poisson)
#' head(simulate(fit, nsim = 3, seed = 1))
#' @export
simulate.glmmix <- function(object, nsim = 1, seed = NULL, ...) {
  object <- current(object)
  check_unused(simulate.glmmix, ...)
  nsim <- check_count(nsim, "nsim")
  arrays <- design_of(object)$arrays
  rows <- stats::naresid(
    object$na.action,
    stats::setNames(seq_along(arrays$y), rownames(object$model))
  )
  state <- local_seed(seed)
  draws <- lapply(seq_len(nsim), function(draw) {
    as_response(object, take_rows(with_drawn_response(object, arrays), rows))
  })
  structure(
    draws,
    names = paste0("sim_", seq_len(nsim)),
    row.names = names(rows),
    class = "data.frame",
    seed = state
  )
}

as_response <- function(fit, arrays) {
  y <- arrays$y
  trials <- arrays$trials
  observed <- fit$model[[1]]
  classes <- fit$spec$response$classes
  switch(
    fit$spec$response$form,
    numbers = y,
    censored = as_surv(arrays$bounds, attr(observed, "type")),
    proportions = y / trials,
    counts = structure(
      cbind(y, trials - y),
      dimnames = list(NULL, colnames(observed))
    ),
    categories = if (is.factor(observed)) {
      ordered(classes[y], classes)
    } else {
      classes[y]
    },
    classes = if (is.factor(observed)) {
      factor(classes[y + 1], classes)
    } else {
      classes[y + 1]
    }
  )
}
