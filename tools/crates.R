# Run by tools/release.sh on its copy of the package. Lists the vendored crates
# in inst/COPYRIGHTS, and empties those that no installation compiles.

manifest <- "--manifest-path=src/rust/Cargo.toml"
targets <- c(
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
  "x86_64-pc-windows-gnu",
  "aarch64-pc-windows-gnullvm"
)
tree <- system2(
  "cargo",
  stdout = TRUE,
  c(
    "tree",
    manifest,
    "--locked",
    "--edges=normal,build",
    "--prefix=none",
    paste0("--target=", targets)
  )
)
used <- unique(sub("^(\\S+) v(\\S+).*", "\\1 \\2", tree))

describe <- function(directory) {
  text <- paste(readLines(file.path(directory, "Cargo.toml")), collapse = "\n")
  field <- function(name) {
    pattern <- paste0("\n", name, " = (\\[[^]]*\\]|\"[^\"]*\")")
    value <- regmatches(text, regexec(pattern, text))[[1]][2]
    trimws(gsub("\\s+", " ", gsub(" ?<[^>]*>|[][\"]|,\\s*\\]", "", value)))
  }
  crate <- paste(field("name"), field("version"))
  if (!crate %in% used) {
    # Cargo still wants the manifest of every crate in the lock file.
    keep <- c("Cargo.toml", ".cargo-checksum.json")
    files <- list.files(directory, all.files = TRUE, no.. = TRUE)
    unlink(file.path(directory, setdiff(files, keep)), recursive = TRUE)
    dir.create(file.path(directory, "src"))
    file.create(file.path(directory, "src", "lib.rs"))
    return(NULL)
  }
  licences <- list.files(
    directory,
    "^(licen[cs]e|copying|unlicense)",
    ignore.case = TRUE,
    full.names = TRUE
  )
  authors <- field("authors")
  if (is.na(authors) || !nzchar(authors)) {
    authors <- paste("The developers of", field("name"))
  }
  if (length(licences) == 0) {
    if (!grepl("^MIT( OR |/|$)| OR MIT$|/MIT$", field("license"))) {
      stop(crate, " has no licence text, and is not under the MIT licence.")
    }
    writeLines(mit_text(authors), file.path(directory, "LICENSE-MIT"))
  }
  notices <- grep(
    "^\\s*Copyright (\\([cC]\\) *)?[0-9A-Z]",
    unlist(lapply(licences[!dir.exists(licences)], readLines, warn = FALSE)),
    value = TRUE
  )
  source <- field("repository")
  paste(
    c(
      paste0(crate, ": ", field("license")),
      authors,
      unique(trimws(notices[!grepl("Copyright (License|Holder)", notices)])),
      if (!is.na(source)) source
    ),
    collapse = "\n  "
  )
}

# Some crates name the MIT licence and leave out its text, which must go with
# every copy. R has that text.
mit_text <- function(holders) {
  text <- readLines(file.path(R.home("share"), "licenses", "MIT"))
  start <- grep("^Permission is hereby granted", text)
  c(paste("Copyright (c)", holders), "", text[start:length(text)])
}

writeLines(
  con = "inst/COPYRIGHTS",
  c(
    "The source tarball holds these Rust crates in src/rust/vendor.tar.xz,",
    "each with the text of its licence. Their licences, authors and sources:",
    "",
    unlist(lapply(list.dirs("src/rust/vendor", recursive = FALSE), describe))
  )
)
