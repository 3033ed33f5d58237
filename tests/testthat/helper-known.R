# Fits whose every result is known from an ordinary analysis. With one subgroup
# that is the peer's. With two that leave no doubt who is in which, it is the
# peer's with the labels given.
#
# A kind of response, a kind of awkward data or a tool is one entry of a table
# here or in helper-known-tools.R, and is then crossed with all the others.

# `draw` gives a response at a linear predictor, and `centre` its mean or median
# from the peer's fit. The subgroups lie `gap` apart. Where one row cannot show
# that, they are told by the many rows of an `id`.
known_kind <- function(family, draw, peer, centre, gap, ...) {
  c(mget(c("family", "draw", "peer", "centre", "gap")), list(...))
}

glm_kind <- function(family, draw, gap, ...) {
  peer <- function(formula, data) {
    glm(formula, family, data, control = list(epsilon = 1e-12))
  }
  known_kind(
    family,
    draw,
    peer,
    function(eta, peer) family$linkinv(eta),
    gap,
    ...
  )
}

# `errors` is the quantile function of the standardised errors.
survreg_kind <- function(name, errors, scale, inverse = exp) {
  known_kind(
    name,
    function(eta, id) {
      y <- eta + scale * errors(runif(length(eta)))
      end <- eta + scale * rnorm(length(eta), 1)
      survival::Surv(inverse(pmin(y, end)), y < end)
    },
    function(formula, data) {
      survival::survreg(formula, data, dist = name, model = TRUE, x = TRUE)
    },
    function(eta, peer) inverse(eta + peer$scale * errors(0.5)),
    50 * scale,
    # A row that is censored early could be in the later subgroup too.
    id = TRUE,
    quantile = function(p, eta, peer) inverse(eta + peer$scale * errors(p))
  )
}

known_kinds <- list(
  gaussian = glm_kind(
    stats::gaussian(),
    function(eta, id) eta + rnorm(length(eta)),
    50
  ),
  Gamma = glm_kind(
    stats::Gamma("log"),
    function(eta, id) rgamma(length(eta), 100, 100 / exp(eta)),
    5
  ),
  poisson = glm_kind(
    stats::poisson(),
    function(eta, id) rpois(length(eta), exp(eta)),
    6
  ),
  binomial = glm_kind(
    stats::binomial(),
    function(eta, id) {
      events <- rbinom(length(eta), 2000, plogis(eta))
      cbind(events, 2000 - events)
    },
    -2.5
  ),
  binary = glm_kind(
    stats::binomial(),
    function(eta, id) rbinom(length(eta), 1, plogis(eta + 1)),
    -4,
    id = TRUE
  ),
  negbin = known_kind(
    "negbin",
    function(eta, id) rnbinom(length(eta), 50, mu = exp(eta + 2)),
    function(formula, data) MASS::glm.nb(formula, data),
    function(eta, peer) exp(eta),
    6
  ),
  weibull = survreg_kind("weibull", function(p) log(-log(1 - p)), 0.5),
  lognormal = survreg_kind("lognormal", stats::qnorm, 0.5),
  tobit = survreg_kind("gaussian", stats::qnorm, 1, identity),
  # The scores are 2, 3, 5 and 9.
  ordinal = known_kind(
    "ordinal",
    function(eta, id) {
      c(2, 3, 5, 9)[1 + findInterval(eta + rlogis(length(eta)), c(0, 2.5, 5))]
    },
    function(formula, data) {
      data$y <- ordered(data$y)
      MASS::polr(formula, data, Hess = TRUE, control = list(reltol = 1e-14))
    },
    function(eta, peer) {
      2 + drop(plogis(outer(eta, peer$zeta - peer$zeta[1], "-")) %*% c(1, 2, 4))
    },
    4,
    id = TRUE
  ),
  mixed = known_kind(
    "gaussian",
    function(eta, id) eta + rnorm(max(id))[id] + rnorm(length(eta)),
    function(formula, data) {
      skip_if_not_installed("lme4")
      lme4::lmer(update(formula, ~ . + (1 | id)), data, REML = FALSE)
    },
    function(eta, peer) eta,
    70,
    id = TRUE,
    random = ~1
  )
)

# Each changes the data, or adds a `term` to the shared part of the formula.
awkward_data <- list(
  `an empty cell` = list(
    term = quote(arm:dose),
    change = function(data) data[data$arm == "a" | data$dose != "high", ]
  ),
  `a date` = list(term = quote(day)),
  `an offset` = list(
    term = quote(offset(log(exposure))),
    change = function(data) within(data, eta <- eta + log(exposure))
  ),
  `values missing in one subgroup` = list(change = function(data) {
    lost <- function() runif(nrow(data)) < c(0.05, 0.5)[data$truth]
    data$x[lost()] <- NA
    data$later[lost()] <- NA
    data
  })
)

known_data <- function(kind, m, awkward) {
  withr::local_seed(1)
  n <- 600
  data <- data.frame(
    id = rep(1:15, each = 40),
    x = runif(n, -1, 1),
    arm = gl(2, 1, n, c("a", "b")),
    dose = gl(3, 2, n, c("low", "mid", "high")),
    day = as.Date("2020-01-01") + sample(300, n, TRUE),
    exposure = runif(n, 1, 1.5)
  )
  data$truth <- 1 + (m == 2 & data$id > 10)
  data$later <- data$truth + rnorm(n)[if (isTRUE(kind$id)) data$id else 1:n]
  data$eta <- 1 +
    kind$gap * (data$truth - 1) +
    c(0.3, 0.1)[data$truth] * data$x +
    0.1 * (data$arm == "b")
  for (change in without_nulls(lapply(awkward, `[[`, "change"))) {
    data <- change(data)
  }
  data$y <- kind$draw(data$eta, data$id)
  data
}

