# Runs every method on a saved file. It is self-contained, for a new process.
use_saved <- function(file) {
  library(emtest)
  saved <- readRDS(file)
  data <- saved$data
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  lapply(saved$objects, function(object) {
    methods <- list(
      print,
      function(x) print(summary(x)),
      confint,
      fitted,
      residuals,
      simulate,
      nobs,
      formula,
      terms,
      model.frame,
      family,
      sigma,
      AIC,
      BIC,
      tidy,
      glance,
      augment,
      plot,
      sandwich::sandwich,
      lmtest::coeftest,
      function(x) plot(x, type = "curves"),
      function(x) confint(x, method = "bootstrap", replicates = 3)
    )
    utils::capture.output(
      for (method in methods) {
        method(object)
      }
    )
    stopifnot(inherits(
      suppressWarnings(update(object, . ~ . - arm, threads = 1)),
      class(object)
    ))
    list(
      coef = coef(object, full = TRUE),
      vcov = vcov(object),
      loglik = logLik(object),
      response = predict(object, data[1:6, ]),
      posterior = predict(object, data[1:6, ], "posterior")
    )
  })
}
