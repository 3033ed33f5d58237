# Real regressions, as arguments of glmmix(). The search was tuned on the first
# list, and the second was written afterwards.

pima <- rbind(MASS::Pima.tr, MASS::Pima.te)

tuning_regressions <- alist(
  list(chol ~ bili | age, survival::pbc),
  list(MPG.city ~ Weight, MASS::Cars93),
  list(type ~ glu + bmi + ped + age, pima, binomial),
  list(log(FL) ~ log(CW), MASS::crabs),
  list(Gas ~ Temp, MASS::whiteside, variance = "unequal"),
  list(dist ~ speed, cars),
  list(stations ~ mag | depth, quakes, poisson),
  list(Hwt ~ Bwt, MASS::cats, Gamma("log")),
  list(Ozone ~ Temp | Wind, airquality),
  list(GAG ~ Age, MASS::GAGurine),
  list(eruptions ~ waiting, faithful),
  list(bwt ~ lwt + age | smoke, MASS::birthwt),
  list(low ~ lwt | smoke, MASS::birthwt, binomial),
  list(Days ~ Eth | Age, MASS::quine, "negbin"),
  list(breaks ~ tension | wool, warpbreaks, poisson),
  list(y ~ lbase, MASS::epil, poisson, id = subject),
  list(cbind(ncases, ncontrols) ~ unclass(alcgp) | agegp, esoph, binomial),
  list(medv ~ lstat + rm, MASS::Boston),
  list(Sepal.Length ~ Petal.Length, iris),
  list(
    survival::Surv(time, status) ~ karno | trt,
    survival::veteran,
    "weibull"
  ),
  list(duration ~ waiting, MASS::geyser),
  list(mpg ~ wt | hp, mtcars),
  list(len ~ log(dose) | supp, ToothGrowth),
  list(Fertility ~ Education | Catholic, swiss),
  list(log(brain) ~ log(body), MASS::mammals),
  list(calories ~ fat + sugars, MASS::UScereal),
  list(Postwt ~ Prewt | Treat, MASS::anorexia),
  list(log(bili) ~ albumin | age + sex, survival::pbc),
  list(nodes ~ size | age, survival::gbsg, "negbin"),
  list(
    Claims ~ 1 | Group + Age,
    MASS::Insurance,
    poisson,
    offset = log(Holders)
  ),
  list(case ~ spontaneous + induced | age, infert, binomial),
  list(perm ~ shape, rock, Gamma("log")),
  list(uptake ~ log(conc), CO2, id = Plant),
  list(distance ~ age, nlme::Orthodont, id = Subject, random = ~1),
  list(
    survival::Surv(time, status) ~ ph.ecog | sex,
    survival::lung,
    "lognormal"
  )
)

later_regressions <- alist(
  list(log(Volume) ~ log(Girth), trees),
  list(sr ~ pop15 | ddpi, LifeCycleSavings),
  list(weight ~ Time, ChickWeight, id = Chick),
  list(time ~ dist | climb, MASS::hills),
  list(log(perf) ~ log(mmax) | cach, MASS::cpus),
  list(Height ~ Wr.Hnd | Sex, MASS::survey),
  list(hgb ~ age | sex, survival::mgus2),
  list(wt.loss ~ meal.cal | sex, survival::lung),
  list(accel ~ times, MASS::mcycle),
  list(Murder ~ UrbanPop | Assault, USArrests),
  list(y ~ week | trt, MASS::bacteria, binomial, id = ID),
  list(class ~ V1 | V6, MASS::biopsy, binomial),
  list(
    incidents ~ 1 | type,
    subset(MASS::ships, service > 0),
    poisson,
    offset = log(service)
  ),
  list(thickness ~ age | ulcer, MASS::Melanoma, Gamma("log")),
  list(
    survival::Surv(futime, status) ~ risk | trt,
    survival::retinopathy,
    "weibull"
  )
)
