# Small, hostile problems with several outcomes, each fixed by its seed.

hostile_outcome <- function(x) {
  n <- length(x)
  y <- pick(
    hostile_response("gaussian", x),
    hostile_response("binomial", x),
    rnorm(n),
    rnorm(n),
    exp(rnorm(n)),
    runif(n) < 0.5,
    runif(n) < pick(0.5, 0.05),
    sample(c("a", "b", "c"), n, TRUE),
    ordered(sample(4, n, TRUE), 0:5),
    survival::Surv(pick(rexp(n), exp(rank(x))), runif(n) < pick(0.7, 0.1))
  )
  if (NCOL(y) == 1) {
    y[runif(n) < pick(0, 0, 0, 0.2, 0.2, 0.8)] <- NA
  }
  y
}

hostile_outcomes_arguments <- function() {
  n <- pick(3, 8, 20, 40, 40, 80, 80)
  data <- data.frame(
    x = pick(rnorm(n), hostile_column(n)),
    z = pick(rnorm(n), hostile_column(n)),
    f = factor(sample(3, n, TRUE))
  )
  id <- pick(NULL, NULL, sample(max(2, n %/% 3), n, TRUE))
  names <- paste0("y", seq_len(pick(1, 2, 2, 3, 4, 6)))
  formulas <- list()
  for (name in names) {
    data[[name]] <- hostile_outcome(data$x)
    terms <- pick("1", "1", "1", "1", "x", "1 | f", "x | z")
    if (!is.null(id) && runif(1) < 0.4) {
      data[[name]] <- column_rows(data[[name]], match(id, id))
      terms <- "1"
    }
    formulas[[name]] <- as.formula(paste(name, "~", terms))
  }
  if (length(names) > 1 && runif(1) < 0.1) {
    data$y2 <- data$y1
  }
  data$patient <- id
  c(
    list(formula = formulas, data = data, threads = 1, maxit = 40),
    if (!is.null(id)) list(id = quote(patient), random = pick(NULL, ~1, ~x)),
    pick(
      NULL,
      NULL,
      list(variance = "unequal"),
      list(spread = 0),
      list(membership = ~z),
      list(weights = sample(0:3, n, TRUE))
    ),
    pick(
      NULL,
      NULL,
      NULL,
      list(dependence = "correlated"),
      list(dependence = list(traits = pick(1, 2), skewed = pick(TRUE, FALSE))),
      list(dependence = list(noise = TRUE)),
      list(dependence = list(links = list(c("y1", "y2"))))
    )
  )
}

# Like hostile_fault().
hostile_outcomes_fault <- function(seed) {
  withr::local_seed(seed)
  arguments <- hostile_outcomes_arguments()
  numbers <- list(
    glmmix = function() {
      fit <- do.call(glmmix, c(arguments, m = pick(1, 2, 2, 3)))
      utils::capture.output(print(fit), print(summary(fit)))
      optional <- c(coef(fit, full = TRUE), vcov(fit, full = TRUE))
      c(
        optional[!is.na(optional) | is.nan(optional)],
        logLik(fit),
        fit$proportions,
        unlist(predict(fit)),
        predict(fit, type = "posterior"),
        tidy(fit, type = "profile")$estimate
      )
    },
    emtest = function() {
      options <- list(max_m0 = 2, replicates = 3, level = 0.25)
      options$rivals <- seed %% 5 == 0
      result <- do.call(emtest, c(arguments, options))
      utils::capture.output(print(result), lapply(result$rival_fits, print))
      c(unlist(result$tests), unlist(result$iterations), logLik(result))
    }
  )
  faults_of(numbers, seed)
}
