#!/bin/sh
# Runs a command on this checkout inside a newer Debian, which has a newer R.
#
#   tools/in-debian.sh SUITE DIRECTORY COMMAND...
#
# The system is made in DIRECTORY at the first call, with Debian's own Rust.
# It needs the root user on Debian or a relative.
set -eu

suite=$1
root=$2
shift 2

if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null 2>&1; then
  echo "Running in Debian $suite needs the root user on a system with apt." >&2
  exit 1
fi

if [ ! -f "$root/.complete" ]; then
  command -v debootstrap >/dev/null 2>&1 ||
    flock "${TMPDIR:-/tmp}/emtest-apt.lock" sh -c 'apt-get update -qq &&
      DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends debootstrap' >/dev/null
  [ -n "$(apt-get indextargets)" ] || flock "${TMPDIR:-/tmp}/emtest-apt.lock" apt-get update -qq
  codename=$(. /etc/os-release && echo "$VERSION_CODENAME")
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $codename" | head -n 1)
  echo "Making Debian $suite in $root"
  rm -rf "$root"
  mkdir -p "$root"
  debootstrap --variant=minbase --include=make,ca-certificates "$suite" "$root" "$mirror" >/dev/null
  # Nothing here has to survive a power cut, and syncing is most of the time.
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
  touch "$root/.complete"
fi
cp /etc/resolv.conf /etc/hosts "$root/etc/"
# apt inside reaches the mirror on the same terms as the host's.
apt-config dump | grep -E '^Acquire::(https?::Proxy|Check-)' >"$root/etc/apt/apt.conf.d/90host" || true

# The build inside is offline, from crates that the host fetches.
cargo fetch --locked --quiet --manifest-path src/rust/Cargo.toml
cargo_home=${CARGO_HOME:-$HOME/.cargo}

# A copy keeps the objects compiled against one R away from the other. Times are
# preserved, so that cargo rebuilds only what has changed.
rm -rf "$root/emtest"
mkdir -p "$root/emtest" "$root/cargo/registry"
tar -c --exclude=.git --exclude=.cache --exclude=target --exclude='*.o' --exclude='*.so' . |
  tar -x -C "$root/emtest"
[ ! -f "$cargo_home/config.toml" ] || cp "$cargo_home/config.toml" "$root/cargo/"

# The mounts are private, and end with the command.
# shellcheck disable=SC2016
exec unshare --mount sh -euc '
  root=$1 registry=$2
  shift 2
  mount -t proc proc "$root/proc"
  mount --rbind /dev "$root/dev"
  mount --bind "$registry" "$root/cargo/registry"
  exec chroot "$root" env -i -C /emtest HOME=/root LANG=C.UTF-8 TZ=UTC \
    PATH=/usr/sbin:/usr/bin CARGO_HOME=/cargo CARGO_NET_OFFLINE=true \
    sh -euc "
      command -v cargo >/dev/null || {
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends cargo >/dev/null
      }
      exec \"\$@\"
    " sh "$@"
' sh "$root" "$cargo_home/registry" "$@"
