#!/usr/bin/env bash
# Checks the no_std crates against a copy of the wasm32 sysroot that lacks std, so that any use of
# it, by them or by a dependency, fails to compile. No bare-metal target needs to be installed.
set -euo pipefail

library=lib/rustlib/wasm32-unknown-unknown/lib
sysroot="$PWD/target/sysroot-without-std"
rm -rf "$sysroot"
mkdir -p "$sysroot/$library"
ln -s "$(rustc --print sysroot)/$library"/lib{core,alloc,compiler_builtins,rustc_std_workspace_core}-* "$sysroot/$library"

RUSTFLAGS="--sysroot=$sysroot" cargo check --locked --target wasm32-unknown-unknown --target-dir target/no-std \
  -p busbench-protocol -p busbench-link -p busbench-text -p busbench-devices -p busbench-master -p busbench-sim \
  -p busbench-makers
