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
    emtest:::core_instructions()
  ))
  invisible(test)
}

pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
show(
  "Diabetes in 532 Pima women (MASS): do four markers hide subgroups?",
  emtest(type ~ glu + bmi + ped + age, pima, binomial)
)

result <- show(
  "Oesophageal cancer (datasets::esoph): is alcohol the same risk for all?",
  emtest(
    cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
    esoph,
    binomial
  )
)
cat("\n")
print(result$fit)
