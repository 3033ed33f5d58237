# A simulated trial with two equal arms, in which 40% of the patients respond to
# the treatment with this hazard ratio, and the rest not at all. Untreated, the
# median time is a year. Patients are followed for two to five years. The
# responders' marker is higher by about one standard deviation.
responder_trial <- function(hazard_ratio) {
  emtest::glmmix_scenario(
    time ~ 0 + treatment | age,
    covariates = function(n) {
      data.frame(treatment = rep_len(0:1, n), age = rnorm(n), marker = rnorm(n))
    },
    varying = cbind(0, -0.8 * log(hazard_ratio)),
    shared = c(0.3, -0.2),
    proportions = function(data) {
      responds <- plogis(1.5 * data$marker - 0.57)
      cbind(1 - responds, responds)
    },
    family = "weibull",
    dispersion = 0.8,
    censoring = function(data) runif(nrow(data), 2, 5)
  )
}
