#!/bin/sh
# Builds the static library into the directory $1. Makevars runs it from src.
set -eu

target_dir=$1
shift
PATH="$PATH:$HOME/.cargo/bin"

macos=$(echo "${COMPILER:-}" | sed -n 's/.*-mmacosx*-version-min=\([0-9.]*\).*/\1/p')
[ -z "$macos" ] || export MACOSX_DEPLOYMENT_TARGET="${MACOSX_DEPLOYMENT_TARGET:-$macos}"

features=$(sh rust/features.sh)
[ -z "$features" ] || set -- "$@" "$features"

# A release tarball brings its crates. It needs no network, writes nothing to
# the user's home, and keeps to the two jobs that CRAN allows.
if [ -f rust/vendor.tar.xz ]; then
  trap 'rm -rf rust/vendor rust/cargo-home' EXIT
  tar -xJf rust/vendor.tar.xz -C rust
  export CARGO_HOME="$PWD/rust/cargo-home"
  set -- "$@" --offline --jobs 2 \
    --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust/vendor"'
fi

cargo build --lib --release --locked --manifest-path=rust/Cargo.toml \
  --target-dir="$target_dir" "$@"
