# This package beside flexmix and mixtools, on one thread and the same data.

source("bench/common.R")
options(emtest.threads = 1)

flexmix_fit <- function(data, family, k, nrep) {
  response <- if (family == "binomial") cbind(y, 1 - y) ~ x else y ~ x
  model <- flexmix::FLXMRglmfix(
    family = family,
    fixed = ~z,
    varFix = family == "gaussian"
  )
  flexmix::stepFlexmix(
    response,
    data,
    k = k,
    nrep = nrep,
    model = model,
    verbose = FALSE
  )
}

# mixtools has no shared effects, so beside it everything varies.
mixtools_fit <- function(data, family) {
  x <- as.matrix(data[c("x", "z")])
  capture.output(
    fit <- if (family == "binomial") {
      mixtools::logisregmixEM(data$y, x)
    } else {
      mixtools::regmixEM(data$y, x, arbvar = FALSE)
    }
  )
  fit
}

compare <- function(job, peer, seeds, measure) {
  rows <- vapply(
    seeds,
    function(seed) withr::with_seed(seed, measure(seed)),
    numeric(4)
  )
  data.frame(
    job,
    peer,
    datasets = length(seeds),
    ours = mean(rows[1, ]),
    theirs = mean(rows[2, ]),
    ratio = mean(rows[2, ]) / mean(rows[1, ]),
    our_loglik = mean(rows[3, ]),
    their_loglik = mean(rows[4, ]),
    least_lead = min(rows[3, ] - rows[4, ])
  )
}

fit_beside <- function(family, formula, peer_loglik) {
  function(seed) {
    data <- simulated(family, 2, seed)
    ours <- seconds(glmmix(formula, data, family), 21)
    theirs <- seconds(loglik <- peer_loglik(data))
    c(
      ours,
      theirs,
      logLik(suppressWarnings(glmmix(formula, data, family, spread = 0))),
      loglik
    )
  }
}

replicate_beside <- function(seed) {
  data <- simulated("binomial", 1, seed)
  # LR_test() fails on a model with shared effects, so there z varies too.
  null <- flexmix::flexmix(
    cbind(y, 1 - y) ~ x + z,
    data,
    k = 1,
    model = flexmix::FLXMRglm(family = "binomial")
  )
  ours <- seconds(emtest(
    y ~ x | z,
    data,
    binomial,
    m0 = 1,
    rivals = FALSE,
    stop_after = 1000
  )) /
    999
  theirs <- seconds(test <- flexmix::LR_test(null, R = 20, verbose = 0)) / 20
  stopifnot(is.finite(test$p.value))
  c(ours, theirs, NA, NA)
}

invisible(flexmix_fit(simulated("gaussian", 2, 1, 100), "gaussian", 2, 1))
families <- c(logistic = "binomial", Gaussian = "gaussian", Poisson = "poisson")
store_table(
  file = "peers.csv",
  c(
    list(compare(
      "Bootstrap replicate, logistic",
      "flexmix::LR_test",
      1:3,
      replicate_beside
    )),
    lapply(names(families), function(name) {
      family <- families[[name]]
      compare(
        paste("Fit,", name),
        "flexmix::stepFlexmix",
        1:3,
        fit_beside(family, y ~ x | z, function(data) {
          flexmix_fit(data, family, 2, 10)@logLik
        })
      )
    }),
    lapply(names(families)[1:2], function(name) {
      family <- families[[name]]
      compare(
        paste("Fit with z varying,", name),
        "mixtools, one start",
        1:2,
        fit_beside(family, y ~ x + z, function(data) {
          mixtools_fit(data, family)$loglik
        })
      )
    })
  )
)
