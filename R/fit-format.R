# Results that were saved by other releases.

# The layout of saved results. Raising it needs a migration and a new fixture.
format_version <- 4L

# A result in today's layout. Every method reads its object through this.
current <- function(object) {
  saved <- object$format_version %||% format_version
  if (saved == format_version) {
    return(object)
  }
  abort_if(
    saved > format_version,
    "format",
    "This {.cls {class(object)[1]}} was saved by a newer release of emtest, in
     format {saved}.",
    i = "This release reads formats up to {format_version}. Update emtest."
  )
  # Since format 2, a fit has only gained models that older readers lack.
  if (inherits(object, "glmmix") && saved == 1) {
    object <- fit_from_format_1(object)
  } else if (inherits(object, "glmmix_emtest")) {
    object$fit <- current(object$fit)
    object$fits <- lapply(object$fits, current)
    if (saved == 1) {
      object[names(no_rivals)] <- no_rivals
    }
    object$rival_fits <- lapply(object$rival_fits, function(rival) {
      rival <- current(rival)
      if (saved == 2) {
        # It took the logarithm only for a family with another support.
        families <- list(rival$spec$family, object$fit$spec$family)
        rival$logged <- !do.call(has_same_support, families)
      }
      rival
    })
    object$challenger_fits <- lapply(object$challenger_fits, current)
    object[names(no_second_thoughts)] <- no_second_thoughts
    object <- with_supported(object, stored_winner(object))
  } else if (inherits(object, "glmmix_description")) {
    object$estimates$time <- NA_real_
  }
  object$format_version <- format_version
  object
}

is_mixture <- function(object) {
  inherits(object, c("glmmix", "glmmix_emtest"))
}

# The fit itself, or that of a test. Code that does not say it knows `several`
# outcomes would misread such a fit.
stored_fit <- function(object, several = FALSE) {
  fit <- current(
    if (inherits(object, "glmmix_emtest")) current(object)$fit else object
  )
  abort_if(
    !several && has_parts(fit$spec),
    "method",
    "This function is not available for several outcomes, or a multinomial
     one.",
    i = "{.code help(\"outcome-methods\")} lists those that are."
  )
  fit
}

# Format 1 kept no other maxima, and had no shapes.
fit_from_format_1 <- function(fit) {
  fit$control$shape_penalty <- 0.1
  fit$alternatives <- list()
  fit$ambiguous <- logical(length(fit$estimates))
  fit
}

# The fields of a test that faced no rival.
no_rivals <- list(
  rivals = data.frame(
    m0 = integer(),
    statistic = numeric(),
    p.value = numeric(),
    mc.se = numeric(),
    replicates = integer(),
    features = character()
  ),
  rival_fits = list(),
  challenger_fits = list(),
  n_robust = NA_integer_
)

no_tests <- data.frame(
  m0 = integer(),
  statistic = numeric(),
  p.value = numeric(),
  mc.se = numeric(),
  replicates = integer(),
  C = numeric()
)

# The fields of a test that took no second look, and set no rows aside.
no_second_thoughts <- list(
  membership_tests = no_tests,
  retests = no_tests,
  set_aside = character()
)
