# Run by tools/release.sh on its copy of the package. Lists the vendored crates
# in inst/COPYRIGHTS, and empties those that no installation compiles.

manifest <- "--manifest-path=src/rust/Cargo.toml"
targets <- c(
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
  "x86_64-pc-windows-gnu"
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
  authors <- field("authors")
  paste0(
    crate,
    ": ",
    field("license"),
    if (!is.na(authors) && nzchar(authors)) paste0("\n  ", authors)
  )
}

writeLines(
  con = "inst/COPYRIGHTS",
  c(
    "The source tarball holds these Rust crates in src/rust/vendor.tar.xz,",
    "with the licence files that they ship. Their licences and authors:",
    "",
    unlist(lapply(list.dirs("src/rust/vendor", recursive = FALSE), describe))
  )
)
