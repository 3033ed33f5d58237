# Finds Rust, and says what it must build for this R. configure and build.sh
# both source this file.

# R started from the desktop lacks the PATH of a terminal, so the places where
# rustup, Homebrew and MacPorts put Rust come after it.
add_to_path() {
  # On Windows the colon of C:\ would split the PATH.
  directory=$(cygpath -u "$1" 2>/dev/null || printf '%s' "$1")
  [ ! -d "$directory" ] || PATH="$PATH:$directory"
}
[ -z "${CARGO_HOME:-}" ] || add_to_path "$CARGO_HOME/bin"
[ -z "${USERPROFILE:-}" ] || add_to_path "$USERPROFILE/.cargo/bin"
[ -z "${HOME:-}" ] || add_to_path "$HOME/.cargo/bin"
for prefix in ${HOMEBREW_PREFIX:+"$HOMEBREW_PREFIX"} /opt/homebrew /usr/local /opt/local; do
  add_to_path "$prefix/opt/rustup/bin"
  add_to_path "$prefix/bin"
done
export PATH

# Cargo is always told its target, since its default need not suit R: that is
# Microsoft's on Windows, the processor's where an Intel R runs on Apple
# Silicon, and anything at all if cargo's configuration names one.
rust_target() {
  platform=$("${R_HOME:+$R_HOME/bin/}Rscript" --vanilla -e 'cat(R.version$platform)') || return
  case $platform in
    x86_64-*-mingw*) echo x86_64-pc-windows-gnu ;;
    aarch64-*-mingw*) echo aarch64-pc-windows-gnullvm ;;
    x86_64-apple-*) echo x86_64-apple-darwin ;;
    aarch64-apple-* | arm64-apple-*) echo aarch64-apple-darwin ;;
    *) echo "${CARGO_BUILD_TARGET:-$(rustc -vV | sed -n 's/^host: //p')}" ;;
  esac
}

# The options of cargo for that target, with the features that this compiler can
# build. Rust has had the AVX-512 instructions since 1.89. They run only on a
# processor that has them.
cargo_options() {
  minor=$(rustc --version | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
  echo "--target=$1"
  [ "${minor:-0}" -lt 89 ] || echo --features=avx512
}
