# What a call says while it runs.

show_step <- function(title, step, level, control) {
  if (control$progress) {
    p_value <- utils::tail(step$p.value, 1)
    outcome <- if (is.na(p_value)) {
      "it could not be made"
    } else if (step$replicates == 0) {
      "the further subgroup does not win"
    } else {
      paste("p", p_relation(p_value, utils::tail(step$mc.se, 1), level))
    }
    cli::cli_inform(
      "{title} of {step$m0} subgroup{?s}: {outcome}.",
      class = "emtest_message_step"
    )
  }
}

show_verdict <- function(count, control) {
  if (control$progress) {
    cli::cli_inform(
      "The verdict is {count} subgroup{?s}. The remaining EM tests cannot change
       it, and Ctrl-C now returns the result without them.",
      class = c("emtest_message_verdict", "emtest_message_step")
    )
  }
}

# "= 0.162". A test that stopped at its decision has no Monte Carlo error, and
# says only on which side of the level it fell.
p_relation <- function(p_value, mc_se, level) {
  exact <- format_p(p_value)
  ifelse(
    is.na(mc_se) & !is.na(p_value),
    paste(ifelse(rejects(p_value, level), "<=", ">"), level),
    paste0(ifelse(startsWith(exact, "<"), "", "= "), exact)
  )
}

announced_replicates <- function(job) {
  run_replicates(job, function(seconds) announce_long_run(job, seconds))
}

# With progress shown, a shorter run is announced too.
announce_long_run <- function(job, seconds) {
  control <- job$control
  m0 <- job$null$subgroups
  is_long <- seconds >= 180
  if (!is_long && !(control$progress && seconds >= 5)) {
    return(invisible())
  }
  time <- if (is_long) {
    paste(signif(seconds / 60, 2), "minutes")
  } else {
    paste(signif(seconds, 1), "seconds")
  }
  is_em_test <- is.null(job$contest)
  advice <- c(
    i = if (control$replicates > 199 && has_chosen_replicates(control)) {
      "Fewer {.arg replicates}, such as 199, still give a valid test."
    },
    i = if (!has_workers()) {
      "{.fn future::plan} can spread it over more machines."
    },
    i = if (is_em_test && asymptotic_serves(main_part(job$design), m0)) {
      "{.code method = \"asymptotic\"} needs no replicates, but by default it
       tries no rivals."
    }
  )
  cli::cli_inform(
    c(
      "The {if (is_em_test) 'bootstrap' else 'rival test'} for m0 = {m0} may
       take about {time} on this machine, or less if the p-value is large.",
      if (is_long) advice
    ),
    class = if (is_long) "emtest_message_long_run" else "emtest_message_step"
  )
}
