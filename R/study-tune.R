#' Choose the penalty strength C by simulation
#'
#' The paper's way to tune `C`: simulate a true null, and take the value whose
#' rejection rates come closest to the levels, in the sum of absolute
#' differences. It matters for the limit laws. The bootstrap holds its level for
#' any `C`.
#'
#' @inheritParams emtest_study
#' @param x A scenario or a fit. Its own number of subgroups is tested.
#' @param n The number of rows.
#' @param ... Passed to [emtest_study()].
#' @param C The values to choose among.
#' @param method One of the methods of [emtest_study()]. For a Gaussian response
#'   `"published"` needs a known `sigma`, and `"asymptotic"` does not.
#' @return An [emtest_study()], with the chosen value as its element `C`.
#' @examples
#' null <- published_scenarios()$normal_1_null
#' emtest_tune(null, n = 200, C = c(0.4, 1, 3), datasets = 50, seed = 1)
#' @export
emtest_tune <- function(
  x,
  n,
  ...,
  C = c(0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 3, 5), # nolint: object_name_linter.
  level = c(0.01, 0.05, 0.1),
  method = "published"
) {
  if ("m0" %in% ...names()) {
    abort_argument("m0", "left out: tuning tests the true number of subgroups")
  }
  study <- emtest_study(
    x,
    check_count(n, "n"),
    ...,
    m0 = stored_fit(x)$m,
    level = level,
    C = C,
    method = check_choice(method, "method", c(test_methods, "warp"))
  )
  rates <- study$rates
  abort_if(
    anyNA(rates$rate),
    "scenario",
    "C cannot be chosen without any tested data set."
  )
  distance <- stats::ave(abs(rates$rate - rates$level), rates$C, FUN = sum)
  # Of equally good values the largest is the most cautious.
  study$C <- rates$C[order(round(distance, 12), -rates$C)[1]]
  study
}
