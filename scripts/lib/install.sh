# shellcheck shell=bash
# Sourced first by every script: moves to the checkout's root and installs what is missing.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

TOOLS="${BUSBENCH_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/busbench}"
TRUNK_VERSION=0.21.14
WASM_SPLIT_VERSION=0.2.4
LEPTOSFMT_VERSION=0.1.33
# Unless its own folder is on the PATH, cargo looks there first, and would mix two toolchains.
export PATH="$TOOLS/rust:$TOOLS/tools/bin:$PWD/node_modules/.bin:$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"

say() { printf '==> %s\n' "$*" >&2; }
die() { printf 'error: %s\n' "$*" >&2; exit 1; }
have() { command -v "$1" >/dev/null; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
  have apt-get || die "install these with your package manager, then run this again: $*"
  say "Installing with apt: $*"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Takes COMMAND:PACKAGE pairs, and installs the packages whose command is missing.
need_commands() {
  local pair missing=()
  for pair in "$@"; do
    have "${pair%%:*}" || missing+=("${pair#*:}")
  done
  [ ${#missing[@]} = 0 ] || apt_install "${missing[@]}"
}

# shellcheck source=scripts/lib/rust.sh
. scripts/lib/rust.sh

# A lightly optimised tool compiles in a third of the time, and runs fast enough.
cargo_tool() {
  local command=$1 crate=$2 version=$3 level=$4
  shift 4
  # Not every tool tells its version, but cargo lists what it has installed.
  if have "$command" && grep -qsF "\"$crate $version " "$TOOLS/tools/.crates.toml"; then return; fi
  if "$command" --version 2>/dev/null | grep -qF " $version"; then return; fi
  say "Installing $crate $version into $TOOLS (a few minutes, once)"
  (cd "$TOOLS" && CARGO_PROFILE_RELEASE_OPT_LEVEL=$level CARGO_PROFILE_RELEASE_LTO=off \
    cargo install --quiet --force --root "$TOOLS/tools" "$crate" --version "$version" "$@")
  hash -r
}

need_node_packages() {
  need_commands node:nodejs npm:npm
  if cmp -s package-lock.json node_modules/.installed; then return; fi
  say "Installing wasm-opt and the JavaScript linters into node_modules"
  npm ci --silent --no-audit --no-fund
  cp package-lock.json node_modules/.installed
}

need_build_tools() {
  local bindgen
  mkdir -p "$TOOLS"
  need_commands cc:build-essential
  need_rust
  bindgen=$(sed -n '/^name = "wasm-bindgen"$/{n;s/.*"\(.*\)"/\1/p;}' Cargo.lock)
  cargo_tool trunk trunk "$TRUNK_VERSION" 0 --locked --no-default-features
  cargo_tool wasm-bindgen wasm-bindgen-cli "$bindgen" 1
  cargo_tool wasm-split-cli wasm_split_cli_support "$WASM_SPLIT_VERSION" 1 --locked --features build-binary
  need_node_packages
}

need_lint_tools() {
  need_test_tools
  cargo_tool leptosfmt leptosfmt "$LEPTOSFMT_VERSION" 0 --locked
}

need_test_tools() {
  need_build_tools
  need_commands chromium:chromium chromedriver:chromium-driver umockdev-run:umockdev mbpoll:mbpoll \
    python3:python3 shellcheck:shellcheck
  export PATH="$TOOLS/python/bin:$PATH"
  local wanted=(tests/requirements.txt tests/drivers.txt)
  if cat "${wanted[@]}" | cmp -s - "$TOOLS/python/.installed"; then return; fi
  python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
  say "Installing Playwright, pymodbus and the Python linters into $TOOLS/python"
  python3 -m venv "$TOOLS/python"
  "$TOOLS/python/bin/pip" install --quiet --no-warn-conflicts --requirement tests/requirements.txt
  "$TOOLS/python/bin/pip" install --quiet --no-deps --requirement tests/drivers.txt
  # For sdm-modbus, which does not run on a newer one.
  "$TOOLS/python/bin/pip" install --quiet --upgrade --no-deps --target "$TOOLS/python/old-pymodbus" \
    pymodbus==3.6.9
  cat "${wanted[@]}" >"$TOOLS/python/.installed"
  hash -r
}
