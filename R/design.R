# From a call to a checked design.
#
# A design has a model `frame`, a `spec` that says how any frame becomes
# numbers, and those numbers as `arrays`. A fit keeps the first two.

design_arguments <- c(
  "formula",
  "family",
  "sigma",
  "variance",
  "membership",
  "na.action",
  "contrasts"
)

# `caller` holds `data` and those arguments, as the frame of glmmix() does.
# `call` holds the unevaluated ones.
new_design <- function(call, caller) {
  arguments <- lapply(
    stats::setNames(nm = c("data", design_arguments)),
    function(name) {
      if (!rlang::is_missing(caller[[name]])) caller[[name]]
    }
  )
  data <- check_data(arguments$data)
  family <- resolve_family(
    arguments$family,
    arguments$sigma,
    arguments$variance
  )
  extras <- as.list(call)[intersect(
    c("subset", "weights", "offset", "id"),
    names(call)
  )]
  reserved <- c(
    unlist(lapply(extras[names(extras) != "subset"], all.vars)),
    all.vars(if (is.language(arguments$membership)) arguments$membership)
  )
  model <- read_formula(arguments$formula, data, reserved)
  env <- environment(model$terms)
  membership <- read_membership(arguments$membership, model$formula[[2]], env)

  frame <- evaluate_frame(model$terms, membership, data, extras)
  data_rows <- attr(frame, "data_rows")
  na_action <- with_context(
    "argument",
    "{.arg na.action} must be a function.",
    match.fun(arguments$na.action %||% getOption("na.action", "na.omit"))
  )
  frame <- drop_empty_rows(frame, na_action)
  check_finite(frame)

  extras$subset <- NULL
  expressions <- c(list(model$formula, membership), extras)
  frame <- with_inputs(frame, expressions, data, env, data_rows)
  columns <- column_names(expressions, env, data, data_rows)
  small_env <- small_environment(expressions, env, columns)
  check_contrasts(arguments$contrasts, frame)
  environment(attr(frame, "terms")) <- small_env
  environment(model$formula) <- small_env
  spec <- list(
    formula = model$formula,
    columns = columns,
    local_data = if (!identical(env, globalenv())) {
      named_in(list(call$data), all.vars)
    },
    family = family,
    response = describe_response(frame, family),
    outcome = describe_part(model$terms, frame, arguments$contrasts),
    membership = describe_part(
      membership %||% stats::terms(~1),
      frame,
      arguments$contrasts
    ),
    extras = lapply(Filter(Negate(is.null), extras), function(extra) {
      # A vector spliced into the call belongs to the fitted rows alone.
      if (is.language(extra)) extra else numeric()
    })
  )
  design_from_frame(spec, frame, model$varies)
}

check_contrasts <- function(contrasts, frame) {
  if (
    !is.null(contrasts) &&
      !(is.list(contrasts) && all(rlang::names2(contrasts) %in% names(frame)))
  ) {
    abort_argument("contrasts", "a list named by covariates of the model")
  }
}

# Contrasts of the user's own are kept as matrices, which a new process can use.
portable_contrasts <- function(contrasts, levels) {
  for (name in names(contrasts)) {
    contrast <- contrasts[[name]]
    if (
      is.character(contrast) &&
        !exists(contrast, asNamespace("stats"), inherits = FALSE)
    ) {
      contrasts[[name]] <- match.fun(contrast)(
        levels[[name]] %||% c(FALSE, TRUE)
      )
    }
  }
  contrasts
}

