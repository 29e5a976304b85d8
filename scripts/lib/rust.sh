# shellcheck shell=bash
# Finds or makes a Rust toolchain that targets wasm32: rustup's if it can, otherwise Debian's.

WASM_TARGET=wasm32-unknown-unknown

has_wasm_target() {
  have rustc && compgen -G "$(rustc --print sysroot 2>/dev/null)/lib/rustlib/$WASM_TARGET/lib/libstd-*" >/dev/null
}

# Whether the compiler is as new as Cargo.toml asks.
has_host_rust() {
  local wanted found
  have cargo && found=$(rustc -V 2>/dev/null | cut -d' ' -f2) || return
  wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
  printf '%s\n' "$wanted" "$found" | sort --version-sort --check=quiet
}

# Enough to build for this computer: a compiler and its linker.
need_host_rust() {
  need_commands cc:build-essential
  has_host_rust || use_debian_rust
}

need_rust() {
  if has_wasm_target; then return; fi
  rm -rf "$TOOLS/rust"
  hash -r
  if have rustup; then
    say "Installing the $WASM_TARGET target with rustup"
    if RUSTUP_MAX_RETRIES=0 rustup target add "$WASM_TARGET"; then return; fi
    say "rustup could not download it; using Debian's Rust instead"
  fi
  use_debian_rust
  has_wasm_target || build_wasm_library
}

use_debian_rust() {
  local llvm host tool
  have apt-get || die "install or update Rust with rustup (https://rustup.rs), then run this again"
  apt_install rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web
  llvm=$(/usr/bin/rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
  host=$(/usr/bin/rustc -vV | sed -n 's/^host: //p')
  need_commands "lld-$llvm:lld-$llvm"
  as_root mkdir -p "/usr/lib/rustlib/$host/bin"
  as_root ln -sf "/usr/bin/lld-$llvm" "/usr/lib/rustlib/$host/bin/rust-lld"

  # Links on our own PATH leave the user's default toolchain as it is.
  mkdir -p "$TOOLS/rust"
  for tool in cargo cargo-clippy cargo-fmt clippy-driver rustc rustdoc rustfmt; do
    ln -sf "/usr/bin/$tool" "$TOOLS/rust/$tool"
  done
  hash -r
}

# Debian's ready-made wasm32 library is for a far older compiler, so it is built from source.
build_wasm_library() {
  local work library="/usr/lib/rustlib/$WASM_TARGET/lib"
  say "Building Rust's standard library for $WASM_TARGET into $library"
  work=$(mktemp -d)
  (
    cd "$work" || exit
    cargo init --quiet --lib --vcs none --name placeholder
    RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Cembed-bitcode=yes -Zforce-unstable-if-unmarked" \
      cargo build --quiet --release --target "$WASM_TARGET" --target-dir target \
      -Zbuild-std=std,panic_abort,test
    cd "target/$WASM_TARGET/release/deps" || exit
    rm libplaceholder-*
    as_root mkdir -p "$library"
    as_root cp ./*.rlib ./*.rmeta "$library"
  )
  rm -rf "$work"
}
