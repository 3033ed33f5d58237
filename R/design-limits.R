# The limit on the size of a model.

most_parameters <- 1000

check_parameter_count <- function(count) {
  abort_if(
    count > most_parameters,
    "too_large",
    "The model has {format_count(count)} parameters or more, and the limit is
     {format_count(most_parameters)}.",
    i = "Drop terms, merge levels, or move terms behind the bar."
  )
}

# Runs before the model matrix is built, which could exhaust the memory.
check_level_count <- function(levels) {
  for (name in names(levels)[lengths(levels) > most_parameters]) {
    abort_emtest(
      "too_large",
      "{.var {name}} has {format_count(length(levels[[name]]))} levels, and the
       limit is {format_count(most_parameters)} parameters.",
      i = "If it names patients or centres, give it as {.arg id}."
    )
  }
}
