# What the scripts share. Sourcing it moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"
PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
# Outside the checkout, since CMake refuses to export include paths that lie inside it.
CACHE="${XDG_CACHE_HOME:-$HOME/.cache}/people_tracker"

say() { printf '\n==> %s\n' "$*"; }

# Installs those of the named Debian packages that are missing.
need_packages() {
  local missing=() sudo=() package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing with apt: ${missing[*]}"
  ((EUID == 0)) || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# need_venv NAME REQUIREMENTS [SCRIPT]: makes $CACHE/NAME hold those packages, then runs the script there.
need_venv() {
  local folder=$CACHE/$1 requirements=$2 wanted
  wanted=$(cat "${@:2}" | sha256sum)
  [[ $(cat "$folder/installed" 2>/dev/null) != "$wanted" ]] || return 0
  say "Installing the PyPI packages in $requirements into $folder"
  python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  python3 -m venv --clear "$folder"
  env -u PYTHONPATH "$folder/bin/pip" install --quiet --disable-pip-version-check --no-compile --requirement "$requirements"
  (($# < 3)) || "$folder/bin/python" "$3"
  echo "$wanted" >"$folder/installed"
}

# Readies this shell for Python clients of the node, on a DDS domain of their own on this machine.
use_clients() {
  need_venv player scripts/requirements-player.txt
  source scripts/env
  local modules=("$CACHE"/player/lib/python3*/site-packages)
  export PYTHONPATH="$PYTHONPATH:$PWD/scripts:${modules[0]}"
  export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST ROS_DOMAIN_ID=$((20 + $$ % 80))
  [[ $ROS_DISTRO != humble ]] || export ROS_LOCALHOST_ONLY=1
}
