#!/bin/sh
# Checks the tarball in the directory $1, with any further options of R CMD check.
# An error or a warning is a failure.
set -eu

cd "$1"
shift
# These two checks need the network.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
# As on CRAN, Rust builds inside the package and the slower tests are skipped.
unset CARGO_TARGET_DIR NOT_CRAN
R CMD check --as-cran --no-manual "$@" emtest_*.tar.gz
! grep -E '^Status:.*(WARNING|ERROR)' emtest.Rcheck/00check.log
