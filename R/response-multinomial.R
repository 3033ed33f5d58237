# Categories with free probabilities, as logits against the first. The core
# knows them by their numbers from 0, and only as a part of several outcomes.

multinomial_response_kind <- function(family) {
  list(
    describe = describe_unordered,
    read = function(frame, response) {
      list(y = read_classes(frame, response) - 1)
    },
    check = function(arrays, response) {
      abort_if(
        !is.null(arrays$random) || any(arrays$offset != 0),
        "family",
        "The multinomial family takes neither {.arg random} nor an offset.",
        i = "For ordered categories, use {.code family = \"ordinal\"}."
      )
    },
    notes = function(part) {
      classes <- seq_along(part$spec$response$classes) - 1
      counts <- outer(part$arrays$y, classes, "==") + 0
      one_sided_notes(part, counts, "lacks a category")
    },
    spread_penalty = 0.1,
    types = "probabilities",
    as_observed = function(arrays, response, observed) {
      classes <- response$classes[arrays$y + 1]
      if (is.factor(observed)) {
        factor(classes, response$classes, ordered = is.ordered(observed))
      } else {
        classes
      }
    },
    nouns = c(plain = "multinomial model", mixed = "mixed model"),
    link_words = "a logit for each category",
    words = function(response) {
      paste(response$labels, collapse = if (response$ordered) " < " else ", ")
    },
    rival_families = function(part) NULL
  )
}

describe_unordered <- function(frame) {
  y <- frame[[1]]
  name <- names(frame)[1]
  abort_if(
    NCOL(y) != 1,
    "response",
    "The multinomial family needs one column of categories, which {.var {name}}
     is not."
  )
  check_text_numbers(frame[1])
  classes <- if (is.factor(y)) levels(y) else sort(unique(as.vector(y)))
  spellings <- tolower(trimws(iconv(paste(classes), sub = "?")))
  abort_if(
    is.character(y) && anyDuplicated(spellings),
    "response",
    "{.var {name}} has the values {first_few(classes, 10, quote = TRUE)}, of
     which some differ only in case or spaces.",
    i = "Correct them. If they are different categories, make it a factor."
  )
  check_category_count(classes, name)
  list(
    name = name,
    form = "unordered",
    classes = classes,
    labels = value_labels(y, classes) %||% paste(classes),
    ordered = is.ordered(y) || isTRUE(attr(frame, "is_graded"))
  )
}

# How many categories an item has; NULL for another response. An item is a
# multinomial logit, which for two categories is the usual one.
item_classes <- function(part) {
  arrays <- part$arrays
  is_logit <- is_binary(part) &&
    part$spec$family$link == "logit" &&
    is.null(arrays$random) &&
    all(arrays$offset == 0)
  if (is_multinomial(part$spec$family)) {
    length(part$spec$response$classes)
  } else if (is_logit) {
    2L
  }
}

# How many values a response can take; Inf unless it is a category.
value_count <- function(part) {
  if (has_trials(part$spec$family)) {
    max(part$arrays$trials) + 1
  } else if (is.null(part$spec$response$classes)) {
    Inf
  } else {
    length(part$spec$response$classes)
  }
}

category_labels <- function(response) {
  response$labels %||% c(paste(response$classes[1]), response$event)
}
