# Resolves a family. This is the only file that knows any family by its name:
# the rest of the package asks the core's description what a family is.

family_cache <- new.env()

# The core's description of every family, by name.
families <- function() {
  if (is.null(family_cache$all)) {
    all <- core_families()
    family_cache$all <- stats::setNames(all, vapply(all, `[[`, "", "name"))
  }
  family_cache$all
}

family_entry <- function(family) {
  families()[[family$family]] %||% multinomial_entry
}

# It has several linear predictors, so the core has it as a kind of outcome
# among several, and not as a family.
multinomial_entry <- list(
  name = "multinomial",
  support = "class",
  links = "logit",
  has_baseline = FALSE,
  shapes = character(),
  transforms = character()
)

is_multinomial <- function(family) {
  identical(family$family, multinomial_entry$name)
}

# The same of a user's `family`, whatever that is.
names_multinomial <- function(family) {
  is_multinomial(
    if (inherits(family, "family")) family else list(family = family)
  )
}

is_discrete <- function(family) {
  family_entry(family)$support %in% c("successes", "count", "category", "class")
}

# Whether the family has thresholds or a spline, which leave no scale to
# estimate.
has_baseline <- function(family) {
  family_entry(family)$has_baseline
}

has_spline <- function(family) {
  has_baseline(family) && family_entry(family)$support == "time"
}

has_same_support <- function(one, other) {
  family_entry(one)$support == family_entry(other)$support
}

has_proportional_hazards <- function(family) {
  family$family %in% c("weibull", "exponential", "proportional_hazards")
}

# A normal effect for each row would be one with the errors of these.
has_normal_errors <- function(family) {
  family$family %in% c("gaussian", "lognormal")
}

default_family <- function(censored) {
  if (censored) "proportional_hazards" else "gaussian"
}

has_trials <- function(family) {
  family_entry(family)$support == "successes"
}

has_sigma <- function(family) {
  identical(family_entry(family)$dispersion_name, "sigma")
}

is_linear_normal <- function(family) {
  family$family == "gaussian" && family$link == "identity"
}

# Whether some linear predictors give no valid mean.
link_has_edge <- function(family) {
  family$link %in%
    c("sqrt", "inverse", "1/mu^2") ||
    family$link == "identity" && family_entry(family)$support != "real"
}

has_limit_laws <- function(family) {
  family$family %in% c("gaussian", "binomial", "poisson")
}

# The user's `family`, `sigma` and `variance` as a plain list. A family object
# is not kept, since its closures can hold on to the caller's environment.
#
# `fixed` has the parameters that the family holds at given values, `known` any
# dispersion that is not estimated, and `dispersion` is "fixed", "shared" or
# "unequal". `options` has any `df` or `knots` that were asked of a spline. A
# design adds the spline's `knots` in log time, or the number of `categories`.
resolve_family <- function(family, sigma = NULL, variance = "equal") {
  resolved <- identify_family(family)
  check_link(resolved$link, family_entry(resolved))
  variance <- check_choice(variance, "variance", c("equal", "unequal"))
  with_dispersion(resolved, variance == "unequal", sigma)
}

