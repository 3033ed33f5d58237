#!/bin/sh
# Builds the source tarball in the directory $1, with the crates vendored and
# their licences listed. Further arguments go to R CMD build. The checkout is not
# changed.
set -eu

source=$(pwd)
rm -rf "$1"
mkdir -p "$1"
cd "$1"
shift

# The crates go in afterwards, so that building the vignettes can reuse an
# earlier build of them.
R CMD build "$@" "$source"
tarball=$(ls emtest_*.tar.gz)
tar -xzf "$tarball"
(
  cd emtest
  (cd src/rust && cargo vendor --locked --quiet vendor >/dev/null)
  Rscript "$source/tools/crates.R"
  tar -c -C src/rust vendor | xz -T 2 >src/rust/vendor.tar.xz
  rm -rf src/rust/vendor
)
tar -czf "$tarball" emtest
rm -rf emtest
ls -l "$PWD/$tarball"
