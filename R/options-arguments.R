# Checks of scalar arguments. Each returns the value, ready to use.

is_number <- function(value, single = TRUE) {
  sized <- if (single) length(value) == 1 else length(value) > 0
  is.numeric(value) && sized && all(is.finite(value))
}

abort_argument <- function(name, expected) {
  abort_emtest("argument", "{.arg {name}} must be {expected}.")
}

check_count <- function(value, name, least = 1, most = 1e7, single = TRUE) {
  valid <- is_number(value, single) &&
    all(value == round(value) & value >= least & value <= most)
  if (!valid) {
    what <- if (single) "a whole number" else "whole numbers"
    abort_argument(name, filled("{what} from {least} to {format_count(most)}"))
  }
  as.integer(value)
}

check_positive <- function(value, name, zero = FALSE, single = TRUE) {
  in_range <- function(x) (x > 1e-100 | zero & x == 0) & x < 1e100
  if (!is_number(value, single) || !all(in_range(value))) {
    what <- if (single) "a number" else "numbers"
    abort_argument(name, paste(what, if (zero) "of 0 or more" else "above 0"))
  }
  as.double(value)
}

check_number <- function(value, name) {
  if (!is_number(value)) {
    abort_argument(name, "a number")
  }
  as.double(value)
}

check_probability <- function(value, name, single = TRUE) {
  if (!is_number(value, single) || any(value <= 0 | value >= 1)) {
    what <- if (single) "a number" else "numbers"
    abort_argument(name, paste(what, "between 0 and 1"))
  }
  as.double(value)
}

check_flag <- function(value, name) {
  if (!rlang::is_bool(value)) {
    abort_argument(name, "TRUE or FALSE")
  }
  value
}

# Like match.arg(): the whole list of choices stands for the first. An
# abbreviation of one of `choices` keeps its meaning, whatever `later` ones are
# added.
check_choice <- function(value, name, choices, later = NULL) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  matched <- if (rlang::is_string(value)) pmatch(value, choices) else NA
  if (is.na(matched) && length(later) > 0) {
    return(check_choice(value, name, c(choices, later)))
  }
  if (is.na(matched)) {
    abort_argument(name, paste("one of", toString(dQuote(choices, FALSE))))
  }
  choices[matched]
}

# Refuses a stray argument, and suggests the known name that is nearest to it.
check_names <- function(given, known) {
  if (length(given) == 0) {
    return(invisible())
  }
  abort_if(
    !all(nzchar(given)),
    "argument",
    "Every argument in {.code ...} needs its name.",
    i = "Write, for example, {.code replicates = 199}."
  )
  unknown <- setdiff(given, known)
  if (length(unknown) > 0) {
    distance <- utils::adist(unknown[1], known, ignore.case = TRUE) -
      10 * startsWith(known, unknown[1])
    hints <- c(
      seed = "Call {.fn set.seed} first.",
      no_effect = "Give it to {.fn glmmix}, once the subgroups are established."
    )
    abort_emtest(
      "argument",
      "There is no argument or option {.arg {unknown[1]}}.",
      i = if (unknown[1] %in% names(hints)) {
        hints[[unknown[1]]]
      } else if (any(distance <= nchar(unknown[1]) / 2)) {
        "The nearest is {.arg {known[which.min(distance)]}}."
      }
    )
  }
  abort_if(
    anyDuplicated(given),
    "argument",
    "{.arg {given[anyDuplicated(given)]}} is given twice."
  )
}

# Seeds the generator until the caller returns. The value is what simulate()
# records: the seed, or without one the generator's state.
local_seed <- function(seed, caller = parent.frame()) {
  if (!is.null(seed)) {
    check_count(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
    # withr 3.0.2's own local_seed() does not restore the stream.
    withr::local_preserve_seed(caller)
    set.seed(seed)
    return(structure(seed, kind = as.list(RNGkind())))
  }
  if (is.null(globalenv()$.Random.seed)) {
    stats::runif(1)
  }
  globalenv()$.Random.seed
}

# A misspelt argument must not be ignored in silence.
check_unused <- function(method, ...) {
  given <- names(rlang::enexprs(...))
  check_names(given, setdiff(names(formals(method)), "..."))
}

check_choices <- function(values, name, choices) {
  unique(vapply(as.list(values), check_choice, "", name, choices))
}
