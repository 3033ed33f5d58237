# What the kinds share in reading a response. Its description has its `name` and
# its `form`: "numbers", "censored", "categories", or for successes "classes",
# "counts" or "proportions".

# Runs before any arithmetic, which such classes would refuse in their own
# words.
check_response_class <- function(y, name) {
  if (is_censored(y)) {
    return(check_censoring_type(y, name))
  }
  times <- c("Date", "POSIXt", "difftime")
  has_parts <- NCOL(y) > 1 &&
    is.object(y) &&
    !inherits(y, c("AsIs", "ts", "table"))
  abort_if(
    !is.null(y) && (!is.atomic(y) || inherits(y, times) || has_parts),
    "response",
    "The response {.var {name}} is of class {.cls {class(y)[1]}}, which emtest
     cannot model.",
    i = "Give numbers, two classes, an ordered factor,
         {.code cbind(successes, failures)} or {.fn Surv}."
  )
}

has_form <- function(y, fitted) {
  if (is_censored(y) || is_censored(fitted)) {
    is_censored(y) && is_censored(fitted)
  } else {
    (is.numeric(y) || is.logical(y)) && NCOL(y) == NCOL(fitted)
  }
}

describe_numbers <- function(frame, family) {
  y <- frame[[1]]
  name <- names(frame)[1]
  if (is_censored(y)) {
    return(list(name = name, form = "censored"))
  }
  if (!is.numeric(y) && !is.logical(y) || NCOL(y) != 1) {
    check_text_numbers(frame[1])
    abort_emtest(
      "response",
      "The {family$family} family needs one numeric response, which
       {.var {name}} is not.",
      i = "For two classes, or successes and failures, use
           {.code family = binomial}. For ordered categories, use
           {.code family = \"ordinal\"}, and for others
           {.code \"multinomial\"}. For several outcomes, see
           {.code ?outcomes}."
    )
  }
  list(name = name, form = "numbers")
}

# The names that a labelled column gives to these values, if it has them all.
value_labels <- function(y, values) {
  labels <- names(attr(y, "labels"))[match(values, attr(y, "labels"))]
  if (length(labels) > 0 && !anyNA(labels)) labels
}

refuse_responses <- function(frame, flagged, ...) {
  abort_rows("response", frame, names(frame)[1], flagged & !is.na(flagged), ...)
}

# The position of each response among the fitted `classes`.
read_classes <- function(frame, response) {
  y <- match(as.vector(frame[[1]]), response$classes)
  unseen <- is.na(y) & !is.na(frame[[1]])
  refuse_responses(frame, unseen, "has a value that the fit has not seen")
  y
}

as_classes <- function(y, response, observed) {
  classes <- response$classes
  if (is.factor(observed)) {
    factor(classes[y], classes, ordered = !is.null(response$labels))
  } else {
    classes[y]
  }
}

read_counts <- function(
  frame,
  counts,
  ...,
  fault = "is not a whole number",
  tolerance = 1e-6
) {
  refuse_responses(frame, counts < 0, "is negative")
  refuse_responses(frame, counts > 1e15, "is too large for a count")
  refuse_responses(frame, abs(counts - round(counts)) > tolerance, fault, ...)
  round(counts)
}

# Whether the `weights` of the call are the response's numbers of trials.
has_trials_as_weights <- function(response) {
  response$form == "proportions"
}
