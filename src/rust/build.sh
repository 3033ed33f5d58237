#!/bin/sh
# Builds rust/libemtest.a. Makevars runs it from src, with R's C compiler and its
# flags as arguments.
#
# Set CARGO_TARGET_DIR, to an absolute path, to keep the build between installs.
set -eu

. ./rust/toolchain.sh
target=$(rust_target)
target_dir=${CARGO_TARGET_DIR:-rust/target}

for flag; do
  case $flag in
    -mmacos*-version-min=*) export MACOSX_DEPLOYMENT_TARGET="${MACOSX_DEPLOYMENT_TARGET:-${flag#*=}}" ;;
  esac
done

# Rust's GNU target asks for libgcc_eh, which Rtools lacks and nothing here needs.
if [ "$target" = x86_64-pc-windows-gnu ]; then
  mkdir -p "$target_dir/stubs"
  touch "$target_dir/stubs/libgcc_eh.a"
  export LIBRARY_PATH="${LIBRARY_PATH:-};$(cd "$target_dir/stubs" && pwd)"
fi

# shellcheck disable=SC2046
set -- $(cargo_options "$target")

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
cp "$target_dir/$target/release/libemtest.a" rust/libemtest.a
