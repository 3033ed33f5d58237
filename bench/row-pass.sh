#!/bin/sh
# One pass over the rows in each instruction set: the fastest time of divan's table.
set -eu

{
  echo "family,instructions,microseconds"
  cargo bench --manifest-path src/rust/Cargo.toml --locked --workspace --bench row_pass \
    $(sh src/rust/cargo-options.sh) |
    sed -n 's/.* \([a-z]*,[A-Za-z0-9-]*\)  *\([0-9.]*\) µs.*/\1,\2/p'
} | tee inst/benchmarks/row-pass.csv
