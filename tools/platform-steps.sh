#!/bin/sh
# The steps of tools/platforms.sh, which runs them inside Debian trixie. qemu and
# wine are called by name, so the kernel needs no handler for foreign programs.
set -eu

arm=aarch64-unknown-linux-gnu
windows=x86_64-pc-windows-gnu
mingw=x86_64-w64-mingw32ucrt
# This processor has NEON, but none of the newer features that are slow to emulate.
qemu="qemu-aarch64 -cpu neoverse-n1"

export DEBIAN_FRONTEND=noninteractive CARGO_TARGET_DIR=/target
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="$qemu"
export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$mingw-gcc
export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine WINEDEBUG=-all
export R_HOME=/usr/lib/R R_INCLUDE_DIR=/usr/share/R/include R_LIBS=/arm/library

apt_install() { apt-get install -y -qq --no-install-recommends "$@" >/dev/null; }

cargo_for() {
  target=$1 command=$2
  shift 2
  cargo "$command" --manifest-path src/rust/Cargo.toml --locked --release --target "$target" "$@"
}

prepare() {
  dpkg --add-architecture arm64
  apt-get update -qq
  apt_install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross libc6-dev:arm64 \
    libstd-rust-dev:arm64 wine wine64 gcc-mingw-w64-ucrt64 binutils-mingw-w64-x86-64 rust-src
  unpack_arm_r
  touch /.prepared
}

# dpkg cannot run the set-up scripts of another processor, so R is only unpacked.
unpack_arm_r() {
  mkdir -p /arm/archives/partial /arm/library
  : >/arm/status
  imports=$(sed -n '/^Imports:/,/^[A-Z]/s/^ \+\([A-Za-z0-9.]*\).*/r-cran-\L\1/p' DESCRIPTION |
    grep -vxE 'r-cran-(grdevices|splines|stats|utils)')
  # shellcheck disable=SC2086
  apt_install --download-only -o APT::Architecture=arm64 -o Dir::State::status=/arm/status \
    -o Dir::Cache::archives=/arm/archives -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= \
    r-base-core r-cran-mass $imports
  for archive in /arm/archives/*.deb; do dpkg --extract "$archive" /arm; done
  for path in etc/R usr/lib/R usr/share/R usr/bin/R; do ln -sfn "/arm/$path" "/$path"; done
  [ -e /etc/R/Renviron ] || cp "$R_HOME/etc/Renviron.ucf" /etc/R/Renviron

  # All of R is shell scripts but for two programs, which get qemu in front.
  system=/arm/usr/lib/aarch64-linux-gnu
  for program in "$R_HOME/bin/exec/R" "$R_HOME/bin/Rscript"; do
    mv "$program" "$program.arm64"
    cat >"$program" <<END
#!/bin/sh
exec $qemu -E LD_LIBRARY_PATH=$R_HOME/lib:$system:$system/blas:$system/lapack $program.arm64 "\$@"
END
    chmod +x "$program"
  done
  ln -sf "$R_HOME/bin/Rscript" /usr/bin/Rscript
}

# The package's own configure and Makevars, as a cross build by conda runs them.
arm_install() {
  CARGO_BUILD_TARGET=$arm MAKEFLAGS=CC=aarch64-linux-gnu-gcc \
    R CMD INSTALL --preclean --no-docs --no-byte-compile --library="$R_LIBS" .
}

arm_example() { Rscript tools/readme-example.R aarch64; }

# Emulated arithmetic is 100 times slower, so the long tests are left out.
arm_tests() { cargo_for $arm test --workspace --tests --no-fail-fast; }

# Debian has Rust's standard library for Windows only as source.
windows_library() (
  destination=/usr/lib/rustlib/$windows/lib
  [ ! -f "$destination/rsend.o" ] || exit 0
  export RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=/standard/target CARGO_PROFILE_RELEASE_OPT_LEVEL=1
  [ -d /standard ] || cargo new --quiet --lib --vcs none /standard
  cargo build --manifest-path /standard/Cargo.toml --release --target $windows \
    -Zbuild-std=std,panic_unwind,test
  mkdir -p "$destination"
  cp "$CARGO_TARGET_DIR/$windows"/release/deps/*.rlib "$destination"
  for name in rsbegin rsend; do
    rustc --target $windows --emit=obj -o "$destination/$name.o" \
      /usr/src/rustc-*/library/rtstartup/$name.rs
  done
)

# configure.win and Makevars.win, with R's own rule for a DLL. There is no R for
# Windows here, so a script gives its platform and the names of its functions
# come from the one for ARM. The DLL is linked, and cannot be loaded.
windows_link() (
  mkdir -p /windows-r/bin
  printf '#!/bin/sh\nprintf x86_64-w64-mingw32\n' >/windows-r/bin/Rscript
  chmod +x /windows-r/bin/Rscript
  names=$(aarch64-linux-gnu-nm --dynamic --defined-only --just-symbols "$R_HOME/lib/libR.so")
  printf 'EXPORTS\n%s\n' "$names" >/windows-r/R.def
  $mingw-dlltool --input-def /windows-r/R.def --dllname R.dll --output-lib /windows-r/libR.dll.a

  export R_HOME=/windows-r
  sh configure.win
  cd src
  rm -f ./*.o
  # shellcheck disable=SC2016
  make -f Makevars.win -f /usr/share/R/share/make/winshlib.mk SHLIB=emtest.dll \
    OBJECTS=entrypoint.o CC=$mingw-gcc SHLIB_LD=$mingw-gcc NM=$mingw-nm SED=sed \
    SHLIB_LDFLAGS="-shared -static-libgcc" SYMPAT="'s/^.* [BCDRT] //p'" \
    ALL_LIBS='$(PKG_LIBS) -L/windows-r -lR'
  $mingw-objdump --private-headers emtest.dll | grep R_init_emtest
)

windows_tests() { cargo_for $windows test --workspace --tests --no-fail-fast -- --include-ignored; }

# Nothing can be linked or run for macOS.
macos_check() {
  RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=/target-macos \
    cargo_for aarch64-apple-darwin check --workspace -Zbuild-std=std,panic_unwind
}

for step; do
  started=$(date +%s)
  "$step"
  echo "== $step passed in $(($(date +%s) - started)) s"
done
