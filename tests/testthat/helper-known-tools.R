# The methods and outside tools that helper-known.R crosses with every kind of
# response. Their code sees the variables of a known_case(). Where `theirs` is
# NULL, the peer has no such result.

known_tool <- function(ours, theirs, refused = FALSE, ...) {
  c(rlang::enexprs(ours = ours, theirs = theirs, refused = refused), list(...))
}

# Estimates and errors, without the rows of dropped columns.
estimated <- function(estimate, error) {
  cbind(estimate, error)[!is.na(estimate), , drop = FALSE]
}

combined <- function(contrasts, b, covariance, offset = 0) {
  cbind(
    contrasts %*% b + offset,
    sqrt(rowSums(contrasts %*% covariance * contrasts))
  )
}

wald_of <- function(at, b, covariance) {
  sum(b[at] * solve(covariance[at, at], b[at]))
}

ratio_of <- function(larger, smaller) {
  2 * c(logLik(larger) - logLik(smaller))
}

# `value(k)` for each subgroup, one below the other.
stacked <- function(m, value) {
  do.call(rbind, lapply(seq_len(m), function(k) cbind(value(k))))
}

# The cells of emmeans, with the other covariates at their means.
cells_of <- function(rows) {
  data.frame(
    expand.grid(arm = levels(rows$arm), dose = levels(rows$dose)),
    lapply(rows[c("x", "day", "exposure")], mean)
  )
}

# The cells that both arms have, with everyone in one of them.
in_arm <- function(rows, level) {
  rows <- rows[rows$dose != "high", ][1:20, ]
  rows$arm[] <- level
  rows
}

from_emmeans <- function(grid) {
  table <- summary(grid)
  cbind(table[[attr(table, "estName")]], table$SE)
}

