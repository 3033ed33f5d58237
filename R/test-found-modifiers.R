# Effects that change with a measured variable, as a finding of emtest().

# Where the supported variant has a product with a varying term, the test of
# effect_modifiers() says whether that is more than chance. It takes the model's
# other covariates as markers, and the variant's other features as given. The
# result has a row for each pair that passes, and is NULL if none does.
found_modifiers <- function(climb, level, seed) {
  features <- climb$supported$features
  products <- Filter(function(feature) !is.null(feature$pair), features)
  if (length(products) == 0) {
    return(NULL)
  }
  part <- only_part(climb$base$design)
  others <- features[!names(features) %in% names(products)]
  design <- unless_unfit(
    derived_design(climb$base$design, variant_changes(part, others, NULL))
  )
  if (is.null(design)) {
    return(NULL)
  }
  covariates <- rival_covariates(part)
  keys <- vapply(covariates, `[[`, "", "key")
  names(covariates) <- keys
  set <- part$spec$outcome
  terms <- varying_terms(set)
  all_inputs <- term_inputs(set$terms)
  pairs <- lapply(products, `[[`, "pair")
  found <- list()
  for (term in terms) {
    inputs <- all_inputs[[term]]
    partners <- unlist(lapply(pairs, function(pair) {
      if (length(inputs) == 1 && inputs %in% pair) setdiff(pair, inputs)
    }))
    if (length(partners) == 0) {
      next
    }
    label <- labels(set$terms)[term]
    markers <- modifiers_of(
      design,
      climb$base$control,
      label,
      covariates[!keys %in% inputs],
      c(seed[1], 2^31 + (seed[2] - term) %% 2^31)
    )
    # The rival could have taken a product with any varying term.
    p_values <- pmin(length(terms) * markers$p.adjusted, 1)
    passes <- markers$marker %in% partners & p_values <= level
    if (any(passes)) {
      found <- c(
        found,
        list(data.frame(
          term = label,
          marker = markers$marker[passes],
          p.adjusted = p_values[passes]
        ))
      )
      # Of two varying terms, one telling of their product is enough.
      is_told <- function(pair) all(pair %in% c(inputs, markers$marker[passes]))
      pairs <- Filter(function(x) !(inputs %in% x && is_told(x)), pairs)
    }
  }
  bind_tables(found)
}

modifiers_of <- function(design, control, label, covariates, seed) {
  set <- only_part(design)$spec$outcome
  values <- lapply(covariates, function(covariate) {
    if (covariate$numeric) covariate$values else factor(covariate$values)
  })
  treated <- kept_terms(set) == match(label, labels(set$terms))
  unless_unfit(test_modifiers(design, control, treated, values, seed))$markers
}
