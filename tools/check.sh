#!/bin/sh
# Builds the package with its vignettes in the directory $1, and checks it.
# A warning is a failure.
set -eu

source=$(pwd)
rm -rf "$1"
mkdir -p "$1"
cd "$1"
R CMD build "$source"
R CMD check --no-manual --no-tests --no-vignettes emtest_*.tar.gz
! grep -E '^Status:.*(WARNING|ERROR)' emtest.Rcheck/00check.log
