#' Several outcomes
#'
#' Subgroups often show in more than one outcome, and several outcomes identify
#' them far better than one. [emtest()] and [glmmix()] take several in two
#' forms. `outcomes(a, b, c) ~ x` gives them all one right-hand side, and a list
#' of formulas gives each its own. This covers latent class and latent profile
#' analysis, trajectories of several markers, and joint models of a trajectory
#' and an event. `vignette("outcomes")` has examples.
#'
#' Each outcome has its own family, covariates and random effects. Given the
#' subgroup the outcomes are independent, unless `dependence` says otherwise.
#' The shares and `membership` belong to the patient. A model may have up to 200
#' outcomes and 1,000 parameters. The time grows with the square of the number
#' of parameters.
#'
#' @section Families and other options:
#' Without a `family`, the type of each column decides, and the result says how.
#'
#' | The outcome is | Its family is |
#' |---|---|
#' | logical, 0/1, or a factor or text with two values | `binomial` |
#' | an ordered factor | `"ordinal"` |
#' | any other factor or text, or two other numbers | `"multinomial"` |
#' | numeric | `gaussian` |
#' | a [survival::Surv()] | `"proportional_hazards"` |
#'
#' Items that are coded 1 to 5 are numeric, and bring a warning: give them
#' `family = "ordinal"`. An ordinal outcome without covariates has free
#' probabilities in each subgroup, as a multinomial one has. With covariates it
#' has proportional odds, and the subgroups share the gaps between its
#' thresholds. The coefficients of a multinomial outcome are logits against its
#' first category. That family serves a single outcome too.
#'
#' `family`, `random`, `dispersion`, `variance` and `sigma` take a list by the
#' names of the outcomes. A single value serves every outcome to which it can
#' apply.
#'
#' @section The data:
#' A missing value drops that outcome, and not the patient. This assumes that
#' values are missing at random. A missing `membership` covariate drops the
#' patient. Without `id` each row is a patient, and `weights` are frequencies.
#'
#' With `id`, an outcome may have several rows for a patient. One that is the
#' same in all rows of every patient, as an event time is in long data, counts
#' once. `data` may also be a list of data frames, named by outcome and linked
#' by `id`. A frame with another name may hold covariates, and any outcome
#' without a frame of its own. A covariate with one value for each patient needs
#' to be in one frame only.
#'
#' Delayed entry, imputed data, `screen`, `no_effect`, and the asymptotic and
#' published methods are not available with several outcomes.
#'
#' @section Dependence within a subgroup:
#' `dependence = "correlated"` lets the Gaussian outcomes be correlated within a
#' subgroup. The subgroups share one covariance, or with `variance = "unequal"`
#' each has its own. No `sigma` of a rounded outcome can then fall below the
#' error of that rounding, or patients with one recorded value would form a
#' subgroup. The rivals of a test use more kinds of dependence, which you can
#' ask for as a list with any of these entries.
#'
#' * `correlated`: `TRUE`, or the names of some outcomes. They need the family
#'   `gaussian` or `"sinh_arcsinh"`, one row for each patient, and no censoring
#'   or `dispersion`. The estimates include the factors of their covariance
#'   \eqn{L D^2 L'}, whose \eqn{D} has each outcome's `sigma` given those before
#'   it.
#' * `traits`: 1 or 2 continuous traits, each a standard normal variable with a
#'   loading on every outcome. On an outcome with random effects it has a
#'   loading for each of them, which lets a hazard depend on a patient's level
#'   and slope. A trait takes values on an even grid: 29 for one, and about 85
#'   pairs for two.
#' * `skewed`: `TRUE` makes the first trait log-normal, with an estimated skew.
#' * `noise`: `TRUE` adds a trait that multiplies every `sigma`. It counts as
#'   one of the two.
#' * `links`: pairs of names, such as `list(c("cough", "wheeze"))`. The later
#'   binary or multinomial outcome of a pair gets the other as a shared
#'   covariate.
#'
#' @section The test:
#' The EM test splits each subgroup in all outcomes at once. Any association
#' between the outcomes makes it reject, and subgroups are only one cause of
#' that. So the rival may have all the dependence above, beside each outcome's
#' own features and the logarithm of a positive one. The challenger may have up
#' to three more subgroups than the rival, correlated outcomes and unequal
#' variances. There is no second look, and no row is set aside.
#'
#' Visits end with an event. So in a replicate, a patient whose follow-up has
#' been drawn anew takes the visits of a patient who was followed for about as
#' long.
#'
#' @param ... The outcomes, with or without names. `first:last` stands for those
#'   two columns of `data` and all between them. For names in a character
#'   vector, give the list `lapply(names, reformulate, termlabels = "1")` as the
#'   formula.
#' @return `outcomes()` only marks the left side of a formula, and is never
#'   called. The fit has the classes `glmmix_outcomes` and `glmmix`, and
#'   [outcome-methods] lists what works on it.
#' @examples
#' # Latent profiles of the iris flowers.
#' fit <- glmmix(
#'   outcomes(Sepal.Length:Petal.Width) ~ 1, iris,
#'   m = 3, dependence = "correlated", variance = "unequal"
#' )
#' fit
#' table(predict(fit, type = "class"), iris$Species)
#'
#' # A trajectory with its event.
#' pbc <- transform(
#'   survival::pbcseq,
#'   year = day / 365.25, years = futime / 365.25, dead = status == 2
#' )
#' glmmix(
#'   list(
#'     bili = log(bili) ~ year,
#'     death = survival::Surv(years, dead) ~ 1 | age
#'   ),
#'   pbc,
#'   family = list(death = "weibull"), id = id, random = ~ year
#' )
#' @export
outcomes <- function(...) {
  abort_emtest(
    "formula",
    "{.fn outcomes} stands on the left of a formula in {.fn emtest},
     {.fn glmmix} or {.fn glmmix_scenario}, and nowhere else."
  )
}

