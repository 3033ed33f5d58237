#!/bin/sh
# Tests the package for 64-bit ARM under qemu and for Windows under wine, and
# type-checks it for macOS. It needs the root user on x86-64 Debian.
#
#   tools/platforms.sh DIRECTORY [STEP...]
#
# DIRECTORY gets a Debian trixie of its own, in which tools/platform-steps.sh runs.
set -eu

root=$1
shift
inside() { sh tools/in-debian.sh trixie "$root" sh tools/platform-steps.sh "$@"; }

[ -f "$root/.prepared" ] || inside prepare
# Builds inside are offline, and Rust's own library has crates too.
RUSTC_BOOTSTRAP=1 cargo fetch --locked --quiet --manifest-path "$root"/usr/src/rustc-*/library/Cargo.toml
[ $# -gt 0 ] || set -- arm_install arm_example arm_tests windows_library windows_link windows_tests macos_check
inside "$@"