# One formula part's terms, with the frame's bases, levels and contrasts.
describe_part <- function(terms, frame, contrasts) {
  whole <- attr(frame, "terms")
  variables <- function(terms) as.character(attr(terms, "variables"))[-1]
  positions <- match(variables(terms), variables(whole))
  attr(terms, "predvars") <- attr(whole, "predvars")[c(1, positions + 1)]
  terms <- structure(terms, dataClasses = attr(whole, "dataClasses")[positions])
  environment(terms) <- environment(whole)

  columns <- frame[setdiff(positions, 1)]
  factors <- attr(terms, "factors")
  used <- positions[if (length(factors) > 0) rowSums(factors) > 0 else FALSE]
  bare <- vapply(as.list(attr(whole, "variables"))[used + 1], is.name, TRUE)
  check_text_numbers(frame[used[bare]])
  categorical <- Filter(function(x) is.factor(x) || is.character(x), columns)
  list(
    terms = terms,
    levels = lapply(categorical, function(x) levels(as.factor(x))),
    covariates = names(frame)[used],
    contrasts = contrasts[intersect(names(contrasts), names(columns))]
  )
}

# All columns of one part, as glm() would make them.
part_matrix <- function(part, frame) {
  if (length(attr(part$terms, "variables")) == 1) {
    # The usual membership part, for which model.matrix() would be slow.
    intercept <- matrix(1, nrow(frame), 1, dimnames = list(NULL, "(Intercept)"))
    return(structure(intercept, assign = 0L))
  }
  for (name in names(part$levels)) {
    if (length(part$levels[[name]]) == 1) {
      # A factor with one level has no contrasts: it is a constant.
      frame[[name]] <- ifelse(is.na(frame[[name]]), NA_real_, 1)
    }
  }
  with_context(
    "variable",
    "The columns of the model cannot be built.",
    stats::model.matrix(
      stats::delete.response(part$terms),
      frame,
      if (length(part$contrasts) > 0) part$contrasts
    )
  )
}

design_from_frame <- function(spec, frame, varies) {
  response <- read_response(frame, spec$response, spec$family)
  check_response_varies(response, spec$response)
  raise_notes(grouping_notes(spec$outcome, varies, nrow(frame)))
  check_level_count(c(spec$outcome$levels, spec$membership$levels))

  matrices <- list()
  for (part in c("outcome", "membership")) {
    columns <- part_matrix(spec[[part]], frame)
    assign <- attr(columns, "assign")
    varying <- if (part == "outcome") varies[assign + 1] else assign >= 0
    spec[[part]]$contrasts <- portable_contrasts(
      attr(columns, "contrasts"),
      spec[[part]]$levels
    )
    spec[[part]]$columns <- describe_columns(columns, varying, response$weights)
    matrices[[part]] <- columns
  }
  outcome <- spec$outcome$columns
  if (!any(outcome$varying & !outcome$aliased)) {
    abort_emtest(
      "formula",
      c(
        "Nothing is left to vary between subgroups.",
        x = "{.var {outcome$name[outcome$varying]}} {?is/are} constant."
      )
    )
  }
  arrays <- c(covariate_arrays(spec, frame, matrices), response)
  check_clusters(arrays, frame, spec)
  list(spec = spec, frame = frame, arrays = arrays)
}

# The name and role of each column.
describe_columns <- function(columns, varying, weights) {
  check_parameter_count(ncol(columns))
  list(
    name = colnames(columns),
    term = attr(columns, "assign"),
    varying = varying,
    aliased = aliased_columns(columns, varying, weights)
  )
}

# Of columns that depend on each other, the intercept is kept first and varying
# ones next.
aliased_columns <- function(columns, varying, weights) {
  if (identical(attr(columns, "assign"), 0L)) {
    return(FALSE)
  }
  if (!is.finite(sum(columns))) {
    check_finite(as.data.frame(columns))
  }
  factor <- core_value(core_triangular_factor(list(
    columns = columns,
    weights = weights
  )))
  size <- apply(abs(factor), 2, max)
  tiny <- colnames(columns)[size > 0 & size < 1 / largest_value]
  if (length(tiny) > 0 || !all(is.finite(size))) {
    abort_emtest(
      "variable",
      c(
        "The scale of {.var {c(tiny, colnames(columns)[!is.finite(size)])}} is
         too extreme to compute with.",
        i = "Rescale it."
      )
    )
  }
  priority <- order(attr(columns, "assign") != 0, !varying)
  decomposition <- qr(factor[, priority, drop = FALSE], tol = 1e-9)
  independent <- priority[decomposition$pivot[seq_len(decomposition$rank)]]
  !seq_along(varying) %in% independent
}

