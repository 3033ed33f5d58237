# A simulated cohort in the shape of the paper's prostate cancer study: four
# markers, and three subgroups that age and prostate volume help to predict.
# Every value is invented.

cohort_covariates <- function(n) {
  common <- stats::rnorm(n)
  marker <- function() 0.45 * common + 0.9 * stats::rnorm(n)
  data.frame(
    psa = marker(),
    pca3 = marker(),
    t2erg = marker(),
    pcpt = marker(),
    age = stats::rnorm(n, 63, 8),
    volume = stats::rnorm(n, 45, 12)
  )
}

cohort_scenario <- function() {
  emtest::glmmix_scenario(
    cancer ~ psa + pca3 + t2erg + pcpt,
    cohort_covariates,
    varying = cbind(
      c(-1.5, -0.2, 1.8, 2, 0.8),
      c(0.3, -0.2, -1.2, 0.3, 1.8),
      c(1, 2, 0, -0.8, -1)
    ),
    proportions = function(data) {
      odds <- exp(cbind(0, (data$age - 65) / 2.5, (41 - data$volume) / 4))
      odds / rowSums(odds)
    },
    family = "binomial",
    analysis = list(membership = ~ age + volume)
  )
}
