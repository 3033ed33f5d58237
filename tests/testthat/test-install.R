# configure and the build script, with scripts that stand in for R and Rust.

skip_on_cran()
skip_on_os("windows")
source_tree <- normalizePath(test_path("..", ".."))
skip_if_not(file.exists(file.path(source_tree, "configure")), "No source tree")

write_script <- function(path, ...) {
  dir.create(dirname(path), FALSE, TRUE)
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
}

# A copy of the scripts, for an R of this `platform`. Rust is in the directory
# `rust`, and has the `targets`. Its cargo writes its options as the library.
local_machine <- function(
  platform = "x86_64-pc-linux-gnu",
  host = "x86_64-unknown-linux-gnu",
  targets = host,
  rust = "home/.cargo/bin",
  version = "1.85.0",
  links = TRUE,
  caller = parent.frame()
) {
  root <- withr::local_tempdir("with space", .local_envir = caller)
  dir.create(file.path(root, "src", "rust"), recursive = TRUE)
  files <- c(
    "configure",
    "configure.win",
    "src/Makevars",
    "src/Makevars.win",
    file.path("src/rust", c("Cargo.toml", "build.sh", "toolchain.sh"))
  )
  file.copy(file.path(source_tree, files), file.path(root, files))
  write_script(file.path(root, "R/bin/Rscript"), paste("printf", platform))
  write_script(
    file.path(root, rust, "rustc"),
    "case $* in",
    paste("--version) echo rustc", version, ";;"),
    paste("-vV) echo host:", host, ";;"),
    paste0("*'--target ", targets, " '*) ;;"),
    "*--target*) exit 1 ;;",
    paste("*) exit", as.integer(!links), ";;"),
    "esac"
  )
  write_script(
    file.path(root, rust, "cargo"),
    paste("[ $1 != --version ] || { echo cargo", version, "; exit; }"),
    "for x; do case $x in --target=*) target=${x#*=} ;; esac; done",
    "mkdir -p rust/target/$target/release && cd rust/target/$target/release",
    "echo $target ${MACOSX_DEPLOYMENT_TARGET:-} >libemtest.a"
  )
  # Only these tools are on the PATH, so that no real Rust is.
  tools <- Sys.which(c(
    "sh",
    "sed",
    "mktemp",
    "rm",
    "cp",
    "mkdir",
    "touch",
    "make"
  ))
  dir.create(file.path(root, "bin"))
  file.symlink(tools, file.path(root, "bin", names(tools)))
  root
}

# What a command prints there, with these further variables.
run_in <- function(root, command, ...) {
  variables <- c(
    PATH = file.path(root, "bin"),
    HOME = file.path(root, "home"),
    R_HOME = file.path(root, "R"),
    ...
  )
  withr::local_dir(root)
  output <- suppressWarnings(system2(
    "env",
    c(
      "-i",
      shQuote(c(paste0(names(variables), "=", variables), "sh", "-c", command))
    ),
    stdout = TRUE,
    stderr = TRUE
  ))
  paste(output, collapse = "\n")
}

built_for <- function(root, ..., make = "make -f Makevars") {
  run_in(root, paste("sh configure && cd src &&", make, "cargo"), ...)
  readLines(file.path(root, "src", "rust", "libemtest.a"))
}

test_that("Rust builds for the platform of R, whatever its own default", {
  targets <- c(
    `x86_64-w64-mingw32` = "x86_64-pc-windows-gnu",
    `aarch64-w64-mingw32` = "aarch64-pc-windows-gnullvm",
    `x86_64-apple-darwin20` = "x86_64-apple-darwin",
    `aarch64-apple-darwin20` = "aarch64-apple-darwin"
  )
  for (platform in names(targets)) {
    root <- local_machine(platform, "other", targets[[platform]])
    make <- paste0("make -f Makevars", if (grepl("mingw", platform)) ".win")
    expect_identical(built_for(root, make = make), targets[[platform]])
  }
  expect_identical(built_for(local_machine()), "x86_64-unknown-linux-gnu")
  conda <- "x86_64-conda-linux-gnu"
  expect_identical(
    built_for(local_machine(targets = conda), CARGO_BUILD_TARGET = conda),
    conda
  )
})

test_that("configure names the cure for what is missing", {
  windows <- function(...) {
    root <- local_machine("x86_64-w64-mingw32", "x86_64-pc-windows-msvc", ...)
    run_in(root, "sh configure.win")
  }
  gnu <- "x86_64-pc-windows-gnu"
  expect_match(windows(), paste("rustup target add", gnu))
  expect_match(
    windows(gnu, links = FALSE),
    paste0("rustup default stable-", gnu)
  )
  expect_match(windows(gnu, version = "1.63.0"), "is 1.63.*rustup update")
  expect_no_match(windows(gnu, version = "1.100.0"), "cannot be built")
})

test_that("Rust is found where its installers put it", {
  places <- c(
    USERPROFILE = ".cargo/bin",
    CARGO_HOME = "bin",
    HOMEBREW_PREFIX = "opt/rustup/bin"
  )
  for (variable in names(places)) {
    root <- local_machine(rust = file.path("elsewhere", places[[variable]]))
    setting <- setNames(file.path(root, "elsewhere"), variable)
    expect_identical(built_for(root, setting), "x86_64-unknown-linux-gnu")
  }
})

test_that("the compiler's flags may hold quotes and spaces", {
  root <- local_machine("aarch64-apple-darwin20", "aarch64-apple-darwin")
  make <- paste(
    "make -f Makevars CC='cc -mmacosx-version-min=11.0'",
    "CFLAGS='-I\"/my files\" -O2'"
  )
  expect_identical(built_for(root, make = make), "aarch64-apple-darwin 11.0")
})

test_that("a clone that converts line endings leaves the scripts alone", {
  skip_if(!nzchar(Sys.which("git")), "No git")
  withr::local_dir(withr::local_tempdir())
  file.copy(file.path(source_tree, c(".gitattributes", "configure")), ".")
  git <- function(...) {
    system2(
      "git",
      c("-c", "core.autocrlf=true", ...),
      stdout = FALSE,
      stderr = FALSE
    )
  }
  git("init")
  git("add", ".")
  file.remove("configure")
  git("checkout-index", "configure")
  expect_false(as.raw(13) %in% readBin("configure", "raw", 1e5))
})
