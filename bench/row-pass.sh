#!/bin/sh
# The row pass in vector instructions, beside its scalar form.
#
# The compiler vectorises parts of the scalar fallback on its own, so that is
# built a second time with the vectorisers off.
set -eu

bench() {
  cargo bench --manifest-path src/rust/Cargo.toml --locked --package emtest-core --bench row_pass "$@"
}

# Turns divan's table into lines of form, family and median microseconds.
medians() {
  awk -F '│' -v label="$1" '
    /^(├|╰)/ { split($1, words, " "); form = words[2] == "scalar" ? label : words[2] }
    $(NF - 3) ~ /µs/ {
      family = match($0, /binomial|gaussian|poisson/) ? substr($0, RSTART, RLENGTH) : ""
      print form "," family "," $(NF - 3) + 0
    }' 
}

{
  echo "form,family,microseconds"
  bench | grep '│' | medians fallback
  CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-src/rust/target}/scalar" \
    RUSTFLAGS="-C no-vectorize-loops -C no-vectorize-slp" \
    bench --config 'profile.release.package."*".opt-level=1' -- scalar | grep '│' | medians scalar
} | tee inst/benchmarks/row-pass.csv
