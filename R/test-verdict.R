# A test's answer in words that can be quoted.

# The answer, and then any paragraphs that say how to read it.
verdict <- function(test) {
  first <- test$tests$m0[1]
  lost <- lost_contest(test)
  doubt <- if (!is.null(lost)) rival_finding(test, test$fit$spec)
  paragraphs <- if (nrow(test$rivals) == 0) {
    if (rejects(verdict_tests(test)$p.value[1], test$level)) {
      untried_finding(test)
    } else if (is.na(test$n_subgroups)) {
      filled("there is no evidence of more than {count_of(first, 'subgroup')}.")
    } else {
      filled(
        "there is no evidence of subgroups: one {model_noun(test$fit$spec)} is
         not rejected."
      )
    }
  } else if (isTRUE(lost$m0 == first)) {
    c(doubt, reading_of_loss(test, lost))
  } else {
    untried <- paste(test$untried, collapse = "; ")
    c(
      robust_finding(test),
      if (!is.null(lost)) sentence(doubt),
      if (nzchar(untried)) {
        filled(
          "Not tried as a rival: {untried}. This too can look like subgroups."
        )
      }
    )
  }
  aside <- length(test$set_aside)
  without <- if (aside > 0) {
    paste(" and without", count_of(aside, "row"))
  } else {
    ""
  }
  c(
    filled("At level {test$level}{without}, {paragraphs[1]}"),
    if (aside > 0) {
      paste(
        c(
          test$aside_words,
          "Check how that came about. The rows are named in `set_aside`."
        ),
        collapse = " "
      )
    },
    screen_finding(test),
    modifier_finding(test),
    paragraphs[-1],
    if (!is.null(test$second_obstacle)) {
      filled(
        "The second look, with the covariates in `membership`, could not be
         taken. {test$second_obstacle}"
      )
    }
  )
}

does_not_fit <- function(spec, m0) {
  noun <- model_noun(spec)
  if (m0 == 1) {
    paste("one", noun, "does not fit")
  } else {
    paste("a mixture of", count_of(m0, noun), "does not fit")
  }
}

untried_finding <- function(test) {
  rejected <- max(test$tests$m0[rejects(test$p.value, test$level)])
  paste0(
    does_not_fit(test$fit$spec, rejected),
    if (rejected < max(test$tests$m0)) {
      paste0(", and a mixture of ", rejected + 1, " is not rejected")
    },
    ". No rival was tried, so the cause may be skewed errors, a curved ",
    "effect or another fault of the model, and not subgroups."
  )
}

robust_finding <- function(test) {
  is_tested <- test$n_robust %in%
    c(verdict_tests(test)$m0, test$membership_tests$m0)
  least <- if (is_tested) "" else "at least "
  filled(
    if (is.na(test$n_robust)) {
      "there is evidence of more than {count_of(test$tests$m0, 'subgroup')}, and
       it withstands the rival."
    } else {
      "the data support {least}{test$n_robust} subgroups, which withstand the
       rivals."
    }
  )
}

# What follows from a rejection that did not withstand its rival.
rival_finding <- function(test, spec) {
  lost <- lost_contest(test)
  m0 <- lost$m0
  how <- if (is_clear_loss(test)) "clearly better than" else "as well as"
  reason <- if (is.na(lost$p.value)) {
    "these data are too few or too awkward to set a rival against it"
  } else if (test$slight_subgroup) {
    "a further subgroup would rest on a few rows or one rounded value"
  } else if (lost$features == "none") {
    "a further subgroup does not fit clearly better"
  } else if (m0 == 1) {
    filled("one population with {lost$features} fits {how} two subgroups")
  } else {
    filled("{m0} subgroups with {lost$features} fit {how} {m0 + 1}")
  }
  filled(
    "{does_not_fit(spec, m0)}, but {reason}. So the data do not show
     {claim_of(m0)}."
  )
}

claim_of <- function(m0) {
  if (m0 == 1) "subgroups" else paste("more than", m0, "subgroups")
}

# A model that is behind by 10 in AIC has next to no support (Burnham and
# Anderson, 2002).
is_clear_loss <- function(test) isTRUE(test$rival_lead >= 10)

reading_of_loss <- function(test, lost) {
  if (is.na(lost$p.value)) {
    return(NULL)
  }
  if (test$slight_subgroup) {
    return(
      "Those rows differ from the rest, so look at how they were recorded."
    )
  }
  sentences <- c(
    if (!is_clear_loss(test)) {
      "These data cannot decide between the two, since subgroups that overlap
       look much like one population. A larger study could, and
       `vignette(\"planning\")` shows how to find its size."
    },
    if (
      !is_clear_loss(test) && is_plain_binary(main_part(design_of(test$fit)))
    ) {
      "With one binary outcome for each patient, any mixture is also one
       population with a curved mean. Repeated outcomes, or a continuous one,
       would help."
    },
    if (lost$features != "none" && is.null(test$modifiers)) {
      "What the rival describes can be a finding in itself."
    }
  )
  if (length(sentences) > 0) filled(paste(sentences, collapse = " "))
}

screen_finding <- function(test) {
  choice <- test$screen
  if (is.null(choice)) {
    return(NULL)
  }
  named <- function(rows) {
    first_few(vapply(choice$term[which(rows)], code_words, ""))
  }
  count <- sum(choice$chosen)
  among <- paste("Of", count_of(nrow(choice), "candidate term"))
  terms <- named(choice$chosen)
  is_measured <- !all(is.na(choice$margin))
  if (count > 1 && !is_measured) {
    return(filled("{among}, all were left to vary, since no few would do."))
  }
  if (isTRUE(verdict_count(test) == 1)) {
    closest <- filled(
      "{among}, the test came closest with {terms}. That is no finding."
    )
    return(if (count > 0) closest)
  }
  # A gap of 6 is a likelihood ratio of 20, and one below 2 is slight.
  is_clear <- (choice$margin >= ifelse(choice$chosen, 6, 2)) %in% TRUE
  clarity <- if (!is_measured) {
    "How clear that choice is was not measured."
  } else if (all(is_clear)) {
    "That choice is clear."
  } else {
    filled("The choice is not clear for {named(!is_clear)}: see `screen`.")
  }
  filled(
    "{among}, the test chose {if (count == 0) 'none' else terms} to vary beside
     the intercept. {clarity} Standard errors do not allow for it."
  )
}

modifier_finding <- function(test) {
  found <- test$modifiers
  if (is.null(found)) {
    return(NULL)
  }
  changes <- paste0(
    "the effect of ",
    vapply(found$term, code_words, ""),
    " changes with ",
    vapply(found$marker, code_words, ""),
    " (adjusted p = ",
    format_p(signif(found$p.adjusted, 2)),
    ")"
  )
  beyond <- if (verdict_count(test) == 1) {
    "No hidden subgroup is shown beyond that."
  } else {
    "The hidden subgroups remain beyond that."
  }
  filled(
    "By the test of `effect_modifiers()`, {first_few(changes)}. {beyond}"
  )
}

# The row of `rivals` at which the further subgroup did not win, if there is
# one.
lost_contest <- function(test) {
  lost <- which(!withstands(test$rivals$p.value, test$level))
  if (length(lost) > 0) as.list(test$rivals[lost[1], ])
}
