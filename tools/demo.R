# What `make demo` runs.

library(emtest)
set.seed(1)

show <- function(title, test) {
  cat("\n== ", title, "\n\n", sep = "")
  seconds <- system.time(test)[["elapsed"]]
  print(test)
  cat(sprintf(
    "\nThat took %.1f seconds, on %d threads with %s instructions.\n",
    seconds,
    parallelly::availableCores(),
    utils::tail(emtest:::core_instructions(), 1)
  ))
  invisible(test)
}

show(
  "Heart weight against body weight in 144 cats (MASS): subgroups, or skew?",
  # The printed answer repeats the warning.
  suppressWarnings(emtest(Hwt ~ Bwt, MASS::cats))
)

result <- show(
  "Sepal width against length in 150 irises, with the species withheld",
  emtest(Sepal.Width ~ Sepal.Length, iris)
)
cat("\nOne regression gives the slope the wrong sign:\n")
print(coef(lm(Sepal.Width ~ Sepal.Length, iris)))
cat("\nThe subgroups of the supported model beside the species:\n")
print(table(
  subgroup = predict(supported_fit(result), type = "class"),
  species = iris$Species
))
