# Runs a study: data sets in batches, each saved as it arrives.

batch_size <- 25

# A data frame with a row for each data set, method, m0 and C.
run_study <- function(job, datasets, checkpoint) {
  # Drawn data set by data set, so that a longer study begins like a shorter
  # one.
  seeds <- matrix(
    with_fixed_seed(
      job$seed,
      sample.int(.Machine$integer.max, datasets * length(job$n), TRUE)
    ),
    length(job$n)
  )
  batches <- split(seq_len(datasets), (seq_len(datasets) - 1) %/% batch_size)
  tasks <- do.call(
    c,
    lapply(unname(batches), function(batch) {
      lapply(seq_along(job$n), function(size) {
        list(n = job$n[size], dataset = batch, seeds = seeds[size, batch])
      })
    })
  )

  files <- checkpoint_files(checkpoint, job, tasks)
  results <- if (is.null(files)) {
    vector("list", length(tasks))
  } else {
    lapply(files, read_saved)
  }
  pending <- which(vapply(results, is.null, TRUE))
  if (job$control$progress) {
    bar <- cli::cli_progress_bar(
      "Batches of data sets",
      total = length(pending)
    )
  }
  results[pending] <- distribute_tasks(
    tasks[pending],
    run_batch,
    job,
    function(index, result) {
      if (!is.null(files)) {
        save_whole(result, files[pending[index]])
      }
      if (job$control$progress) {
        cli::cli_progress_update(id = bar)
      }
      TRUE
    }
  )
  results <- bind_tables(results)
  if (all(is.na(results$statistic))) {
    refusal <- rlang::catch_cnd(run_batch(job, tasks[[1]]), "emtest_refusal")
    warn_emtest(
      "all_refused",
      "No data set could be tested.",
      x = "{error_headline(refusal$error)}"
    )
  }
  results
}

run_batch <- function(job, task) {
  job$control$progress <- FALSE
  # A task must not hand its bootstraps on to the plan that it runs under.
  rlang::local_options(emtest.spread_after = Inf)
  analyse <- function(dataset, seed) {
    rows <- with_fixed_seed(
      seed,
      analyse_data(job, draw_data(job$scenario, task$n))
    )
    with_labels(rows, n = task$n, dataset = dataset)
  }
  bind_tables(Map(analyse, task$dataset, task$seeds))
}

# Bad luck with one data set is a result. A mistake in the call is an error.
unless_refused <- function(code) {
  mistakes <- paste0(
    "emtest_error_",
    c("argument", "formula", "family", "method", "variable")
  )
  unless_unfit(code, function(error) {
    if (inherits(error, mistakes)) {
      stop(error)
    }
    rlang::signal("", "emtest_refusal", error = error)
    NULL
  })
}

analyse_data <- function(job, data) {
  extras <- lapply(c(id = job$scenario$id), as.name)
  force(data)
  seed <- draw_seed()
  design <- unless_refused(suppressWarnings(
    design_for(c(job$analysis, list(data = data)), extras),
    classes = "emtest_warning"
  ))
  # The published method has its own fits and statistic, which the others share.
  by_statistic <- split(job$method, job$method == "published")
  rows <- lapply(by_statistic, function(methods) {
    analyse_design(job, design, methods, seed)
  })
  bind_tables(c(
    rows,
    if (job$rivals) list(robust_rows(job, design, bind_tables(rows), seed)),
    if (job$select) list(criteria_choices(job, design))
  ))
}

