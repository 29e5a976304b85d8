#!/usr/bin/env bash
# Builds the companion for this computer, and packs it into release/ with the site in dist/ beside it.
# It needs only Rust, and 7-Zip on Windows, so that one built site serves every system.
set -euo pipefail

cargo build --quiet --release --locked --package busbench
host=$(rustc -vV | sed -n 's/^host: //p')
program=target/release/busbench
[[ $host != *windows* ]] || program+=.exe
bundle="busbench-$("$program" --version | cut -d' ' -f2)-$host"

mkdir -p "release/$bundle"
cp -R "$program" README.md LICENSE-* docs samples "release/$bundle"
cp -R dist "release/$bundle/site"
cd release
if [[ $host == *windows* ]]; then
  7z a -bso0 "$bundle.zip" "$bundle"
else
  tar -czf "$bundle.tar.gz" "$bundle"
fi
rm -r "$bundle"
