# What the kinds of response share in naming their rivals.

# What a family adds to a model, in words. `shapes` has its fitted shapes.
family_words <- function(family, shapes) {
  switch(
    family$family,
    gaussian = "normal errors",
    student = "heavy-tailed errors",
    sinh_arcsinh = if (abs(shapes[["skew"]]) > 0.1) {
      "skewed errors"
    } else if (shapes[["tail"]] < 1) {
      "heavy-tailed errors"
    } else {
      "light-tailed errors"
    },
    flat_topped = "flat-topped errors",
    negbin = ,
    betabinomial = "overdispersion",
    zero_inflated_poisson = "excess zeros",
    zero_inflated_negbin = "overdispersion and excess zeros",
    weibull = "Weibull times",
    lognormal = "log-normal times",
    loglogistic = "log-logistic times",
    proportional_hazards = "a spline for the baseline hazard",
    paste("the", family$family, "family")
  )
}

# Another family as a feature of a rival. A `logged` one is for the logarithm of
# the response.
family_feature <- function(name, logged = FALSE, ...) {
  list(kind = "family", slot = "family", name = name, logged = logged, ...)
}

# The families with this support that have a dispersion or a shape.
richer_families <- function(support) {
  Filter(x = unname(families()), function(entry) {
    entry$support == support &&
      length(c(entry$dispersion_name, entry$shapes)) > 0
  })
}

# Those that differ from the user's.
other_families <- function(family) {
  entries <- richer_families(family_entry(family)$support)
  names <- vapply(entries, `[[`, "", "name")
  holds_fixed <- length(c(family$known, family$fixed)) > 0
  lapply(names[names != family$family | holds_fixed], family_feature)
}

# A family without overdispersion of its own, and a normal effect for each row.
row_effect_family <- function(name, arrays) {
  if (is.null(arrays$clusters) && is.null(arrays$random)) {
    list(family_feature(name, row_effect = TRUE))
  }
}

# The code of a `response` whose value is `y`, on the log scale if `logged`, and
# censored at any `floor` and `ceiling` among the `limits`.
rewritten_response <- function(response, y, logged, limits) {
  if (is_censored(y)) {
    return(if (logged) logged_surv(response, y) else response)
  }
  y <- response
  for (side in names(limits)) {
    y <- call(c(floor = "pmax", ceiling = "pmin")[[side]], y, limits[[side]])
  }
  y <- if (logged) call("log", y) else y
  above <- call(">", response, limits$floor)
  below <- call("<", response, limits$ceiling)
  switch(
    paste(names(limits), collapse = " "),
    floor = bquote(survival::Surv(.(y), .(above), type = "left")),
    ceiling = bquote(survival::Surv(.(y), .(below))),
    `floor ceiling` = bquote(survival::Surv(
      ifelse(.(above), .(y), NA),
      ifelse(.(below), .(y), NA),
      type = "interval2"
    )),
    y
  )
}

logged_surv <- function(response, times) {
  columns <- lapply(seq_len(ncol(times)) + 0, function(at) {
    bquote(.(response)[, .(at)])
  })
  last <- length(columns)
  columns[-last] <- lapply(columns[-last], function(time) call("log", time))
  rlang::call2("Surv", !!!columns, type = attr(times, "type"), .ns = "survival")
}

link_feature <- function(link) {
  words <- paste("the", link, "link")
  list(kind = "link", slot = "link", link = link, words = words)
}
