# What the rivals add to a default call, on real data.

source("bench/common.R")

data("tonedata", package = "mixtools")
data("NPreg", package = "flexmix")
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
cases <- alist(
  airquality = Ozone ~ Temp | Wind,
  `MASS::GAGurine` = GAG ~ Age,
  `MASS::cats` = Hwt ~ Bwt,
  pima = glu ~ bmi | age,
  `survival::pbc` = chol ~ bili | age,
  `MASS::crabs` = log(FL) ~ log(CW),
  `MASS::whiteside` = Gas ~ Temp,
  iris = Petal.Length ~ Sepal.Length,
  tonedata = tuned ~ stretchratio,
  NPreg = yn ~ x + I(x^2)
)

time_case <- function(name) {
  data <- eval(str2lang(name))
  run <- function(rivals) {
    set.seed(1)
    time <- system.time(
      test <- suppressWarnings(emtest(
        eval(cases[[name]]),
        data,
        rivals = rivals,
        threads = 1
      ))
    )
    message(name, ": ", round(time[["user.self"]], 1), " s")
    list(seconds = time[["user.self"]], test = test)
  }
  with <- run(TRUE)
  data.frame(
    data = sub(".*::", "", name),
    model = deparse1(cases[[name]]),
    n_subgroups = with$test$n_subgroups,
    n_robust = with$test$n_robust,
    without = run(FALSE)$seconds,
    with = with$seconds
  )
}

store_table(lapply(names(cases), time_case), "rivals.csv")