most_outcomes <- 200

# A function of the user's own with that name keeps its meaning.
lists_outcomes <- function(formula) {
  response <- if (rlang::is_formula(formula, lhs = TRUE)) formula[[2]]
  own <- find_binding("outcomes", environment(formula), "function")
  rlang::is_call(response, "outcomes", ns = "emtest") ||
    rlang::is_call(response, "outcomes", ns = "") &&
      (is.null(own) || identical(environment(own), environment(outcomes)))
}

is_formula_list <- function(formula) {
  is.list(formula) && !inherits(formula, "formula")
}

# A formula for each outcome, by its name. `columns` are those of the data.
outcome_formulas <- function(formula, columns = NULL) {
  given <- if (is_formula_list(formula)) formula else list(formula)
  each <- function(formula, name) {
    formula_parts(formula)
    if (!lists_outcomes(formula)) {
      return(stats::setNames(list(formula), name))
    }
    responses <- as.list(formula[[2]])[-1]
    responses <- do.call(c, lapply(responses, column_range, columns))
    lapply(responses, rlang::new_formula, formula[[3]], environment(formula))
  }
  formulas <- do.call(c, unname(Map(each, given, rlang::names2(given))))
  written <- vapply(formulas, function(formula) deparse1(formula[[2]]), "")
  names <- ifelse(nzchar(rlang::names2(formulas)), names(formulas), written)
  abort_if(
    !length(formulas) %in% seq_len(most_outcomes),
    "too_large",
    "The model has {length(formulas)} outcomes, and may have 1 to
     {most_outcomes}."
  )
  twice <- names[duplicated(names) | duplicated(written)]
  abort_if(
    length(twice) > 0,
    "formula",
    "The outcome {.var {twice[1]}} is given twice."
  )
  stats::setNames(formulas, names)
}

column_range <- function(response, columns) {
  ends <- if (rlang::is_call(response, ":")) {
    match(vapply(as.list(response)[-1], symbol_name, ""), columns)
  }
  abort_if(
    anyNA(ends),
    "formula",
    "In {.code {deparse1(response)}}, both ends must be columns of {.arg data}."
  )
  if (is.null(ends)) {
    list(response)
  } else {
    lapply(columns[ends[1]:ends[2]], as.name)
  }
}

# An option's value for each outcome; NULL where it has none. A single value
# goes to those for which it `applies`, or to all if it can apply to none, so
# that they say why not.
by_outcome <- function(value, option, names, applies = TRUE) {
  if (is.null(value) || !is.vector(value) || is.null(names(value))) {
    abort_if(
      is.vector(value, "list"),
      "argument",
      "A list in {.arg {option}} must be named by outcome."
    )
    takes <- rep_len(if (!is.null(value)) applies else FALSE, length(names))
    value <- rep(list(value), length(names))
    return(stats::setNames(
      replace(value, !takes & any(takes), list(NULL)),
      names
    ))
  }
  check_outcome_names(names(value), names, option)
  stats::setNames(as.list(value)[match(names, names(value))], names)
}

check_outcome_names <- function(given, names, argument) {
  unknown <- setdiff(given, names)
  abort_if(
    length(unknown) > 0,
    "argument",
    "{.arg {argument}} names {first_few(unknown, quote = TRUE)}, which the model
     does not have.",
    i = "Its outcomes are {first_few(names, 10, quote = TRUE)}."
  )
}

# Names the outcome in any error of `code`.
for_outcome <- function(name, code) {
  withCallingHandlers(code, emtest_error = function(error) {
    cause <- sub("emtest_error_", "", class(error)[1], fixed = TRUE)
    abort_emtest(
      cause,
      "The outcome {.var {name}} cannot be modelled.",
      parent = error
    )
  })
}

# A replicate would draw that outcome anew, and keep the covariate as it was.
check_no_outcome_as_covariate <- function(formulas) {
  covariates <- unique(unlist(lapply(formulas, function(x) all.vars(x[[3]]))))
  for (name in names(formulas)) {
    inputs <- all.vars(formulas[[name]][[2]])
    abort_if(
      length(inputs) > 0 && all(inputs %in% covariates),
      "formula",
      "The outcome {.var {name}} is also a covariate.",
      i = "To tie two outcomes together within a subgroup, use
           {.arg dependence}. See {.code ?outcomes}."
    )
  }
}
