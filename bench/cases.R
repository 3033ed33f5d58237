# Default tests on real data, across families and numbers of subgroups.

suite <- alist(
  "Pima, logistic" = emtest(
    type ~ glu + bmi + ped + age,
    pima,
    binomial,
    m0 = 1
  ),
  "Pima, logistic" = emtest(
    type ~ glu + bmi + ped + age,
    pima,
    binomial,
    m0 = 2
  ),
  "Pima, probit with membership" = emtest(
    type ~ glu,
    pima,
    binomial("probit"),
    membership = ~age,
    m0 = 1
  ),
  "cars, Gaussian" = emtest(dist ~ speed, cars, m0 = 1),
  "crabs, Gaussian" = emtest(log(FL) ~ log(CW), MASS::crabs, m0 = 2),
  "whiteside, unequal variances" = emtest(
    Gas ~ Temp,
    MASS::whiteside,
    variance = "unequal",
    m0 = 2
  ),
  "quakes, Poisson" = emtest(stations ~ mag | depth, quakes, poisson, m0 = 1),
  "quakes, Poisson" = emtest(stations ~ mag | depth, quakes, poisson, m0 = 3),
  "epil, Poisson with id" = emtest(
    y ~ 1 | lbase,
    MASS::epil,
    poisson,
    id = subject,
    m0 = 2
  ),
  "gbsg, negative binomial" = emtest(
    nodes ~ size | age,
    survival::gbsg,
    "negbin",
    m0 = 1
  ),
  "cats, Gamma" = emtest(Hwt ~ Bwt, MASS::cats, Gamma("log"), m0 = 1),
  "esoph, binomial" = emtest(
    cbind(ncases, ncontrols) ~ as.numeric(alcgp) | as.numeric(agegp),
    esoph,
    binomial,
    m0 = 2
  ),
  "veteran, Weibull" = emtest(
    survival::Surv(time, status) ~ karno | trt,
    survival::veteran,
    "weibull",
    m0 = 1
  ),
  "Orthodont, random intercepts" = emtest(
    distance ~ age,
    nlme::Orthodont,
    id = Subject,
    random = ~1,
    m0 = 1
  )
)
