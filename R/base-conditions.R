# Messages are cli templates written in this package. A user's names and values
# enter only as interpolated variables, which cli never evaluates.

# `...` has the headline, and then any lines named `x` for a fault and `i` for
# advice.
abort_emtest <- function(cause, ..., parent = NULL, .envir = parent.frame()) {
  cli::cli_abort(
    c(...),
    parent = parent,
    class = c(paste0("emtest_error_", cause), "emtest_error"),
    call = NULL,
    .envir = .envir
  )
}

warn_emtest <- function(cause, ..., .envir = parent.frame()) {
  raise_notes(list(new_note(cause, ..., .envir = .envir)))
}

# A warning held as plain text, so that a result can repeat it when printed.
new_note <- function(cause, ..., .envir = parent.frame()) {
  rlang::local_options(cli.num_colors = 1, cli.width = Inf)
  message <- c(...)
  message[] <- gsub("\n *", " ", message)
  text <- vapply(message, cli::format_inline, "", .envir = .envir)
  list(cause = cause, text = stats::setNames(text, names(message)))
}

# Laid out here, since cli takes longer over a warning than the core over a fit.
raise_notes <- function(notes) {
  width <- min(getOption("cli.condition_width", getOption("width")), 10000)
  for (note in notes) {
    marks <- c(i = "i ", x = "x ")[rlang::names2(note$text)]
    lines <- strwrap(
      paste0(ifelse(is.na(marks), "", marks), note$text),
      width,
      exdent = 2
    )
    warning(warningCondition(
      paste(lines, collapse = "\n"),
      class = c(paste0("emtest_warning_", note$cause), "emtest_warning")
    ))
  }
}

# Gives an error from base R's modelling functions a class and some context.
with_context <- function(cause, message, code, .envir = parent.frame()) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "emtest_error")) {
      stop(error)
    }
    abort_emtest(
      cause,
      message,
      x = "{reason}",
      .envir = rlang::env(.envir, reason = conditionMessage(error))
    )
  })
}

# The value of `code`, or `otherwise(error)` if its model cannot be fitted to
# these data. A bug or a fault of the machine says nothing of the data, and
# stays an error.
unless_unfit <- function(code, otherwise = function(error) NULL) {
  tryCatch(code, emtest_error = function(error) {
    if (inherits(error, c("emtest_error_internal", "emtest_error_threads"))) {
      stop(error)
    }
    otherwise(error)
  })
}

error_headline <- function(error) {
  gsub("\\s+", " ", cli::ansi_strip(error$message))
}

# "row 3" or "rows 3 and 8", by the row names of the user's data.
name_rows <- function(frame, flagged) {
  if (is.matrix(flagged)) {
    flagged <- rowSums(flagged) > 0
  }
  rows <- rownames(frame)[which(flagged)]
  paste(if (length(rows) == 1) "row" else "rows", first_few(rows))
}

note_causes <- function(notes) {
  vapply(notes, `[[`, "", "cause")
}

note_if <- function(condition, cause, ..., .envir = parent.frame()) {
  if (condition) list(new_note(cause, ..., .envir = .envir))
}

# Like note_if(), these make their message only if it is needed.
abort_if <- function(condition, cause, ..., .envir = parent.frame()) {
  if (condition) abort_emtest(cause, ..., .envir = .envir)
}

warn_if <- function(condition, cause, ..., .envir = parent.frame()) {
  if (condition) warn_emtest(cause, ..., .envir = .envir)
}

check_installed <- function(package, user = "This needs") {
  abort_if(
    !rlang::is_installed(package),
    "package",
    "{user} the package {.pkg {package}}."
  )
}

notes_with <- function(notes, causes) {
  Filter(function(note) note$cause %in% causes, notes)
}

notes_without <- function(notes, causes) {
  Filter(function(note) !note$cause %in% causes, notes)
}
