# How several outcomes depend on each other within a subgroup.
#
# The whole's `spec` gains the `dependence` as it was asked for, and what
# follows from it: the `forms` of the outcomes in the core, the `sources` of any
# links, and the `loadings` of any traits.

joined_design <- function(parts, whole, dependence) {
  dependence <- read_dependence(dependence, parts)
  is_item <- lengths(lapply(parts, item_classes)) > 0
  forms <- ifelse(is_item, "item", "regression")
  forms[dependence$correlated] <- "correlated"
  sources <- link_sources(dependence$links, parts, is_item)
  whole$spec[c("dependence", "forms", "sources", "loadings")] <- list(
    dependence,
    forms,
    sources,
    trait_loadings(dependence, parts, sources)
  )
  list(parts = parts, whole = whole, cache = new.env())
}

read_dependence <- function(dependence, parts) {
  if (rlang::is_string(dependence)) {
    chosen <- check_choice(dependence, "dependence", c("none", "correlated"))
    dependence <- list(correlated = chosen == "correlated")
  }
  if (!is.null(dependence) && !is.list(dependence)) {
    abort_argument("dependence", "\"none\", \"correlated\" or a list")
  }
  entries <- c("correlated", "traits", "skewed", "noise", "links")
  check_names(rlang::names2(dependence), entries)
  read <- list(
    correlated = correlated_names(dependence[["correlated"]] %||% FALSE, parts),
    traits = check_count(dependence[["traits"]] %||% 0, "traits", 0, 2),
    skewed = check_flag(dependence[["skewed"]] %||% FALSE, "skewed"),
    noise = check_flag(dependence[["noise"]] %||% FALSE, "noise"),
    links = unique(lapply(dependence[["links"]], read_link, names(parts)))
  )
  abort_if(
    read$traits + read$noise > 2 || read$skewed && read$traits == 0,
    "argument",
    "{.arg dependence} may have two traits, of which {.field noise} is one, and
     {.field skewed} needs a trait."
  )
  read
}

# The shortest value of `dependence` that means the same.
written_dependence <- function(dependence, parts) {
  if (identical(dependence$correlated, correlatable(parts))) {
    dependence$correlated <- length(dependence$correlated) > 0
  }
  dependence$traits <- as.double(dependence$traits)
  is_used <- function(x) length(x) > 0 && !isFALSE(x) && !identical(x, 0)
  used <- Filter(is_used, dependence)
  if (identical(used, list(correlated = TRUE))) {
    "correlated"
  } else if (length(used) > 0) {
    used
  }
}

correlatable <- function(parts) {
  names(Filter(can_be_correlated, parts))
}

correlated_names <- function(correlated, parts) {
  if (isFALSE(correlated) || length(correlated) == 0) {
    return(character())
  }
  if (!isTRUE(correlated) && !is.character(correlated)) {
    abort_argument("correlated", "TRUE, FALSE, or names of outcomes")
  }
  names <- if (isTRUE(correlated)) correlatable(parts) else correlated
  check_outcome_names(names, names(parts), "correlated")
  abort_if(
    length(unique(names)) < 2 || !all(names %in% correlatable(parts)),
    "argument",
    "Correlations need two or more Gaussian outcomes, each with one row for a
     patient, and without censoring, {.arg dispersion} or a known
     {.arg sigma}.",
    i = "For other outcomes, use {.code dependence = list(traits = 1)}."
  )
  kinds <- vapply(parts[names], function(part) part$spec$family$dispersion, "")
  abort_if(
    length(unique(kinds)) > 1,
    "argument",
    "Correlated outcomes must all have the same {.arg variance}."
  )
  names <- intersect(names(parts), names)
  check_not_collinear(parts[names])
  names
}

check_not_collinear <- function(parts) {
  patients <- Reduce(intersect, lapply(parts, `[[`, "patients"))
  if (length(patients) <= 2 * length(parts)) {
    return(invisible())
  }
  residuals <- side_by_side(parts, function(part) {
    own <- take_rows(part$arrays, match(patients, part$patients))
    stats::.lm.fit(own$covariates, own$y - own$offset)$residuals
  })
  decomposition <- qr(residuals, tol = 1e-6)
  copies <- names(parts)[decomposition$pivot[-seq_len(decomposition$rank)]]
  abort_if(
    length(copies) > 0,
    "collinear",
    "{.var {copies}} follow{?s/} exactly from the other correlated outcomes.",
    i = "Leave out a total, or one of its parts."
  )
}

