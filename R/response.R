# The response: checked against the family's support, and turned into numbers.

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
  if (!is.null(y) && (!is.atomic(y) || inherits(y, times) || has_parts)) {
    abort_emtest(
      "response",
      c(
        "The response {.var {name}} is of class {.cls {class(y)[1]}}, which
         emtest cannot model.",
        i = "Give numbers, two classes, an ordered factor,
             {.code cbind(successes, failures)} or {.fn Surv}."
      )
    )
  }
}

# How to read the response column, here and in new data. `form` is "numbers" or
# "censored" or "categories", or for successes "classes", "counts" or
# "proportions".
describe_response <- function(frame, family) {
  response <- list(name = names(frame)[1], form = "numbers")
  y <- frame[[1]]
  if (is_censored(y)) {
    check_censored_family(response$name, family)
    return(list(name = response$name, form = "censored"))
  }
  if (is_ordinal(family)) {
    return(describe_categories(frame))
  }
  if (!has_trials(family)) {
    if (!is.numeric(y) && !is.logical(y) || NCOL(y) != 1) {
      check_text_numbers(frame[1])
      abort_emtest(
        "response",
        c(
          "The {family$family} family needs one numeric response, which
           {.var {response$name}} is not.",
          i = "For two classes, or successes and failures, use
               {.code family = binomial}. For ordered categories, use
               {.code family = \"ordinal\"}."
        )
      )
    }
    return(response)
  }

  if (NCOL(y) > 1) {
    if (NCOL(y) > 2 || !is.numeric(y)) {
      abort_emtest(
        "response",
        paste(
          "{.var {response$name}} must have two numeric columns, successes and",
          "failures."
        )
      )
    }
    response$form <- "counts"
  } else if (is.numeric(y) && any(y > 0 & y < 1)) {
    response$form <- "proportions"
  } else {
    response <- c(response["name"], describe_classes(y, response$name))
  }
  response
}

most_categories <- 50

describe_categories <- function(frame) {
  y <- frame[[1]]
  name <- names(frame)[1]
  if (!is.ordered(y) && !is.numeric(y) && !is.logical(y) || NCOL(y) != 1) {
    check_text_numbers(frame[1])
    abort_emtest(
      "response",
      c(
        "The ordinal family needs an ordered factor or a score, and
         {.var {name}} has no order.",
        i = "Give its levels from lowest to highest, with
             {.code ordered(y, levels = )}. Categories without an order cannot
             be modelled."
      )
    )
  }
  classes <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  if (length(classes) > most_categories) {
    abort_emtest(
      "too_large",
      c(
        "{.var {name}} has {length(classes)} categories, and the limit is
         {most_categories}.",
        i = "Merge some, or use a continuous family."
      )
    )
  }
  labels <- names(attr(y, "labels"))[match(classes, attr(y, "labels"))]
  list(
    name = name,
    form = "categories",
    classes = classes,
    declared = attr(frame, "response_levels"),
    labels = if (length(labels) > 0 && !anyNA(labels)) {
      labels
    } else {
      paste(classes)
    }
  )
}

# What each category counts for in a mean: its own value if all are rising
# numbers, and otherwise its place among the levels, used or not.
category_scores <- function(response) {
  levels <- response$declared %||% response$classes
  numbers <- suppressWarnings(as.double(levels))
  if (!all(is.finite(numbers)) || is.unsorted(numbers, strictly = TRUE)) {
    numbers <- seq_along(levels)
  }
  as.double(numbers[match(response$classes, levels)])
}

# Each row's response on the scale of its predicted mean.
response_values <- function(spec, arrays) {
  if (is_ordinal(spec$family)) {
    category_scores(spec$response)[arrays$y]
  } else {
    arrays$y / arrays$trials
  }
}

# The two values of a binary response, the event second as in glm().
describe_classes <- function(y, name) {
  values <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  labels <- names(attr(y, "labels"))[match(values, attr(y, "labels"))]
  labelled <- length(labels) > 0 && !anyNA(labels)
  coded <- is.numeric(y) && !labelled
  spellings <- if (is.character(values)) {
    unique(tolower(trimws(iconv(values, sub = "?"))))
  } else {
    values
  }
  if (
    length(values) > 2 ||
      length(spellings) < length(values) ||
      coded && !all(values %in% 0:1)
  ) {
    abort_emtest(
      "response",
      c(
        "The binary response {.var {name}} has the values
         {first_few(values, quote = !is.numeric(y))}.",
        i = "Recode it as 0 and 1, or as a factor with two levels. For counts of
             events, use {.code cbind(successes, failures)}."
      )
    )
  }
  list(
    form = "classes",
    classes = values,
    event = if (labelled) labels[2] else as.character(values[2])
  )
}

# The response as `y`, `trials` and frequency `weights`, with the `bounds` of a
# censored one. Missing values pass.
read_response <- function(frame, response, family) {
  y <- frame[[1]]
  ones <- rep(1, nrow(frame))
  weights <- as.double(frame[["(weights)"]] %||% ones)
  refuse <- function(flagged, fault, advice = NULL) {
    abort_rows(
      "response",
      frame,
      response$name,
      !is.na(flagged) & flagged,
      fault,
      advice
    )
  }
  whole <- function(counts, tolerance, fault, advice) {
    refuse(rowSums(cbind(counts < 0)) > 0, "is negative")
    refuse(rowSums(cbind(counts > 1e15)) > 0, "is too large for a count")
    refuse(
      rowSums(cbind(abs(counts - round(counts)) > tolerance)) > 0,
      fault,
      advice
    )
    round(counts)
  }
  fractional <- "is not a whole number"

  read <- list(y = y, trials = ones, weights = weights)
  if (response$form == "censored") {
    read[c("y", "bounds")] <- read_censored(y, family)
  }
  if (response$form %in% c("classes", "categories")) {
    read$y <- match(as.vector(y), response$classes) - has_trials(family)
    refuse(is.na(read$y) & !is.na(y), "has a value that the fit has not seen")
  } else if (response$form == "counts") {
    counts <- whole(y, 1e-6, fractional, NULL)
    read[c("y", "trials")] <- list(counts[, 1], rowSums(counts))
  } else if (response$form == "proportions") {
    advice <- c(
      i = "Give proportions their numbers of trials in {.arg weights}, or use
           {.code cbind(successes, failures)}."
    )
    refuse(y > 1, "is above 1", advice)
    fault <- "is not a whole number of successes in whole trials"
    counts <- whole(cbind(y * weights, weights), 1e-3, fault, advice)
    read <- list(y = counts[, 1], trials = counts[, 2], weights = ones)
  } else if (family_entry(family)$support == "count") {
    read$y <- whole(
      y + 0,
      1e-6,
      fractional,
      c(
        i = "For a rate, give the count and put the log of the exposure in
             {.arg offset}."
      )
    )
  } else if (family_entry(family)$support != "real") {
    refuse(
      read$y <= 0,
      "is not above 0",
      c(
        i = if (is_time(family)) {
          "A survival time must be positive. Give an event on the day of entry
           half a day, drop the rows that had no follow-up, and correct any
           negative time."
        } else {
          "This family needs a positive response."
        },
        i = if (is_time(family) && any(read$y < 0)) {
          "If it is not a time, name its {.arg family}: {.code gaussian} gives
           the tobit model."
        }
      )
    )
  }
  numbers <- names(read) != "bounds"
  read[numbers] <- lapply(read[numbers], function(x) as.double(unname(x)))
  read
}

check_response_informs <- function(read, response, family) {
  check_something_observed(read$bounds, response$name)
  if (
    has_trials(family) &&
      !is.null(family_entry(family)$dispersion_name) &&
      max(read$trials) == 1
  ) {
    abort_emtest(
      "unidentified",
      c(
        "{.var {response$name}} has one trial in each row, which cannot show the
         overdispersion of the {family$family} family.",
        i = "Use {.code family = binomial}."
      )
    )
  }
  values <- read$y / read$trials
  if (any(values != 0) && max(abs(values)) < 1 / largest_value) {
    abort_emtest(
      "response",
      c(
        "The response {.var {response$name}} is too small to compute with.",
        i = "Rescale it."
      )
    )
  }
  # One proportion between 0 and 1 still has both outcomes.
  mixed <- has_trials(family) && values[1] > 0 && values[1] < 1
  if (!mixed && min(values) == max(values)) {
    abort_emtest(
      "response",
      c(
        "The response {.var {response$name}} is the same in all {length(values)}
         row{?s}.",
        i = "Check the data, and any {.arg subset}."
      )
    )
  }
}
