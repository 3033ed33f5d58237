# A rival's features in words.

feature_words <- function(variant) {
  features <- variant$features
  family <- features$family
  if (!is.null(family)) {
    words <- family_words(variant$fit$spec$family, shape_values(variant$fit))
    if (isTRUE(family$row_effect)) {
      words <- kind_of(variant$fit)$row_effect_words(words)
    }
    features$family$words <- paste0(
      words,
      if (family$logged) " on the log scale"
    )
  }
  kinds <- setdiff(names(feature_kinds), if (is_logged(features)) "link")
  words <- lapply(kinds, function(kind) {
    lapply(features_of(features, kind), `[[`, "words")
  })
  listed_words(c(
    joined_words(unique(as.character(unlist(words)))),
    law_words(variant$law)
  ))
}

listed_words <- function(words) {
  last <- length(words)
  if (last > 1 && any(grepl(" and ", words, fixed = TRUE))) {
    paste0(toString(words[-last]), ", and ", words[last])
  } else {
    c(first_few(words, Inf), "none")[1]
  }
}

# One opening serves all the covariates that have it.
joined_words <- function(words) {
  openings <- c(
    "an effect of" = "effects of",
    "a curved effect of" = "curved effects of",
    "an interaction of" = "interactions of",
    "a dispersion that changes with" = "a dispersion that changes with"
  )
  openings[["a change with time in the effect of"]] <-
    "changes with time in the effects of"
  for (opening in names(openings)) {
    alike <- which(startsWith(words, opening))
    if (length(alike) > 1) {
      subjects <- substring(words[alike], nchar(opening) + 2)
      words[alike[1]] <- paste(openings[[opening]], first_few(subjects, Inf))
      words <- words[-alike[-1]]
    }
  }
  words
}

law_words <- function(law) {
  shapes <- c("skewed or heavy-tailed", "flat-topped")
  sprintf("%s random effects", shapes[1 + law$is_flat])
}

candidate_words <- function(feature) {
  if (feature$kind != "family") {
    return(utils::tail(feature$words, 1))
  }
  paste0(
    "the ",
    feature$name,
    " family",
    if (isTRUE(feature$row_effect)) " with a random effect for each row",
    if (feature$logged) " on the log scale"
  )
}

# What the rivals of this part cannot describe.
untried_features <- function(part, rival) {
  covariates <- rival_covariates(part)
  widths <- vapply(
    covariates,
    function(x) if (x$numeric) 1 else x$levels - 1,
    0
  )
  words <- vapply(covariates, `[[`, "", "words")
  too_wide <- widths >= most_columns
  pairs <- upper.tri(diag(length(widths))) &
    tcrossprod(widths * !too_wide) > most_columns
  is_repeated <- anyDuplicated(part$arrays$clusters)
  changing <- is_repeated &&
    length(within_covariates(covariates, part$arrays)) > 0
  has_slopes <- !is.null(kind_of(part)$slope_family(part$arrays)) &&
    length(features_of(rival$features, "censoring")) == 0
  c(
    if (changing && !has_slopes) "random slopes",
    if (has_random_slopes(rival)) {
      "skewed or heavy-tailed errors beside random slopes"
    },
    sprintf("%s, which could not be fitted", rival$unfitted),
    sprintf("slopes or dispersions that differ by %s", words[too_wide]),
    sprintf(
      "an interaction of %s with %s",
      words[row(pairs)[pairs]],
      words[col(pairs)[pairs]]
    )
  )
}
