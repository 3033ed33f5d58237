# Whole default calls on real data, and the time to their verdict.

source("bench/common.R")

options(emtest.threads = 1)
data("tonedata", package = "mixtools")
data("NPreg", package = "flexmix")
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)

cases <- alist(
  airquality = emtest(Ozone ~ Temp | Wind, airquality),
  GAGurine = emtest(GAG ~ Age, MASS::GAGurine),
  cats = emtest(Hwt ~ Bwt, MASS::cats),
  Pima = emtest(glu ~ bmi | age, pima),
  pbc = emtest(chol ~ bili | age, survival::pbc),
  mgus2 = emtest(hgb ~ age | sex, survival::mgus2),
  Cars93 = emtest(MPG.city ~ Weight, MASS::Cars93),
  iris = emtest(Petal.Length ~ Sepal.Length, iris),
  tonedata = emtest(tuned ~ stretchratio, tonedata),
  crabs = emtest(log(FL) ~ log(CW), MASS::crabs),
  whiteside = emtest(Gas ~ Temp, MASS::whiteside),
  NPreg = emtest(yn ~ x + I(x^2), NPreg),
  birthwt = emtest(bwt ~ lwt + age | smoke, MASS::birthwt),
  Pima = emtest(type ~ glu + bmi + ped + age, pima, binomial),
  survey = emtest(Height ~ Wr.Hnd | Sex, MASS::survey),
  trees = emtest(log(Volume) ~ log(Girth), trees)
)

# The processor seconds of a call, and its two counts.
timed <- function(call) {
  set.seed(1)
  time <- system.time(test <- suppressWarnings(eval(call)))
  c(seconds = sum(time[1:2]), test[c("n_subgroups", "n_robust")])
}

time_case <- function(name, call) {
  whole <- timed(call)
  data.frame(
    data = name,
    model = deparse1(call[[2]]),
    whole[c("n_subgroups", "n_robust")],
    verdict = timed(rlang::call_modify(call, complete = FALSE))$seconds,
    whole = whole$seconds
  )
}

# The first call loads packages.
invisible(timed(cases$trees))
store_table(unname(Map(time_case, names(cases), cases)), "rivals.csv")
