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
  "Frontal lobe against shell width in 200 crabs (MASS), species withheld",
  emtest(log(FL) ~ log(CW), MASS::crabs)
)
cat("\n")
print(result$fit)
cat("\nThe subgroups beside the species:\n")
print(table(
  subgroup = predict(result, type = "class"),
  species = MASS::crabs$sp
))
