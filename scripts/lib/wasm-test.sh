#!/usr/bin/env bash
# Runs the web crate's wasm-bindgen tests in headless Chromium.
set -euo pipefail

# Chromium will not start as root with its sandbox on.
[ "$(id -u)" != 0 ] || sandbox=', "--no-sandbox"'
cat >target/webdriver.json <<JSON
{"goog:chromeOptions": {"binary": "$(command -v chromium)", "args": ["--disable-background-networking"${sandbox:-}]}}
JSON

run_tests() {
  CHROMEDRIVER=$(command -v chromedriver) WASM_BINDGEN_TEST_WEBDRIVER_JSON="$PWD/target/webdriver.json" \
    WASM_BINDGEN_TEST_TIMEOUT=120 \
    cargo test --locked --profile dev --package busbench-web --lib --target wasm32-unknown-unknown -- "$@"
}

# Each half runs where its code does: the worker's in a worker, and the rest with a DOM.
WASM_BINDGEN_USE_DEDICATED_WORKER=1 run_tests worker::
WASM_BINDGEN_USE_BROWSER=1 run_tests --skip worker::
