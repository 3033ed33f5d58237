# Rows that the verdict sets aside: repeated codes and wild rows. An `aside` has
# their positions in the user's frame as `rows`, any `codes`, and the positions
# of those that are `wild`.

most_rounds_aside <- 3

# More at once are a subgroup or a tail, and are tested as those.
most_wild_rows <- 4

# The least or greatest values of the response, for as long as they are repeated
# and lie apart from the others.
repeated_codes <- function(part) {
  arrays <- part$arrays
  eligible <- kind_of(part)$may_be_code(arrays)
  # Coding schemes use 97, 98 and 99 together, so those count as one value.
  y <- arrays$y
  for (first in c(-7, outer(10^(2:5) - 3, c(1, -1)))) {
    y[y %in% (first + sign(first) * 0:2)] <- first
  }
  codes <- numeric()
  while (any(eligible)) {
    rest <- !y %in% codes
    found <- lapply(c(1, -1), function(sign) {
      sign * detached_top(sign * y[rest], arrays$weights[rest])
    })
    found <- setdiff(unlist(found), y[!eligible])
    if (length(found) == 0) {
      break
    }
    codes <- c(codes, found)
  }
  rows <- which(y %in% codes)
  if (length(rows) > 0) list(rows = rows, codes = sort(unique(arrays$y[rows])))
}

# The greatest value but for any wild ones, if five or more rows have it and a
# wide gap lies below. A floor or a ceiling has values right beside it.
detached_top <- function(y, weights) {
  values <- sort(unique(y), decreasing = TRUE)
  counts <- as.vector(rowsum(weights, match(y, values)))
  at <- match(TRUE, cumsum(counts) > most_wild_rows, nomatch = 1)
  below <- values[-seq_len(at)]
  if (counts[at] < 5 || counts[at] >= sum(counts) / 2 || length(below) < 4) {
    return(numeric())
  }
  marks <- weighted_quantiles(below, counts[-seq_len(at)], c(0.25, 0.75, 0.9))
  wide <- max(
    marks[2] - marks[1],
    below[1] - marks[3],
    3 * stats::median(-diff(below))
  )
  values[at][values[at] - below[1] > wide]
}

# The names of a few rows that no subgroup of the `challenger` could have
# produced. A mixture bends towards such rows, so it is fitted again without
# those that one group explains least. Among 300 rows of a normal response, a
# wild one lies more than six standard deviations out.
wild_rows <- function(challenger) {
  part <- only_part(challenger$design)
  arrays <- part$arrays
  tails_under <- function(design, m) {
    report <- searched_report(design, challenger$control, m, extensible = FALSE)
    sum(arrays$weights) * tail_chances(bare_fit(report, part$spec), arrays)
  }
  tails <- tails_under(challenger$design, 1)
  worst <- order(tails)
  worst <- worst[cumsum(arrays$weights[worst]) <= most_wild_rows]
  others <- if (any(tails[worst] < 0.01)) arrays_without(arrays, worst)
  if (!is.null(others)) {
    others <- with_arrays(challenger$design, others)
    is_far <- tails_under(others, challenger$fit$m) < 1e-7
    # If more rows than these are as far out, they are a tail.
    if (!any(is_far[-worst])) rownames(part$frame)[is_far]
  }
}

# NULL if a coefficient rests on those `rows` alone.
arrays_without <- function(arrays, rows) {
  arrays <- take_rows(arrays, -rows)
  if (!is.null(arrays$clusters)) {
    arrays$clusters <- match(arrays$clusters, unique(arrays$clusters))
  }
  sets <- arrays[c("covariates", "membership", "dispersion_columns", "random")]
  is_whole <- function(columns) qr(columns)$rank == ncol(columns)
  if (all(vapply(without_nulls(sets), is_whole, TRUE))) arrays
}

# The chance of a response at least as far out as each row's, on its side.
tail_chances <- function(fit, arrays) {
  predicted <- predictive(fit, arrays)
  chance <- function(lower, upper) {
    within <- law_probabilities(predicted$laws, lower, upper)
    rowSums(law_chances(predicted) * within)
  }
  bounds <- response_bounds(arrays)
  pmin(
    chance(-Inf, bounds[, 2]),
    chance(bounds[, 1] - is_discrete(fit$spec$family), Inf)
  )
}

# `aside` with the rows of these `names`. NULL if there are none, or too many:
# 3% of all may be wild, and in a small data set a tenth.
with_wild_rows <- function(aside, names, part) {
  if (length(names) == 0) {
    return(NULL)
  }
  aside$wild <- sort(c(aside$wild, match(names, rownames(part$frame))))
  aside$rows <- sort(union(aside$rows, aside$wild))
  weights <- part$arrays$weights
  if (
    sum(weights[aside$wild]) <=
      min(max(most_wild_rows, 0.03 * sum(weights)), sum(weights) / 10)
  ) {
    aside
  }
}

# Which rows were set aside and why, in sentences.
aside_words <- function(aside, part) {
  frame <- part$frame
  wild <- seq_len(nrow(frame)) %in% aside$wild

  coded <- setdiff(aside$rows, aside$wild)
  c(
    if (length(coded) > 0) {
      values <- paste(vapply(aside$codes, format, ""), collapse = " or ")
      filled(
        "`{part$spec$response$name}` is {values} in
         {count_of(length(coded), 'row')}, far from its other values. Such a
         repeated value may be a code, as for a missing measurement."
      )
    },
    if (any(wild)) {
      verb <- if (sum(wild) == 1) "lies" else "lie"
      sentence(paste(name_rows(frame, wild), verb, "far from all the others."))
    }
  )
}

# A challenger that won is asked too: its subgroup can be one wild row, with
# ordinary rows from another level of a factor.
first_wild_rows <- function(contests) {
  for (challenger in without_nulls(lapply(contests, `[[`, "challenger"))) {
    wild <- unless_unfit(wild_rows(challenger))
    if (length(wild) > 0) {
      return(wild)
    }
  }
}
