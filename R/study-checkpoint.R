# The files in which a study saves its batches.

settings_file <- function(checkpoint) {
  file.path(checkpoint, "emtest-study.rds")
}

saved_settings <- function(checkpoint) {
  if (is.null(checkpoint)) {
    return(NULL)
  }
  if (!rlang::is_string(checkpoint) || !nzchar(checkpoint)) {
    abort_argument("checkpoint", "the path of a directory")
  }
  read_saved(settings_file(checkpoint))
}

# NULL for a file that is absent or damaged: its batch simply runs again.
read_saved <- function(file) {
  if (file.exists(file)) {
    tryCatch(suppressWarnings(readRDS(file)), error = function(error) NULL)
  }
}

# Renaming is atomic, so a kill cannot leave half a file.
save_whole <- function(value, file) {
  partial <- paste0(file, ".", Sys.getpid(), ".partial")
  with_context(
    "checkpoint",
    "{.file {file}} cannot be written.",
    suppressWarnings({
      saveRDS(value, partial)
      stopifnot(file.rename(partial, file))
    })
  )
}

# One file for each task, after checking that the directory is this study's.
checkpoint_files <- function(checkpoint, job, tasks) {
  if (is.null(checkpoint)) {
    return(NULL)
  }
  settings <- study_settings(job)
  saved <- saved_settings(checkpoint)
  if (is.null(saved)) {
    dir.create(checkpoint, showWarnings = FALSE, recursive = TRUE)
    save_whole(settings, settings_file(checkpoint))
  } else if (!isTRUE(all.equal(saved, settings))) {
    same <- mapply(
      function(a, b) isTRUE(all.equal(a, b)),
      saved[names(settings)],
      settings
    )
    abort_emtest(
      "checkpoint",
      "{.file {checkpoint}} holds another study, which differs in
       {names(settings)[!same]}.",
      i = "Use a new directory, or delete that one."
    )
  }
  # The prefix keeps out the batches of a study whose settings file was lost.
  prefix <- substr(
    rlang::hash(deparse(settings[c("seed", "n", "m0", "method", "C")])),
    1,
    8
  )
  names <- vapply(
    tasks,
    function(task) paste(c(task$n, range(task$dataset)), collapse = "-"),
    ""
  )
  file.path(checkpoint, paste0(prefix, "-n", names, ".rds"))
}

# All that the results depend on. Functions cannot be compared across
# processes, so one data set stands for the scenario's.
study_settings <- function(job) {
  analysis <- job$analysis
  written <- function(value) {
    if (inherits(value, "family")) {
      identify_family(value)
    } else if (is.language(value)) {
      deparse1(value)
    } else if (is.vector(value, "list")) {
      lapply(value, written)
    } else {
      value
    }
  }
  if (!is.vector(analysis$family, "list")) {
    analysis$family <- identify_family(analysis$family)
  }
  c(
    job[c("seed", "n", "m0", "level", "method", "C", "select", "rivals")],
    list(
      version = as.character(utils::packageVersion("emtest")),
      scenario = list(
        job$scenario[c("varying", "shared", "dispersion")],
        with_fixed_seed(job$seed, draw_data(job$scenario, job$n[1]))
      ),
      analysis = written(analysis),
      options = job$control[setdiff(
        names(job$control),
        c("threads", "progress")
      )]
    )
  )
}
