# Checks the shape of R/ that CONTRIBUTING.md describes. `make lint` runs it.

# A file may use its own layer and those before it. Of the last four, the users,
# each may use only the plots' helpers.
layers <- c(
  "base",
  "options",
  "response",
  "design",
  "core",
  "fit",
  "test",
  "method",
  "plot",
  "study",
  "cv",
  "interop"
)
largest_circle <- 4

# Code that may stand only in the files whose names match.
confined <- list(
  list(
    what = "asks what kind of response it has",
    code = "(\\$support|response\\$form|has_spline|_response_kind)\\b",
    files = "^(response-.*|options-family)[.]R$"
  ),
  list(
    what = "looks at the call stack",
    code = "\\b(sys[.](call|frame|function|nframe|parent)s?|trace_back)\\(",
    files = "^method-callers[.]R$"
  )
)

# The names that some code takes from outside itself. A generic that is called
# on a fit stands for its method.
names_used <- function(code) {
  methods <- function(call) {
    if (is.call(call)) {
      is_on_fit <- is.name(call[[1]]) &&
        length(call) > 1 &&
        deparse1(call[[2]]) %in% c("fit", "object", "test")
      c(
        if (is_on_fit) paste0(call[[1]], ".glmmix"),
        unlist(lapply(as.list(call), methods))
      )
    }
  }
  body <- as.call(c(
    as.name("{"),
    lapply(code, function(line) {
      if (is.null(name_defined(line))) line else line[[3]]
    })
  ))
  c(codetools::findGlobals(as.function(list(body))), methods(body))
}

name_defined <- function(line) {
  if (is.call(line) && identical(line[[1]], quote(`<-`))) deparse1(line[[2]])
}

# `code` has the parsed files by name. The result has a row for each name that
# one file takes from another.
uses_between <- function(code) {
  defined <- lapply(code, function(lines) unlist(lapply(lines, name_defined)))
  home <- stats::setNames(rep(names(code), lengths(defined)), unlist(defined))
  uses <- lapply(names(code), function(file) {
    name <- intersect(names_used(code[[file]]), names(home)[home != file])
    data.frame(from = rep(file, length(name)), to = unname(home[name]), name)
  })
  do.call(rbind, uses)
}

# The sets of files that all reach each other.
circles_among <- function(uses, files) {
  reaches <- diag(length(files)) > 0
  reaches[cbind(match(uses$from, files), match(uses$to, files))] <- TRUE
  for (through in seq_along(files)) {
    reaches <- reaches | outer(reaches[, through], reaches[through, ], "&")
  }
  unique(apply(reaches & t(reaches), 1, function(x) files[x], simplify = FALSE))
}

shape_faults <- function(code) {
  files <- names(code)
  layer <- stats::setNames(match(sub("-.*", "", files), layers), files)
  uses <- uses_between(code)
  from <- layer[uses$from]
  to <- layer[uses$to]
  wrong <- uses[which(to > from | to < from & to > match("plot", layers)), ]
  circles <- circles_among(uses, files)
  text <- vapply(code, function(lines) deparse1(as.call(c(c, lines))), "")
  defined <- unlist(lapply(code, lapply, name_defined))
  c(
    sprintf("%s is defined twice", defined[duplicated(defined)]),
    sprintf("%s is in no layer", files[is.na(layer)]),
    sprintf("%s uses %s of %s", wrong$from, wrong$name, wrong$to),
    sprintf(
      "These files use each other in a circle: %s",
      vapply(circles[lengths(circles) > largest_circle], toString, "")
    ),
    unlist(lapply(confined, function(rule) {
      found <- grepl(rule$code, text) & !grepl(rule$files, files)
      sprintf("%s %s", files[found], rule$what)
    }))
  )
}

# A package with one fault of each sort shows that all can be found.
faulty <- lapply(
  X = c(
    `stray.R` = "one <- 1; one <- 2",
    `base-a.R` = "a <- function(fit) coef(fit)",
    `method-b.R` = "coef.glmmix <- function(x) c1(sys.frames())",
    `method-c.R` = "c1 <- function(x) d(x$support)",
    `method-d.R` = "d <- function(x) e(x)",
    `method-e.R` = "e <- function(x) a(x)"
  ),
  function(text) as.list(str2expression(text))
)
stopifnot(length(shape_faults(faulty)) == 6)

files <- list.files("R")
code <- lapply(stats::setNames(nm = files), function(file) {
  as.list(parse(file.path("R", file), keep.source = FALSE))
})
faults <- shape_faults(code)
writeLines(faults)
cat(
  length(faults),
  "faults in the layers of",
  length(files),
  "files; the largest circle has",
  paste0(max(lengths(circles_among(uses_between(code), files))), "\n")
)
quit(status = as.integer(length(faults) > 0))
