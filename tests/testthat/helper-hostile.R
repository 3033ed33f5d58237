# Small, hostile problems, each fixed by its seed.

pick <- function(...) {
  choices <- list(...)
  choices[[sample.int(length(choices), 1)]]
}

hostile_column <- function(n) {
  values <- pick(
    rnorm(n),
    rnorm(n),
    rexp(n)^3,
    rbinom(n, 1, 0.5),
    sample(3, n, TRUE),
    rep(2, n),
    c(rnorm(n - 1), 1e6),
    round(rnorm(n)),
    c(1, numeric(n - 1))
  )
  values *
    pick(1, 1, 1, 1, 1, 1, 1e-8, 1e8, 1e-45, 1e45, pick(1e-200, 1e200)) +
    pick(0, 0, 0, 0, 0, 1e7)
}

hostile_response <- function(family, x) {
  n <- length(x)
  rank <- rank(x, ties.method = "first")
  scale <- pick(1, 1, 1, 1, 1, 1e-12, 1e12, 1e-45, 1e40, pick(1e-200, 1e200))
  switch(
    family,
    gaussian = scale *
      pick(
        rnorm(n),
        rank,
        rank + rnorm(n) * 1e-9,
        sample(2, n, TRUE),
        c(rnorm(n - 1), 1e8),
        rnorm(n) * rbinom(n, 1, 0.4),
        1e9 + rnorm(n),
        5 + rnorm(n)
      ),
    binomial = pick(
      rbinom(n, 1, 0.5),
      rbinom(n, 1, 0.1),
      as.numeric(rank > n / 2),
      as.numeric(xor(rank > n / 2, rank == n %/% 2 - 1)),
      cbind(rbinom(n, 5, 0.3), rpois(n, 2)),
      cbind(rpois(n, 1) * 1e6, rpois(n, 1) * 1e6)
    ),
    poisson = ,
    negbin = pick(
      rpois(n, 3),
      rpois(n, 0.2),
      c(rpois(n - 1, 5), 5000),
      rpois(n, 1e9),
      rpois(n, 20) * rbinom(n, 1, 0.4),
      round(exp(rnorm(n, 3, 4)))
    ),
    scale *
      pick(
        rexp(n),
        exp(rnorm(n, 0, 6)),
        sample(2, n, TRUE),
        1e3 + rexp(n),
        rank
      )
  )
}

# The arguments of one call of glmmix() or emtest().
hostile_arguments <- function() {
  n <- pick(2, 3, 5, 8, 12, 20, 20, 40, 40)
  name <- pick(
    "gaussian",
    "gaussian",
    "binomial",
    "binomial",
    "poisson",
    "negbin",
    "Gamma",
    "inverse.gaussian"
  )
  links <- families()[[name]]$links
  data <- data.frame(
    x = hostile_column(n),
    z = hostile_column(n),
    f = factor(sample(3, n, TRUE))
  )
  data$y <- hostile_response(name, data$x)
  if (runif(1) < 0.1) {
    data$x[1] <- NA
  }
  arguments <- list(
    formula = pick(
      y ~ x,
      y ~ x,
      y ~ 1,
      y ~ x | z,
      y ~ f,
      y ~ 1 | f + z,
      y ~ 0 + x | z,
      y ~ x + z
    ),
    data = data,
    family = family_object(list(
      family = name,
      link = pick(links[1], sample(links, 1))
    )),
    threads = 1
  )
  c(
    arguments,
    pick(
      NULL,
      NULL,
      NULL,
      NULL,
      list(weights = sample(0:3, n, TRUE)),
      list(offset = rnorm(n) * pick(1, 50)),
      list(id = sample(max(2, n %/% 3), n, TRUE)),
      list(membership = ~z, membership_penalty = pick(0.1, 0)),
      list(spread = 0),
      if (name == "gaussian") list(variance = "unequal"),
      if (name == "gaussian") list(sigma = pick(1, 1e-6, 1e6))
    )
  )
}

clinical_response <- function(support, y) {
  y <- as.matrix(y)[, 1]
  if (support == "time") {
    return(pick(abs(y), abs(y), ceiling(rank(y) / 4), exp(rank(y))))
  }
  pick(y, ordered(y), ordered(sample(4, length(y), TRUE), 0:5))
}

