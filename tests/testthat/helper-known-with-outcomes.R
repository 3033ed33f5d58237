# Each kind of response in helper-known.R, as one of two outcomes. The other is
# a marker that leaves no doubt who is in which subgroup, so that each outcome's
# results are those of its own peer.

# A known_case() whose `fit` has both outcomes.
known_outcomes_case <- function(kind, m, awkward) {
  case <- known_case(kind, m, awkward)
  data <- case$data
  has_id <- isTRUE(kind$id)
  noise <- withr::with_seed(2, rnorm(nrow(data)))
  data$marker <- 50 * data$truth + if (has_id) noise[data$id] else noise
  case$data <- data
  case$patients <- if (has_id) data[!duplicated(data$id), ] else data
  case$shares <- proportions(tabulate(case$patients$truth))
  case$fit <- quietly(eval(rlang::call2(
    "glmmix",
    list(eval(bquote(y ~ x | .(case$shared))), marker ~ 1),
    data,
    list(y = kind$family),
    m = m,
    spread = 0,
    random = if (!is.null(kind$random)) list(y = kind$random),
    !!!if (has_id) list(id = quote(id))
  )))
  case
}

# The call of a tool for one outcome, which several must be refused.
refusing_tool <- function(tool) replace(tool, "refused", TRUE)

known_outcome_tools <- local({
  of_one <- c(
    "drop1",
    "sandwich",
    "Anova",
    "avg_slopes",
    "avg_comparisons"
  )
  c(
    lapply(known_tools[of_one], refusing_tool),
    known_tools[c("survival", "mean time")],
    list(
      coef = known_tool(
        estimated(
          coef(fit, outcome = "y"),
          sqrt(diag(vcov(fit, outcome = "y")))
        ),
        cbind(b, sqrt(diag(V)))
      ),
      tidy = known_tool(
        with(tidy(fit, outcome = "y"), estimated(estimate, std.error)),
        cbind(b, sqrt(diag(V)))
      ),
      profile = known_tool(
        tidy(fit, type = "profile", outcome = "marker")$estimate,
        tapply(patients$marker, patients$truth, mean)
      ),
      logLik = known_tool(
        c(logLik(fit), nobs(fit), attr(logLik(fit), "df")),
        c(
          logLik(peer) +
            sum(log(shares[patients$truth])) +
            normal_loglik(patients),
          nrow(patients),
          attr(logLik(peer), "df") + 2 * m
        ),
        tolerance = 1e-5
      ),
      classes = known_tool(
        c(fit$proportions, predict(fit, type = "class")),
        c(shares, patients$truth)
      ),
      `predict subgroup` = known_tool(
        c(predict(fit, rows[1:5, ], "subgroup", outcome = "y")),
        stacked(m, function(k) centre(rows[1:5, ], k))
      ),
      residuals = known_tool(
        residuals(fit, outcome = "y"),
        if (is.vector(rows$y)) {
          rows$y - sapply(1:m, centre, at = rows) %*% shares
        }
      ),
      describe_subgroups = known_tool(
        describe_subgroups(fit, ~later, data)$estimates$estimate,
        with(
          data[!is.na(data$later), ],
          tapply(later, truth, function(values) mean(unique(values)))
        ),
        refused = m == 1
      ),
      coeftest = known_tool(
        with(
          list(
            table = lmtest::coeftest(fit)[names(coef(fit, outcome = "y")), ]
          ),
          estimated(table[, 1], table[, 2])
        ),
        cbind(b, sqrt(diag(V))),
        needs = "lmtest"
      ),
      lrtest = known_tool(
        suppressWarnings(lmtest::lrtest(fit, fit_with(y ~ 1))),
        NULL,
        refused = TRUE,
        needs = "lmtest"
      ),
      linearHypothesis = known_tool(
        car::linearHypothesis(fit, "y:armb", singular.ok = TRUE)$Chisq[2],
        wald_of(2 * m + 1, b, V),
        tolerance = 0.1,
        needs = "car"
      ),
      Confint = known_tool(
        na.omit(car::Confint(fit)[names(coef(fit, outcome = "y")), 2:3]) %*%
          cbind(0.5, c(-0.5, 0.5) / qnorm(0.975)),
        cbind(b, sqrt(diag(V))),
        needs = "car"
      )
    )
  )
})

normal_loglik <- function(patients) {
  gaps <- patients$marker - ave(patients$marker, patients$truth)
  sum(dnorm(gaps, 0, sqrt(mean(gaps^2)), log = TRUE))
}
