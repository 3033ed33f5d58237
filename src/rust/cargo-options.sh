#!/bin/sh
# Prints the options with which an installation runs cargo, so that the tests and
# the benchmarks share its build.
set -eu

. "$(dirname "$0")/toolchain.sh"
cargo_options "$(rust_target)"