with_dispersion <- function(resolved, unequal, sigma = NULL) {
  entry <- family_entry(resolved)
  if (unequal) {
    check_has_dispersion(resolved, "variance = \"unequal\"")
  }
  abort_if(
    unequal && entry$has_baseline,
    "family",
    "The subgroups of the {entry$name} family share their baseline, so it cannot
     go with {.code variance = \"unequal\"}.",
    i = if (has_spline(resolved)) {
      "With {.val weibull}, each can have its own shape."
    }
  )
  if (!is.null(sigma)) {
    abort_if(
      !has_sigma(resolved),
      "family",
      "The {resolved$family} family has no {.arg sigma} that could be known."
    )
    resolved$known <- check_positive(sigma, "sigma")
  }
  abort_if(
    unequal && !is.null(resolved$known),
    "family",
    "A known {.arg {entry$dispersion_name}} is the same in every subgroup, so it
     cannot go with {.code variance = \"unequal\"}."
  )
  estimated <- !is.null(entry$dispersion_name) &&
    is.null(resolved$known) &&
    !entry$has_baseline
  resolved$dispersion <- c("fixed", "shared", "unequal")[
    1 + estimated + unequal
  ]
  resolved
}

check_link <- function(link, entry) {
  abort_if(
    !rlang::is_string(link, entry$links),
    "family",
    "The {entry$name} family has no link {.val {link}} here.",
    i = "Its links are {.val {entry$links}}."
  )
}

check_has_dispersion <- function(family, argument) {
  abort_if(
    is.null(family_entry(family)$dispersion_name),
    "family",
    "The {family$family} family has no dispersion, which {.code {argument}}
     needs.",
    i = if (family_entry(family)$support == "time") {
      "The family {.val weibull} has one."
    } else {
      "For counts, {.val negbin} and {.val betabinomial} have one."
    }
  )
}

identify_family <- function(family) {
  if (rlang::is_string(family)) {
    check_family_name(family)
    return(list(
      family = family,
      link = family_entry(list(family = family))$links[1]
    ))
  }
  if (is.function(family)) {
    family <- with_context("family", "{.arg family} is no family.", family())
  }
  abort_if(
    !inherits(family, "family"),
    "family",
    "{.arg family} must be a family, its function or its name.",
    i = "For example {.code binomial}, {.code binomial(\"probit\")} or
         {.code \"negbin\"}."
  )
  if (startsWith(family$family, "Negative Binomial(")) {
    # The name shows a rounded theta; the variance at mean 1 has it in full.
    theta <- check_positive(1 / (family$variance(1) - 1), "theta")
    return(list(family = "negbin", link = family$link, known = theta))
  }
  check_family_name(family$family)
  identified <- list(family = family$family, link = family$link)
  if (inherits(family, "glmmix_family") && length(family$options) > 0) {
    identified$options <- family$options
  }
  if (inherits(family, "glmmix_family") && length(family$fixed) > 0) {
    identified$fixed <- family$fixed
    identified$known <- family$fixed[[c(
      family_entry(family)$dispersion_name,
      ""
    )[1]]]
  } else if (
    !inherits(family, "glmmix_family") && !has_own_function(identified)
  ) {
    # Another package's family of the same name has other parameters.
    abort_emtest(
      "family",
      "This {.val {family$family}} family comes from another package.",
      i = "Give its name in quotes, or use {.fn glmmix_family}."
    )
  }
  identified
}

check_family_name <- function(name) {
  known <- c(names(families()), multinomial_entry$name)
  abort_if(
    !rlang::is_string(name, known),
    "family",
    "The family {.val {name}} is not available.",
    x = if (isTRUE(startsWith(as.character(name), "quasi"))) {
      "A mixture needs a likelihood, and a quasi family has none."
    },
    i = "Use one of {.val {known}}; {.val negbin} suits overdispersed counts."
  )
}

# Whether the family has a function of its own, in stats or here.
has_own_function <- function(family) {
  family$family %in%
    c("gaussian", "binomial", "poisson", "Gamma", "inverse.gaussian", "negbin")
}

# The call that makes a resolved family, but for any `sigma` beside it.
family_call <- function(family) {
  if (length(family$fixed) > 0 || !has_own_function(family)) {
    rlang::call2(
      "glmmix_family",
      family$family,
      link = family$link,
      !!!family$fixed,
      !!!family$options,
      .ns = "emtest"
    )
  } else if (family$family != "negbin") {
    call(family$family, link = family$link)
  } else if (is.null(family$known)) {
    rlang::call2("negbin", link = family$link, .ns = "emtest")
  } else {
    rlang::call2(
      "negative.binomial",
      family$known,
      link = family$link,
      .ns = "MASS"
    )
  }
}

family_object <- function(family) {
  eval(family_call(family), asNamespace("stats"))
}

# A flat top is for errors with sharp limits. A milder one is what two subgroups
# side by side look like, and the sinh-arcsinh family covers that well enough.
serves_as_rival <- function(family, shapes) {
  family$family != "flat_topped" || shapes[["power"]] >= 6
}

has_light_tails <- function(family, shapes) {
  family$family == "flat_topped" || isTRUE(shapes["tail"] > 2)
}

has_sharp_peak <- function(shapes) isTRUE(shapes["tail"] < 0.5)

# The family in the form that the core reads.
core_family <- function(family) {
  list(
    family = if (is_multinomial(family)) "binomial" else family$family,
    link = family$link,
    dispersion = family$dispersion,
    known_dispersion = family$known %||% 1,
    known_shapes = transformed_shapes(family, family$fixed),
    knots = family$knots,
    categories = family$categories
  )
}

# A family's shapes on the scales of the core; NA where `values` has none.
transformed_shapes <- function(family, values) {
  entry <- family_entry(family)
  transform <- function(name, link) {
    stats::make.link(link)$linkfun(values[[name]] %||% NA_real_)
  }
  as.double(Map(transform, entry$shapes, entry$transforms))
}

# The `name` of each estimated shape, its `transform`, and the two as a `term`.
free_shapes <- function(family) {
  entry <- family_entry(family)

  free <- !entry$shapes %in% names(family$fixed)
  name <- entry$shapes[free]
  transform <- entry$transforms[free]
  term <- sub("^identity[(](.*)[)]$", "\\1", sprintf("%s(%s)", transform, name))
  list(name = name, transform = transform, term = term)
}

# What the `values` in a call of glmmix_family() mean: those of `fixed`
# parameters, or the `options` of a spline.
family_values <- function(entry, values) {
  if (has_spline(list(family = entry$name))) {
    return(list(fixed = list(), options = check_spline_options(values)))
  }
  allowed <- c(if (!entry$has_baseline) entry$dispersion_name, entry$shapes)
  list(fixed = check_parameter_values(values, entry, allowed))
}
