#!/usr/bin/env bash
# Runs the web crate's wasm-bindgen tests in headless Chromium.
set -euo pipefail

# Chromium will not start as root with its sandbox on.
[ "$(id -u)" != 0 ] || sandbox=', "--no-sandbox"'
cat >target/webdriver.json <<JSON
{"goog:chromeOptions": {"binary": "$(command -v chromium)", "args": ["--disable-background-networking"${sandbox:-}]}}
JSON

CHROMEDRIVER=$(command -v chromedriver) WASM_BINDGEN_TEST_WEBDRIVER_JSON="$PWD/target/webdriver.json" \
  WASM_BINDGEN_TEST_TIMEOUT=120 CARGO_PROFILE_TEST_OPT_LEVEL=0 CARGO_PROFILE_TEST_DEBUG=false \
  cargo test --locked --package busbench-web --lib --target wasm32-unknown-unknown "$@"
