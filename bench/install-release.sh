#!/bin/sh
# Installs the package as it was at commit $1 into the library $2.
set -eu

[ ! -d "$2/emtest" ] || exit 0
mkdir -p "$2/source"
git archive "$1" | tar -x -C "$2/source"
CARGO_TARGET_DIR="$2/target" R CMD INSTALL --library="$2" "$2/source"
rm -rf "$2/source" "$2/target"
