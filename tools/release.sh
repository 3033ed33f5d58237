#!/bin/sh
# Builds the source tarball in the directory $1, with the crates vendored and
# their licences listed. The checkout is not changed.
set -eu

rm -rf "$1"
mkdir -p "$1/emtest"
git ls-files -z --cached --others --exclude-standard | tar -c --null -T - | tar -x -C "$1/emtest"
cd "$1/emtest"

(cd src/rust && cargo vendor --locked --quiet vendor >/dev/null)
Rscript tools/crates.R
tar -c -C src/rust vendor | xz -T 2 >src/rust/vendor.tar.xz
rm -rf src/rust/vendor

cd ..
R CMD build emtest
ls -l "$PWD"/emtest_*.tar.gz
