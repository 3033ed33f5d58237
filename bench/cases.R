# Default calls on real data: one or more for each kind of model.

library(survival)

data("NMES1988", package = "AER")
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
residents <- subset(flchain, futime > 0)
trial <- subset(colon, etype == 1 & rx != "Lev")
trial$treated <- as.numeric(trial$rx == "Lev+5FU")
visits <- transform(
  pbcseq,
  year = day / 365.25,
  years = futime / 365.25,
  dead = status == 2
)

# The first is the README's, and the second is not clinical either.
calls <- alist(
  "Gaussian, crabs" = emtest(log(FL) ~ log(CW), MASS::crabs),
  "Gaussian, whiteside" = emtest(Gas ~ Temp, MASS::whiteside),
  "Gaussian, birthwt" = emtest(bwt ~ lwt + age | smoke, MASS::birthwt),
  "Gaussian, pbc" = emtest(chol ~ bili | age, pbc),
  "Gaussian, mgus2" = emtest(hgb ~ age | sex, mgus2),
  "Gaussian, flchain" = emtest(log(kappa) ~ log(creatinine) | age, flchain),
  "Gamma, Pima" = emtest(glu ~ bmi | age, pima, Gamma("log")),
  "Logistic, Pima" = emtest(type ~ glu + bmi + ped + age, pima, binomial),
  "Poisson, NMES1988" = emtest(visits ~ chronic | age, NMES1988, poisson),
  "Negative binomial, NMES1988" = emtest(
    visits ~ chronic | age,
    NMES1988,
    "negbin"
  ),
  "Ordinal, pbc" = emtest(ordered(stage) ~ log(bili) | age, pbc, "ordinal"),
  "Multinomial, veteran" = emtest(celltype ~ karno, veteran, "multinomial"),
  "Survival, colon" = emtest(
    Surv(time, status) ~ 0 + treated | node4 + age,
    trial
  ),
  "Weibull, gbsg" = emtest(
    Surv(rfstime, status) ~ hormon | log(nodes),
    gbsg,
    "weibull"
  ),
  "Delayed entry, flchain" = emtest(
    Surv(age, age + futime / 365.25, death) ~ 1 | sex,
    residents,
    "weibull"
  ),
  "Repeated counts, epil" = emtest(
    y ~ 1 | lbase,
    MASS::epil,
    poisson,
    id = subject
  ),
  "Trajectories, pbcseq" = emtest(
    log(bili) ~ year,
    visits,
    id = id,
    random = ~year
  ),
  "Binary with a random intercept, pbcseq" = emtest(
    hepato ~ year,
    visits,
    binomial,
    id = id,
    random = ~1
  ),
  "Latent classes, pbc" = emtest(
    outcomes(ascites, hepato, spiders, edema, stage) ~ 1,
    pbc,
    family = list(edema = "ordinal", stage = "ordinal")
  ),
  "Profiles, Pima" = emtest(outcomes(glu, bp, bmi) ~ 1, pima),
  "Trajectory and death, pbcseq" = emtest(
    list(bili = log(bili) ~ year, death = Surv(years, dead) ~ 1 | age),
    visits,
    family = list(death = "weibull"),
    id = id,
    random = ~year
  )
)
