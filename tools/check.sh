#!/bin/sh
# Checks the tarball in the directory $1. An error or a warning is a failure.
set -eu

cd "$1"
# These two checks need the network.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
# As for a user, Rust builds inside the package, where the check looks for it.
unset CARGO_TARGET_DIR
# The tarball's vignettes were built a moment ago.
R CMD check --as-cran --no-manual --no-tests --no-vignettes emtest_*.tar.gz
! grep -E '^Status:.*(WARNING|ERROR)' emtest.Rcheck/00check.log