# Our `fit`, and the `peer` with its coefficients `b` and their covariance `V`
# in our order. `columns(rows, k)` are what `b` multiplies in subgroup k.
known_case <- function(kind, m, awkward) {
  data <- known_data(kind, m, awkward)
  terms <- without_nulls(lapply(unname(awkward), `[[`, "term"))
  shared <- sum_of(c(quote(arm), quote(dose), terms))
  fit_with <- function(formula) {
    quietly(eval(rlang::call2(
      "glmmix",
      formula,
      data,
      kind$family,
      m = m,
      spread = 0,
      random = kind$random,
      !!!if (isTRUE(kind$id)) list(id = quote(id))
    )))
  }
  rows <- data[!is.na(data$x), ]
  shared_columns <- function(at) {
    model.matrix(eval(call("~", shared)), at)[, -1, drop = FALSE]
  }
  kept <- colSums(shared_columns(rows) != 0) > 0
  columns <- function(at, k) {
    own <- outer(rep_len(k, nrow(at)), rep(1:m, each = 2), "==")
    unname(cbind(
      own * c(rep(1, nrow(at)), at$x),
      shared_columns(at)[, kept, drop = FALSE]
    ))
  }
  has_offset <- "an offset" %in% names(awkward)
  shift <- function(at) log(at$exposure) * has_offset
  peer_with <- function(x) {
    frame <- list2DF(list(id = rows$id, known = shift(rows)))
    frame$y <- rows$y
    # The first column gives way to the peer's intercept, and dates are centred.
    frame$x <- scale(x[, -1])
    kind$peer(y ~ x + offset(known), frame)
  }
  x <- columns(rows, rows$truth)
  peer <- peer_with(x)
  # From the peer's intercept and slopes to the coefficients of `x`.
  map <- qr.coef(qr(x), cbind(1, scale(x[, -1])))
  theirs <- if (inherits(peer, "merMod")) lme4::fixef(peer) else coef(peer)
  if (inherits(peer, "polr")) {
    theirs <- c(theirs, peer$zeta[1])
    map <- cbind(map[, -1], -map[, 1])
  }
  mapped <- function(covariance) {
    at <- seq_along(theirs)
    map %*% as.matrix(covariance)[at, at] %*% t(map)
  }
  b <- drop(map %*% theirs)
  eta <- function(at, k) drop(columns(at, k) %*% b) + shift(at)
  units <- if (isTRUE(kind$id)) rows[!duplicated(rows$id), ] else rows
  list2env(c(
    mget(c("kind", "m", "data", "rows", "units", "shared", "x", "b", "peer")),
    mget(c("columns", "eta", "mapped", "fit_with", "peer_with", "has_offset")),
    list(
      fit = fit_with(eval(bquote(y ~ x | .(shared)))),
      V = mapped(vcov(peer)),
      shares = tabulate(units$truth) / nrow(units),
      centre = function(at, k) kind$centre(eta(at, k), peer),
      is_empty = function(at) !all(kept) & at$arm == "b" & at$dose == "high"
    )
  ))
}

# A tool gives `ours` and `theirs`: estimates, and perhaps their errors as a
# second column. The peers' errors differ a little, by n - p and by expected
# information.
expect_known <- function(case, name, tool) {
  if (!rlang::is_installed(tool$needs %||% "stats")) {
    return()
  }
  value <- function(code) eval(code, new.env(parent = case))
  if (isTRUE(value(tool$refused))) {
    return(expect_error(value(tool$ours), class = "emtest_error", info = name))
  }
  theirs <- value(tool$theirs)
  if (is.null(theirs)) {
    return()
  }
  theirs <- unname(cbind(theirs))
  ours <- unname(cbind(suppressMessages(quietly(value(tool$ours)))))
  sizes <- if (ncol(theirs) == 2) {
    outer(theirs[, 2], c(0.01, 0.06))
  } else {
    (tool$tolerance %||% 1e-3) * pmax(abs(theirs), 0.01)
  }
  same <- identical(is.na(ours), is.na(theirs)) &&
    all(abs(ours - theirs) <= sizes, na.rm = TRUE)
  expect(
    same,
    paste(c(name, utils::capture.output(ours, theirs)), collapse = "\n")
  )
}

test_known_answers <- function(awkward, several = FALSE) {
  make_case <- if (several) known_outcomes_case else known_case
  tools <- if (several) known_outcome_tools else known_tools
  for (kind in names(known_kinds)) {
    for (m in 1:2) {
      about <- paste(
        c(
          kind,
          if (several) "a marker",
          count_of(m, "subgroup"),
          names(awkward)
        ),
        collapse = ", "
      )
      test_that(paste("every result is the known one:", about), {
        skip_if_not_installed("MASS")
        case <- make_case(known_kinds[[kind]], m, awkward)
        parent.env(case) <- environment(expect_known)
        for (name in names(tools)) {
          expect_known(case, name, tools[[name]])
        }
      })
    }
  }
}