read_link <- function(pair, names) {
  if (!is.character(pair) || length(unique(pair)) != 2 || length(pair) != 2) {
    abort_argument("links", "a list of pairs of outcomes' names")
  }
  check_outcome_names(pair, names, "links")
  intersect(names, pair)
}

# Whether an outcome is one plain value for each patient.
can_be_source <- function(part) {
  !anyDuplicated(part$patients) &&
    is.null(part$arrays$bounds) &&
    all(part$arrays$trials == 1)
}

# For each item that has links, the further columns that those give it.
link_sources <- function(links, parts, is_item) {
  sources <- list()
  for (pair in links) {
    pair <- pair[order(is_item[pair])]
    abort_if(
      !is_item[[pair[2]]] || !all(vapply(parts[pair], can_be_source, TRUE)),
      "argument",
      "{.var {pair}} cannot be linked.",
      i = "One must be binary or multinomial. Both need one row for each
           patient, and no censoring."
    )
    source <- parts[[pair[1]]]
    column <- function(level = NULL, label = NULL) {
      values <- if (is.null(level)) {
        source$arrays$y
      } else {
        source$arrays$y == level
      }
      term <- paste(c(pair[1], label), collapse = "=")
      list(outcome = pair[1], level = level, centre = mean(values), term = term)
    }
    columns <- if (is_item[[pair[1]]]) {
      labels <- category_labels(source$spec$response)[-1]
      Map(column, seq_along(labels) + 0, labels)
    } else {
      list(column())
    }
    sources[[pair[2]]] <- c(sources[[pair[2]]], columns)
  }
  sources
}

# Each loading has its `trait` and `term`, and moves each own parameter at a
# `position` of an `outcome` by an `amount`.
trait_loadings <- function(dependence, parts, sources) {
  each <- if (dependence$traits > 0) {
    own <- Map(
      part_loadings,
      parts,
      names(parts),
      lengths(sources)[names(parts)]
    )
    do.call(c, unname(own))
  }
  abort_if(
    dependence$traits > 0 && length(each) < 2 * dependence$traits,
    "argument",
    "These outcomes are too few for {dependence$traits} trait{?s}."
  )
  # Two traits can be turned together, so the second has one loading fewer.
  loadings <- lapply(seq_len(dependence$traits), function(trait) {
    lapply(each[seq(trait, length(each))], c, trait = trait)
  })
  c(
    unlist(loadings, recursive = FALSE),
    if (dependence$noise) list(noise_loading(parts, dependence$traits + 1))
  )
}

# A trait shifts an outcome's linear predictor, or each of its random effects.
# Ordered categories move by their ranks, and others each by their own loading.
part_loadings <- function(part, name, links) {
  arrays <- part$arrays
  if (link_has_edge(part$spec$family)) {
    return(NULL)
  }
  moved <- arrays$random %||% matrix(1, length(arrays$y))
  amounts <- qr.coef(qr(arrays$covariates), moved)
  width <- nrow(amounts) + sum(links, na.rm = TRUE)
  logits <- seq_len((item_classes(part) %||% 2) - 1)
  loading <- function(term, column, ranks) {
    steps <- outer(amounts[, column], ranks)
    at <- which(abs(steps) > 1e-10 * max(abs(steps)), arr.ind = TRUE)
    list(
      term = paste(c(name, term), collapse = ":"),
      outcome = rep(name, nrow(at)),
      position = unname(at[, 1] + width * (at[, 2] - 1)),
      amount = steps[at]
    )
  }
  loadings <- if (ncol(moved) > 1) {
    Map(loading, colnames(moved), seq_len(ncol(moved)), 1)
  } else if (length(logits) == 1 || isTRUE(part$spec$response$ordered)) {
    list(loading(NULL, 1, logits))
  } else {
    labels <- part$spec$response$labels[-1]
    Map(loading, labels, 1, lapply(logits, function(k) (logits == k) + 0))
  }
  Filter(function(loading) length(loading$amount) > 0, unname(loadings))
}

noisy_outcomes <- function(parts) {
  names(Filter(x = parts, function(part) {
    family <- part$spec$family
    has_sigma(family) && family$dispersion != "fixed" && !is_time(family)
  }))
}

noise_loading <- function(parts, trait) {
  names <- noisy_outcomes(parts)
  abort_if(
    length(names) == 0,
    "argument",
    "{.field noise} needs an outcome with an estimated {.code sigma}."
  )
  widths <- vapply(parts[names], function(x) ncol(x$arrays$covariates), 0)
  list(
    term = "log(sigma)",
    outcome = names,
    position = unname(widths) + 1,
    amount = rep(1, length(names)),
    trait = trait
  )
}
