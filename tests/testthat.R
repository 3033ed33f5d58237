library(testthat)
library(emtest)

test_check("emtest")
