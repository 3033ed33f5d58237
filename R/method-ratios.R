# Hazard, time and cumulative odds ratios, with their Wald intervals.

# A row for each kind of ratio, subgroup and term; no rows for other models.
# Under a `dispersion` formula the ratios change with time, and without an
# intercept some coefficients are levels.
ratio_table <- function(fit, level = 0.95) {
  family <- fit$spec$family
  is_plain <- is.null(fit$spec$dispersion) && attr(terms(fit), "intercept") == 1
  kinds <- if (is_plain) kind_of(fit)$ratios
  effects <- ratio_effects(fit)
  rows <- lapply(if (nrow(effects) > 0) kinds, function(kind) {
    log_ratios <- function(fit) {
      values <- fit$estimates[effects$position] -
        ifelse(is.na(effects$against), 0, fit$estimates[effects$against])
      if (kind != "hazard" || !"time" %in% kinds) {
        return(values)
      }
      # A shared time ratio is a hazard ratio of its own in a subgroup with its
      # own scale.
      -values /
        dispersions(fit)[
          if (family$dispersion == "unequal") effects$subgroup else 1
        ]
    }
    estimate <- log_ratios(fit)
    error <- numerical_se(fit, log_ratios)
    error[fit$ambiguous[effects$position]] <- NA
    limits <- wald_limits(estimate, error, level)
    table <- data.frame(
      ratio = kind,
      effects[c("term", "subgroup")],
      estimate = exp(estimate),
      conf.low = exp(limits$lwr),
      conf.high = exp(limits$upr)
    )
    table[!is.na(estimate), ]
  })
  bind_tables(rows) %||% data.frame()
}

# The coefficients but for the intercepts. Where nothing else varies, each
# subgroup's intercept is taken `against` that of the first.
ratio_effects <- function(fit) {
  table <- reported_parameters(fit)
  table <- table[!is.na(table$position), ]
  intercept <- table$term == "(Intercept)"
  varying <- table$block == "varying"
  compared <- varying &
    all(intercept[varying]) &
    table$subgroup > 1 &
    fit$spec$family$dispersion != "unequal"
  table$against <- ifelse(compared, table$position[1], NA_integer_)
  table$term[compared] <- "(against subgroup 1)"
  table[!intercept | compared, ]
}

print_ratios <- function(ratios, conditional, digits) {
  for (kind in unique(ratios$ratio)) {
    given <- if (conditional) " at the same random effect"
    print_heading(sentence(kind), " ratios", given, ", with 95% intervals:")
    table <- ratios[ratios$ratio == kind, -1]
    table$subgroup <- ifelse(is.na(table$subgroup), "shared", table$subgroup)
    print(table, digits = digits, row.names = FALSE)
  }
}
