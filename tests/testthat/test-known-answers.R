# The tables are in helper-known.R and helper-known-tools.R. Here the data are
# awkward in every way at once, and in the long tests in one way at a time.

skip_on_cran()
test_known_answers(awkward_data)
