# The limit on the size of a model.

most_parameters <- 1000

check_
