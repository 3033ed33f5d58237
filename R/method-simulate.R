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
#' @evalNamespace also_for_tests("simulate")
simulate.glmmix <- function(object, nsim = 1, seed = NULL, ...) {
  object <- fit_of(object)
  check_unused(simulate.glmmix, ...)
  nsim <- check_count(nsim, "nsim")
  arrays <- fit_arrays(object)
  rows <- stats::naresid(
    object$na.action,
    stats::setNames(seq_along(arrays$y), rownames(object$model))
  )
  state <- local_seed(seed)
  draws <- lapply(seq_len(nsim), function(draw) {
    drawn <- take_rows(with_drawn_response(object, arrays), rows)
    kind_of(object)$as_observed(drawn, object$spec$response, object$model[[1]])
  })
  structure(
    draws,
    names = paste0("sim_", seq_len(nsim)),
    row.names = names(rows),
    class = "data.frame",
    seed = state
  )
}
