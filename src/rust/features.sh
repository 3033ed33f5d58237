#!/bin/sh
# Prints the features that this compiler can build, as options for cargo.

# Rust has had the AVX-512 instructions since 1.89. They run only on a
# processor that has them.
minor=$(PATH="$PATH:$HOME/.cargo/bin" rustc --version 2>/dev/null | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
[ "${minor:-0}" -lt 89 ] || echo --features=avx512
