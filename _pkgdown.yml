destination: site
template:
  bootstrap: 5

# Both would ask CRAN about the package, and stop an offline build.
home:
  sidebar: false
news:
  cran_dates: false

reference:
  - title: Test the number of subgroups
    contents: [emtest, supported_fit, summary.glmmix_emtest, plot.glmmix_emtest, emtest_control]
  - title: Test measured markers
    contents: [effect_modifiers, plot.effect_modifiers]
  - title: Fit a mixture
    contents: [glmmix, glmmix_family, negbin, bend, imputed, summary.glmmix, logLik.glmmix]
  - title: Several outcomes
    contents: [outcomes, outcome-methods, predict.glmmix_outcomes, plot.glmmix_outcomes]
  - title: Estimates and their uncertainty
    contents: [coef.glmmix, ranef.glmmix, estfun.glmmix, tidy.glmmix, anova.glmmix, marginal]
  - title: Who is in each subgroup
    contents: [describe_subgroups, reorder.glmmix]
  - title: Predict, check and plot
    contents: [predict.glmmix, residuals.glmmix, simulate.glmmix, plot.glmmix]
  - title: Compare predictions
    contents: [cv_glmmix, print.glmmix_cv]
  - title: Plan a study
    contents: [glmmix_scenario, published_scenarios, emtest_study, emtest_tune, print.emtest_study]

articles:
  - title: Use
    navbar: Use
    contents: [results, trial, case-study, outcomes, survival, planning, coming-from]
  - title: Evidence
    navbar: Evidence
    contents: [method, validation, paper-tables, speed]