# The bootstrap's rows again, with the least level at which it or the second
# look rejects, and the rival test does too.
robust_rows <- function(job, design, rows, seed) {
  rows <- rows[rows$method == "bootstrap", ]
  rows$method <- "rivals"
  level <- max(job$level)
  control <- replace(
    job$control,
    "stop_after",
    settling_count(job$control, level)
  )
  # A study has several levels, so no test can stop at one decision.
  attr(control, "chosen") <- TRUE
  is_below_stop <- function(p_value) {
    isTRUE(p_value < control$stop_after / control$replicates)
  }
  base <- list(design = design, control = control)
  look <- if (!is.null(design)) second_look(base, level, seed, 0)
  for (row in which(!rejects(rows$p.value, min(job$level)))) {
    second <- if (!is.null(look)) test_of(look, rows$m0[row])
    if (is_below_stop(utils::tail(second$p.value, 1))) {
      rows$p.value[row] <- min(
        rows$p.value[row],
        utils::tail(second$p.value, 1)
      )
    }
  }
  contest <- NULL
  for (row in which(rejects(rows$p.value, level))) {
    m0 <- rows$m0[row]
    follows <- identical(contest$m0 + 1L, m0) &&
      withstands(contest$p.value, level)
    contest <- run_contest(base, m0, seed, if (follows) contest$challenger)
    rows$p.value[row] <- if (is_below_stop(contest$p.value)) {
      max(rows$p.value[row], contest$p.value)
    } else {
      1
    }
  }
  rows
}

# Once this many replicates reach the statistic, no level up to `level` rejects.
settling_count <- function(control, level) {
  max(1, floor(level * (control$replicates + 1) + 1e-9))
}

analyse_design <- function(job, design, methods, seed) {
  defaults <- if (!is.null(design)) {
    resolve_control(job$control, design, methods[1])
  }
  reports <- list()
  orders <- sort(union(job$m0, if (job$select) seq_len(job$scenario$m)))
  bind_tables(lapply(orders, function(m0) {
    control <- defaults
    control$C <- job$C %||% default_strength(defaults$C %||% NA_real_, m0)
    observed <- if (!is.null(design)) {
      unless_refused({
        lapply(sub("warp", "bootstrap", methods), check_method, design = design)
        check_capacity(design, m0, testing = TRUE)
        reports <<- grow_reports(design, control, reports, m0)
        observe(design, control, reports[[m0]])
      })
    }
    bind_tables(lapply(methods, function(method) {
      values <- if (!is.null(observed)) {
        unless_refused(study_values(
          design,
          control,
          method,
          observed,
          seed,
          max(job$level)
        ))
      }
      result_rows(method, m0, seq_along(control$C), control$C, values)
    }))
  }))
}

# `setting` is the position of C among those compared.
result_rows <- function(method, m0, setting, strength, values) {
  missing <- list(
    statistic = NA_real_,
    p.value = NA_real_,
    replicate = NA_real_
  )
  rows <- c(
    list(method = method, m0 = m0, setting = setting, C = strength),
    utils::modifyList(missing, as.list(values))
  )
  lapply(rows, rep_len, length(setting))
}

# The last iteration's statistic for each C, with its p-value or its replicate.
study_values <- function(design, control, method, observed, seed, level) {
  last <- control$iterations * seq_along(control$C)
  values <- list(statistic = observed$statistics[last])
  if (method == "warp") {
    control$replicates <- 1L
    job <- bootstrap_job(design, control, observed, seed)
    replicate <- run_replicates(job)[last, 1]
    return(c(
      values,
      list(replicate = replace(replicate, is.na(replicate), Inf))
    ))
  }
  control$stop_after <- if (length(last) == 1) {
    settling_count(control, level)
  } else {
    control$replicates + 1
  }
  p_value <- calibrate(design, control, method, observed, seed)$p.value[last]
  stopped <- method == "bootstrap" &
    p_value >= control$stop_after / control$replicates
  c(values, list(p.value = replace(p_value, stopped, 1)))
}

# Rows whose `statistic` is the number of subgroups that AIC and BIC choose.
criteria_choices <- function(job, design) {
  most <- job$scenario$m + 1
  choices <- if (!is.null(design)) {
    unless_refused({
      reports <- grow_reports(
        design,
        resolve_control(job$control, design),
        list(),
        most
      )
      deviance <- -2 * vapply(reports, `[[`, 0, "loglik")
      counts <- parameter_count(design, seq_len(most))
      penalties <- c(2, log(unit_count(design$whole$arrays)))
      list(
        statistic = vapply(
          penalties,
          function(k) which.min(deviance + k * counts),
          0
        )
      )
    })
  }
  result_rows(c("AIC", "BIC"), NA_integer_, c(1L, 1L), NA_real_, choices)
}