# The same arguments for a model beyond those of glm().
extended_arguments <- function(arguments) {
  support <- family_entry(arguments$family)$support
  if (runif(1) < 0.4) {
    support <- if (support %in% c("count", "successes")) "category" else "time"
    arguments$data$y <- clinical_response(support, arguments$data$y)
  }
  name <- sample(
    names(Filter(function(entry) entry$support == support, families())),
    1
  )
  entry <- families()[[name]]
  link <- c(
    intersect(arguments$family$link, entry$links),
    sample(entry$links, 1)
  )[1]
  arguments$family <- glmmix_family(name, link)
  if (!is.null(entry$dispersion_name)) {
    options <- pick(
      NULL,
      NULL,
      list(variance = "unequal"),
      list(dispersion = ~z),
      list(dispersion = ~ f + offset(rank(x) / 10), shape_penalty = 0)
    )
    arguments[names(options)] <- options
  }
  if (runif(1) < 0.25) {
    rows <- nrow(arguments$data)
    arguments$id <- pick(
      NULL,
      sample(max(2, rows %/% 3), rows, TRUE),
      (seq_len(rows) + 1) %/% 2
    )
    arguments$random <- pick(~1, ~1, ~x, ~ 0 + z, ~ f + z)
  }
  y <- arguments$data$y
  if (!is_discrete(arguments$family) && runif(1) < 0.5) {
    limit <- pick(median(y), min(y), max(y), sample(y))
    arguments$data$y <- pick(
      survival::Surv(pmax(y, limit), y > limit, type = "left"),
      survival::Surv(pmin(y, limit), y < limit),
      survival::Surv(y, pmax(y, limit), type = "interval2")
    )
  }
  arguments
}

# What is wrong with the outcome of hostile problem `seed`; NULL if nothing is.
hostile_fault <- function(seed, extended = seed %% 2 == 0) {
  withr::local_seed(seed)
  arguments <- hostile_arguments()
  if (extended) {
    arguments <- extended_arguments(arguments)
  }
  test_options <- list(
    method = pick("bootstrap", "bootstrap", "asymptotic", "published")
  )
  if (extended) {
    test_options$method <- "bootstrap"
  }
  # The rivals take several times as long as all the rest.
  test_options$rivals <- seed %% 15 == 0
  numbers <- list(
    glmmix = function() {
      fit <- do.call(glmmix, c(arguments, m = pick(1, 2, 2, 3, 4)))
      utils::capture.output(print(fit), print(summary(fit)))
      optional <- c(
        coef(fit, full = TRUE),
        vcov(fit, full = TRUE),
        predict(fit, se.fit = TRUE)$se.fit,
        if (extended && !is_survival(fit)) residuals(fit, "pearson"),
        if (is_survival(fit)) predict(fit, type = "rmst", times = 1)
      )
      c(
        optional[!is.na(optional) | is.nan(optional)],
        logLik(fit),
        fit$proportions,
        fitted(fit),
        predict(fit, type = "posterior"),
        residuals(fit, "quantile"),
        if (!extended) residuals(fit, "pearson")
      )
    },
    emtest = function() {
      options <- list(max_m0 = 2, replicates = 3, draws = 20, level = 0.25)
      result <- do.call(emtest, c(arguments, test_options, options))
      utils::capture.output(print(result), lapply(result$rival_fits, print))
      c(unlist(result$tests), unlist(result$iterations), logLik(result))
    }
  )
  faults_of(numbers, seed)
}

# `numbers` are functions whose results must be finite, unless they are refused.
faults_of <- function(numbers, seed) {
  faults <- lapply(numbers, function(compute) {
    tryCatch(
      withCallingHandlers(
        if (!all(is.finite(compute()))) "a result is not finite",
        emtest_warning = function(warning) invokeRestart("muffleWarning"),
        # Whether this comes depends on how busy the machine is.
        emtest_message_long_run = function(note) invokeRestart("muffleMessage")
      ),
      condition = function(condition) {
        refused <- inherits(condition, "emtest_error") &&
          !inherits(condition, "emtest_error_internal")
        if (!refused) conditionMessage(condition)
      }
    )
  })
  faults <- unlist(faults)
  if (length(faults) > 0) {
    paste0("seed ", seed, ", ", names(faults), ": ", faults)
  }
}

# In a process of its own, where a crash does not end the other tests.
expect_sound <- function(seeds, fault = "hostile_fault") {
  outcomes <- in_new_process(
    seeds = seeds,
    fault = fault,
    function(seeds, fault) {
      # A worker that crashed gives NULL, so a sound seed gives text too.
      parallel::mclapply(
        seeds,
        function(seed) get(fault)(seed) %||% "sound",
        mc.cores = if (.Platform$OS.type == "unix") 2 else 1
      )
    }
  )
  testthat::expect_identical(unlist(outcomes), rep("sound", length(seeds)))
}