known_tools <- list(
  coef = known_tool(
    estimated(coef(fit), sqrt(diag(vcov(fit)))),
    cbind(b, sqrt(diag(V)))
  ),
  tidy = known_tool(
    with(tidy(fit), estimated(estimate, std.error)),
    cbind(b, sqrt(diag(V)))
  ),
  confint = known_tool(
    na.omit(confint(fit)) %*% cbind(0.5, c(-0.5, 0.5) / qnorm(0.975)),
    cbind(b, sqrt(diag(V)))
  ),
  logLik = known_tool(
    c(logLik(fit), nobs(fit), attr(logLik(fit), "df")),
    c(
      logLik(peer) + sum(log(shares[units$truth])),
      nrow(rows),
      attr(logLik(peer), "df") + m - 1
    )
  ),
  classes = known_tool(
    c(fit$proportions, predict(fit, type = "class")),
    c(shares, rows$truth)
  ),
  `predict link` = known_tool(
    sapply(predict(fit, rows[1:5, ], "link", se.fit = TRUE), c),
    stacked(m, function(k) {
      cbind(eta(rows[1:5, ], k), combined(columns(rows[1:5, ], k), b, V)[, 2])
    })
  ),
  `predict subgroup` = known_tool(
    c(predict(fit, rows[1:5, ], "subgroup")),
    stacked(m, function(k) centre(rows[1:5, ], k))
  ),
  augment = known_tool(
    augment(fit, data)$.fitted,
    if (m == 1 || !is_survival(fit)) {
      sapply(1:m, centre, at = rows) %*% shares
    }
  ),
  residuals = known_tool(
    residuals(fit),
    if (is.vector(rows$y)) rows$y - sapply(1:m, centre, at = rows) %*% shares
  ),
  survival = known_tool(
    predict(fit, rows[1, ], "survival", times = 1:3, subgroup = 1)[1, ],
    1 - survival::psurvreg(1:3, eta(rows[1, ], 1), peer$scale, peer$dist),
    refused = !is_survival(fit)
  ),
  `mean time` = known_tool(
    c(predict(fit, rows[1, ], "rmst", subgroup = m, times = Inf)),
    integrate(kind$quantile, 0, 1, eta(rows[1, ], m), peer)$value,
    refused = !is_survival(fit)
  ),
  describe_subgroups = known_tool(
    describe_subgroups(fit, ~later, data)$estimates$estimate,
    with(
      rows[!is.na(rows$later), ],
      tapply(later, truth, function(values) mean(unique(values)))
    ),
    refused = m == 1
  ),
  anova = known_tool(
    anova(fit, fit_with(eval(bquote(y ~ 1 | x + .(shared)))))$LRT[2],
    if (m == 2) ratio_of(peer, peer_with(cbind(x[, -c(2, 4)], rows$x)))
  ),
  drop1 = known_tool(
    drop1(fit, "x")$LRT[2],
    ratio_of(peer, peer_with(x[, -2 * 1:m])),
    refused = anyNA(coef(fit))
  ),
  lrtest = known_tool(
    lmtest::lrtest(fit, fit_with(eval(bquote(y ~ 1 | .(shared)))))$Chisq[2],
    if (nrow(rows) == nrow(data)) ratio_of(peer, peer_with(x[, -2 * 1:m])),
    needs = "lmtest"
  ),
  coeftest = known_tool(
    with(
      list(table = lmtest::coeftest(fit)),
      estimated(table[, 1], table[, 2])
    ),
    cbind(b, sqrt(diag(V))),
    needs = "lmtest"
  ),
  sandwich = known_tool(
    cbind(na.omit(coef(fit)), sqrt(diag(sandwich::sandwich(fit)))),
    # sandwich has no method for lmer(), and that for polr() forgets an offset.
    if (!inherits(peer, "merMod") && (!inherits(peer, "polr") || !has_offset)) {
      clusters <- if (isTRUE(kind$id)) rows$id else seq_along(rows$id)
      robust <- sandwich::vcovCL(peer, clusters, "HC0", cadjust = FALSE)
      cbind(b, sqrt(diag(mapped(robust))))
    },
    needs = "sandwich"
  ),
  Anova = known_tool(
    car::Anova(fit)["x", "Chisq"],
    wald_of(2 * 1:m, b, V),
    tolerance = 0.1,
    needs = "car"
  ),
  linearHypothesis = known_tool(
    car::linearHypothesis(fit, "armb", singular.ok = TRUE)$Chisq[2],
    wald_of(2 * m + 1, b, V),
    tolerance = 0.1,
    needs = "car"
  ),
  model_parameters = known_tool(
    with(parameters::model_parameters(fit), estimated(Coefficient, SE)),
    cbind(b, sqrt(diag(V))),
    needs = "parameters"
  ),
  pool = known_tool(
    with(
      mice::pool(mice::as.mira(list(fit, reorder(fit, m))))$pooled,
      estimated(estimate, sqrt(t))
    ),
    cbind(b, sqrt(diag(V))),
    needs = "mice"
  ),
  MIcombine = known_tool(
    with(
      mitools::MIcombine(list(fit, reorder(fit, m))),
      estimated(coefficients, sqrt(diag(variance)))
    ),
    cbind(b, sqrt(diag(V))),
    refused = m == 2,
    needs = "mitools"
  ),
  `emmeans link` = known_tool(
    from_emmeans(emmeans::emmeans(
      fit,
      ~ arm * dose * subgroup,
      mode = "link",
      nesting = NULL
    )),
    stacked(m, function(k) {
      cells <- cells_of(rows)
      cbind(eta(cells, k), combined(columns(cells, k), b, V)[, 2]) +
        ifelse(is_empty(cells), NA, 0)
    }),
    needs = "emmeans"
  ),
  `emmeans pairs` = known_tool(
    from_emmeans(pairs(emmeans::emmeans(
      fit,
      ~ arm | dose * subgroup,
      mode = "link"
    ))),
    stacked(m, function(k) {
      cells <- cells_of(rows)
      both <- columns(cells, k)
      combined(both[c(1, 3, 5), ] - both[c(2, 4, 6), ], b, V) +
        ifelse(is_empty(cells)[c(2, 4, 6)], NA, 0)
    }),
    needs = "emmeans"
  ),
  `emmeans subgroup` = known_tool(
    from_emmeans(emmeans::emmeans(
      fit,
      ~ arm * dose * subgroup,
      mode = "subgroup"
    ))[, 1],
    stacked(m, function(k) {
      centre(cells_of(rows), k) + ifelse(is_empty(cells_of(rows)), NA, 0)
    }),
    needs = "emmeans"
  ),
  emtrends = known_tool(
    from_emmeans(emmeans::emtrends(
      fit,
      ~subgroup,
      "x",
      mode = "link",
      at = list(dose = "low")
    )),
    cbind(b, sqrt(diag(V)))[2 * 1:m, , drop = FALSE],
    needs = "emmeans"
  ),
  avg_slopes = known_tool(
    with(
      marginaleffects::avg_slopes(fit, variables = "x", type = "link"),
      cbind(estimate, std.error)
    ),
    cbind(b, sqrt(diag(V)))[2 * 1:m, , drop = FALSE],
    needs = "marginaleffects"
  ),
  hypotheses = known_tool(
    with(marginaleffects::hypotheses(fit), estimated(estimate, std.error)),
    cbind(b, sqrt(diag(V))),
    needs = "marginaleffects"
  ),
  avg_comparisons = known_tool(
    marginaleffects::avg_comparisons(
      fit,
      variables = "arm",
      newdata = in_arm(rows, "a")[c("x", "arm", "dose", "day", "exposure")],
      type = "subgroup"
    )$estimate,
    stacked(m, function(k) {
      mean(centre(in_arm(rows, "b"), k) - centre(in_arm(rows, "a"), k))
    }),
    tolerance = 0.01,
    needs = "marginaleffects"
  )
)
