#' The simulation designs of the paper
#'
#' Every design of Gao et al., as a [glmmix_scenario()].
#'
#' * `normal_1_null`, `normal_1_weak`, `normal_1_strong`, and the same for
#'   scenarios 2 and 3. The number is that of the null's subgroups. The standard
#'   deviation is 1, and known to the analysis.
#' * `logistic_1_null` to `logistic_3_strong`, likewise. As printed,
#'   `logistic_1_null` has about one zero in 1,000 responses, which is probably
#'   a misprint. `logistic_1_base` is the null that its alternatives start from.
#' * `shen_he_null`, and six alternatives such as `shen_he_0.5_1_0`, named by
#'   their parameters a, b and c. They come from Shen and He (2015), and in them
#'   the subgroup depends on `x`.
#' * `tree_1` to `tree_3`: two logistic subgroups, set by `x2 > 7`, by
#'   `x1 + x2 > 14`, and at random.
#'
#' @return A named list of scenarios.
#' @references Gao X, Shen W, Ning J, Feng Z, Hu J. Addressing patient
#'   heterogeneity in disease predictive model development. *Biometrics*.
#'   \doi{10.1111/biom.13514}
#' @examples
#' scenarios <- published_scenarios()
#' names(scenarios)
#' scenarios$normal_2_weak
#' head(simulate(scenarios$normal_2_weak, n = 500, seed = 1))
#' @export
published_scenarios <- function() {
  c(
    normal_scenarios(),
    logistic_scenarios(),
    shen_he_scenarios(),
    tree_scenarios()
  )
}

uniform_covariates <- function(n) {
  data.frame(x1 = stats::runif(n), x2 = stats::runif(n), z = stats::runif(n))
}

logistic_covariates <- function(n) {
  data.frame(x1 = stats::runif(n, 5, 10), x2 = stats::runif(n, 5, 10))
}

# In both constructors, `x1` and `x2` have that coefficient of each subgroup.
normal_scenario <- function(proportions, x1, x2) {
  glmmix_scenario(
    y ~ 0 + x1 + x2 | 0 + z,
    uniform_covariates,
    unname(rbind(x1, x2)),
    shared = 1,
    proportions = proportions,
    analysis = list(sigma = 1)
  )
}

logistic_scenario <- function(proportions, x1, x2) {
  glmmix_scenario(
    y ~ 0 + x1 + x2,
    logistic_covariates,
    unname(rbind(x1, x2)),
    proportions = proportions,
    family = "binomial"
  )
}

normal_scenarios <- function() {
  list(
    normal_1_null = normal_scenario(1, 3, 5),
    normal_1_weak = normal_scenario(c(0.8, 0.2), c(3, 3), c(5, 3)),
    normal_1_strong = normal_scenario(c(0.6, 0.4), c(3, 3), c(5, -5)),
    normal_2_null = normal_scenario(c(0.4, 0.6), c(1, 2), c(6, -6)),
    normal_2_weak = normal_scenario(
      c(0.4, 0.4, 0.2),
      c(1, 2, 3),
      c(6, -6, -5.5)
    ),
    normal_2_strong = normal_scenario(
      rep(0.25, 4),
      c(1, 2, 3, 6),
      c(6, -6, 5, -6)
    ),
    normal_3_null = normal_scenario(c(0.4, 0.3, 0.3), c(1, 2, -2), c(6, -6, 3)),
    normal_3_weak = normal_scenario(
      c(0.2, 0.2, 0.3, 0.3),
      c(1, 1, 2, -2),
      c(6, -4, -6, 3)
    ),
    normal_3_strong = normal_scenario(
      c(0.2, 0.2, 0.1, 0.2, 0.2, 0.1),
      c(1, 1, 2, -2, -5, 5),
      c(6, -4, -6, 3, -4, 5)
    )
  )
}

logistic_scenarios <- function() {
  list(
    logistic_1_null = logistic_scenario(1, 0.4, 0.6),
    logistic_1_base = logistic_scenario(1, -0.4, -0.2),
    logistic_1_weak = logistic_scenario(c(0.5, 0.5), c(-0.4, 0), c(-0.2, 0)),
    logistic_1_strong = logistic_scenario(
      c(0.9, 0.1),
      c(-0.4, 0.2),
      c(-0.2, 0.4)
    ),
    logistic_2_null = logistic_scenario(
      c(0.6, 0.4),
      c(-0.1, 0.2),
      c(-0.2, 0.1)
    ),
    logistic_2_weak = logistic_scenario(
      c(0.1, 0.1, 0.1, 0.7),
      c(-0.2, -0.2, -0.2, 0.4),
      c(-0.4, 0, 0.2, 0.2)
    ),
    logistic_2_strong = logistic_scenario(
      rep(0.25, 4),
      c(-0.1, -0.1, 1, 0.2),
      c(-0.2, 0, 0, 0.2)
    ),
    logistic_3_null = logistic_scenario(
      c(0.4, 0.3, 0.3),
      c(-0.1, 0, 0.3),
      c(-0.2, 0.3, 0)
    ),
    logistic_3_weak = logistic_scenario(
      c(0.2, 0.2, 0.2, 0.2, 0.1, 0.1),
      c(-0.1, 0, 0.3, 0.1, -0.2, -0.3),
      c(-0.2, 0.3, 0, -0.2, 0.2, 0)
    ),
    logistic_3_strong = logistic_scenario(
      c(0.1, 0.2, 0.2, 0.2, 0.2, 0.1),
      c(-0.1, 0.1, -0.3, -0.1, 0, 0.2),
      c(-0.2, -0.2, 0.1, 0.1, 0.3, 0.3)
    )
  )
}

shen_he_covariates <- function(n) {
  data.frame(z = stats::rbinom(n, 1, 0.5), x = stats::rnorm(n, -1))
}

shen_he_scenarios <- function() {
  base <- c(1, 0, 2)
  design <- function(varying, proportions = NULL) {
    glmmix_scenario(
      y ~ z + x,
      shen_he_covariates,
      varying,
      proportions = proportions,
      dispersion = 0.5
    )
  }
  alternative <- function(treatment, marker, membership) {
    design(cbind(base, base + c(1, treatment, marker)), function(data) {
      second <- stats::plogis(1 + membership * data$x)
      cbind(1 - second, second)
    })
  }
  grid <- list(rep(c(0.5, 1), each = 3), c(1, 0, 1), c(1, 1, 0))
  alternatives <- Map(alternative, grid[[1]], grid[[2]], grid[[3]])
  names(alternatives) <- do.call(paste, c("shen_he", grid, sep = "_"))
  c(list(shen_he_null = design(base)), alternatives)
}

tree_scenarios <- function() {
  design <- function(proportions) {
    logistic_scenario(proportions, c(-0.1, 0.2), c(-0.2, 0.1))
  }
  list(
    tree_1 = design(function(data) cbind(data$x2 > 7, data$x2 <= 7)),
    tree_2 = design(function(data) {
      cbind(data$x1 + data$x2 > 14, data$x1 + data$x2 <= 14)
    }),
    tree_3 = design(c(0.6, 0.4))
  )
}
