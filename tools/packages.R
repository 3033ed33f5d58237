# Lists or installs the packages that are missing, or older than DESCRIPTION
# asks. tools/setup.sh calls it with an action, fields and further packages.

arguments <- commandArgs(trailingOnly = TRUE)
fields <- read.dcf("DESCRIPTION", strsplit(arguments[2], ",")[[1]])
entries <- c(trimws(unlist(strsplit(fields, ","))), arguments[-(1:2)])
packages <- sub("[ (].*", "", entries)
versions <- ifelse(
  grepl(">=", entries),
  sub(".*>= *(.*)\\)", "\\1", entries),
  "0.0"
)

missing <- function() {
  present <- function(package, version) {
    nzchar(system.file(package = package)) && packageVersion(package) >= version
  }
  packages[!mapply(present, packages, versions)]
}

if (arguments[1] == "list") {
  writeLines(missing())
} else if (length(missing()) > 0) {
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
  install.packages(missing(), repos = repos)
  if (length(missing()) > 0) {
    stop("These packages could not be installed: ", toString(missing()))
  }
}