# The positions of the columns that the core sees, the varying ones first.
kept_columns <- function(columns) {
  c(
    which(columns$varying & !columns$aliased),
    which(!columns$varying & !columns$aliased)
  )
}

kept_matrix <- function(part, frame, columns = NULL) {
  columns <- columns %||% part_matrix(part, frame)
  kept <- kept_columns(part$columns)
  if (identical(kept, seq_len(ncol(columns)))) {
    columns
  } else {
    columns[, kept, drop = FALSE]
  }
}

covariate_arrays <- function(spec, frame, matrices = NULL) {
  columns <- spec$outcome$columns
  offset <- with_context(
    "variable",
    "The offset cannot be read.",
    stats::model.offset(frame)
  )
  id <- frame[["(id)"]]
  if (NCOL(offset) != 1 || NCOL(id) != 1) {
    abort_emtest(
      "variable",
      "{.arg offset} and {.arg id} must be single columns."
    )
  }
  list(
    covariates = kept_matrix(spec$outcome, frame, matrices$outcome),
    varying = sum(columns$varying & !columns$aliased),
    membership = kept_matrix(spec$membership, frame, matrices$membership),
    offset = as.double(offset %||% numeric(nrow(frame))),
    clusters = if (!is.null(id)) match(id, unique(id)),
    levels = varying_levels(spec$outcome, frame)
  )
}

# The level of each row in every categorical covariate of a varying term. The
# search uses them to leave a kind of local maximum.
varying_levels <- function(part, frame, most = 30) {
  terms <- setdiff(part$columns$term[part$columns$varying], 0)
  if (length(terms) == 0) {
    return(NULL)
  }
  factors <- attr(part$terms, "factors")
  varying <- rowSums(factors[rowSums(factors) > 0, terms, drop = FALSE]) > 0
  levels <- lapply(frame[part$covariates[varying]], function(column) {
    if (is_categorical(column)) {
      match(column, sort(unique(column)), nomatch = 1L)
    }
  })
  do.call(
    cbind,
    unname(Filter(function(level) max(level, 0) %in% 2:most, levels))
  )
}

is_categorical <- function(column) {
  is.factor(column) ||
    is.character(column) ||
    is.null(dim(column)) &&
      length(unique(utils::head(column, 50))) <= 2 &&
      length(unique(column)) == 2
}

# The design of a fit, rebuilt from what it stores.
design_of <- function(fit) {
  spec <- fit$spec
  arrays <- c(
    covariate_arrays(spec, fit$model),
    read_response(fit$model, spec$response, spec$family)
  )
  list(spec = spec, frame = fit$model, arrays = arrays)
}

# Independent units are ids if there are any, and otherwise rows.
unit_count <- function(arrays) {
  if (is.null(arrays$clusters)) sum(arrays$weights) else max(arrays$clusters)
}

check_clusters <- function(arrays, frame, spec) {
  if (is.null(arrays$clusters)) {
    return(invisible())
  }
  abort_rows(
    "variable",
    frame,
    "(id)",
    frame[["(id)"]] %in% "",
    "is blank",
    c(
      i = "Give those rows their ids, or set them to {.code NA}."
    )
  )
  first_row <- match(arrays$clusters, arrays$clusters)
  for (name in spec$membership$covariates) {
    values <- as.matrix(unclass(frame[[name]]))
    first <- values[first_row, , drop = FALSE]
    # Bases such as poly() give equal values slightly different columns.
    changed <- if (is.double(values)) {
      abs(values - first) > 1e-8 * diff(range(values))
    } else {
      values != first
    }
    ids <- unique(frame[["(id)"]][rowSums(changed) > 0])
    if (length(ids) > 0) {
      abort_emtest(
        "membership",
        c(
          "The membership covariate {.var {name}} changes within id
         {first_few(ids, quote = TRUE)}.",
          i = "An id has one subgroup, so use one value for each, such as the
             first."
        )
      )
    }
  }
}
