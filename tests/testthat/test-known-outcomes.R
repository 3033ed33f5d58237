# The tables are in helper-known.R and helper-known-with-outcomes.R.

skip_on_cran()
test_known_answers(awkward_data, several = TRUE)
