# Which designs each method covers, and where it is known to be off.

# The first feature of a design that the limit laws do not cover, if any.
beyond_the_limits <- function(part) {
  family <- part$spec$family
  if (has_parts(part$spec)) {
    "several outcomes, or a multinomial one"
  } else if (!has_limit_laws(family)) {
    paste("the", family$family, "family")
  } else if (family$link != family_entry(family)$links[1]) {
    paste("the", family$link, "link")
  } else if (family$dispersion == "unequal") {
    "unequal variances"
  } else if (!is.null(part$arrays$dispersion_columns)) {
    "a dispersion formula"
  } else if (!is.null(part$arrays$bounds)) {
    "a censored response"
  } else if (ncol(part$arrays$membership) > 1) {
    "a membership model"
  } else if (!is.null(part$arrays$random)) {
    "random effects"
  } else if (!is.null(part$arrays$clusters)) {
    "rows grouped by id"
  }
}

# A row of weight w is drawn as w rows.
check_drawable <- function(design) {
  part <- main_part(design)
  check_whole_weights(part)
  lapply(design_parts(design), check_no_intervals)
  rows <- sum(part$arrays$weights)
  abort_if(
    rows > 2e7,
    "too_large",
    "The bootstrap would draw {format_count(rows)} rows each time, and its limit
     is 20 million.",
    i = if (asymptotic_serves(part, 1)) {
      "For a test, use {.code method = \"asymptotic\"}."
    } else {
      "Use a random sample of the patients."
    }
  )
}

# What keeps a limit law from this design, in words; NULL if nothing does.
limit_obstacle <- function(part, method) {
  arrays <- part$arrays
  estimated <- part$spec$family$dispersion != "fixed"
  beyond_the_limits(part) %||%
    if (method == "published" && estimated) {
      "an estimated standard deviation, so it needs `sigma`"
    } else if (method == "asymptotic" && arrays$varying > 15) {
      "more than 15 varying columns"
    }
}

# Whether the asymptotic method would run on this design, and can be trusted.
asymptotic_serves <- function(part, m0) {
  is.null(limit_obstacle(part, "asymptotic")) &&
    is.null(method_caution(part, "asymptotic", m0))
}

check_method <- function(design, method) {
  if (method == "bootstrap") {
    return(check_drawable(design))
  }
  part <- main_part(design)
  check_whole_weights(part)
  uncovered <- limit_obstacle(part, method)
  abort_if(
    !is.null(uncovered),
    "method",
    "The {method} method does not cover {uncovered}.",
    i = "Use {.code method = \"bootstrap\"}."
  )
}

check_resolution <- function(control, method, level) {
  option <- switch(
    method,
    bootstrap = "replicates",
    asymptotic = "draws",
    warp = "datasets"
  )
  warn_if(
    !is.null(option) && !rejects(1 / (control[[option]] + 1), level),
    "cannot_reject",
    "With {control[[option]]} {option}, no p-value can be as small as the level
     {level}.",
    i = "Use at least {ceiling(1 / level - 1 - 1e-9)}."
  )
}

# One line for a design in which a limit law is known to be off; else NULL.
method_caution <- function(part, method, m0) {
  arrays <- part$arrays
  family <- part$spec$family
  binary <- has_trials(family) && stats::median(arrays$trials) == 1
  # The size from which the corrected limit was seen to hold for binary
  # outcomes.
  ample <- m0 == 1 && sum(arrays$weights) >= 2500 * max(2, arrays$varying)
  setting <- if (method == "bootstrap") {
    NULL
  } else if (binary && method == "published") {
    "a binary response"
  } else if (binary && !ample) {
    "a binary response and this many rows"
  } else if (method == "published" && arrays$varying > 1) {
    "more than one varying column"
  } else if (family$dispersion == "shared") {
    "an estimated sigma"
  }
  if (!is.null(setting)) {
    filled(
      "With {setting}, the {method} method can reject too often; prefer the
       bootstrap."
    )
  }
}

test_methods <- c("bootstrap", "asymptotic", "published")
