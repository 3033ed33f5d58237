#!/bin/sh
# Installs R and the packages that a make target needs, if they are missing.
#
#   tools/setup.sh [fields of DESCRIPTION] [further packages]
#
# On Debian and its relatives they come from apt. Elsewhere it takes the R that
# it finds, and packages from CRAN.
set -eu

fields=$1
shift

apt_install() {
  command -v apt-get >/dev/null 2>&1 || return 1
  sudo=""
  [ "$(id -u)" = 0 ] || sudo=sudo
  echo "Installing $*"
  # Targets that make runs side by side take turns with apt.
  $sudo flock "${TMPDIR:-/tmp}/emtest-apt.lock" sh -c \
    'apt-get update -qq && DEBIAN_FRONTEND=noninteractive exec "$@"' sh \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

if ! command -v Rscript >/dev/null 2>&1; then
  apt_install r-base-core r-base-dev r-recommended ||
    { echo "Install R 4.2 or newer from https://www.r-project.org, and try again." >&2; exit 1; }
fi

case "$fields" in
  *Suggests*) { command -v pandoc && command -v qpdf && command -v checkbashisms; } >/dev/null 2>&1 ||
    apt_install pandoc qpdf devscripts xz-utils ||
    echo "Building and checking the package needs pandoc, qpdf and checkbashisms." >&2 ;;
esac

debian_names() {
  echo "$1" | tr '[:upper:]' '[:lower:]' | sed 's/^/r-cran-/'
}

# Not every Debian has the packages that we enhance. Their tests are then skipped.
case "$fields" in
  *Suggests*) for name in $(debian_names "$(Rscript tools/packages.R list Enhances)"); do
    if [ "$name" != r-cran- ] && apt-cache show "$name" >/dev/null 2>&1; then
      apt_install "$name" || true
    fi
  done ;;
esac

missing=$(Rscript tools/packages.R list "$fields" "$@")
[ -n "$missing" ] || exit 0
# apt's packages serve only apt's R.
if [ "$(R RHOME)" = /usr/lib/R ]; then
  # shellcheck disable=SC2046
  apt_install $(debian_names "$missing") || true
fi
Rscript tools/packages.R install "$fields" "$@"
