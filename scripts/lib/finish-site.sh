#!/usr/bin/env bash
# Trunk's last step. Everything of one version goes into a folder named after its content, so that
# no cache can mix a page with another version's worker.
set -euo pipefail

web="$PWD/web"
cd "$TRUNK_STAGING_DIR"
mkdir app
mv busbench-web.js busbench-web_bg.wasm app
[ ! -d snippets ] || mv snippets app
cp "$web"/js/{page,worker}.js app
cat "$web"/style/*.css >app/style.css
cp "$web"/public/* .

# BUSBENCH_QUICK=1 skips this slow step while developing. Brotli does a tenth better when little is
# inlined or merged, and when the copies of a generic function stand side by side.
if [ -z "${BUSBENCH_QUICK:-}" ]; then
  wasm-opt --one-caller-inline-max-function-size=30 --skip-pass=merge-similar-functions -Oz \
    --reorder-functions-by-name --strip-debug --strip-producers \
    app/busbench-web_bg.wasm --output app/busbench-web_bg.wasm
fi

app="app-$(find . -type f | LC_ALL=C sort | xargs cat "$web/js/service-worker.js" | cksum | cut -d' ' -f1)"
mv app "$app"
files=$(find . -type f ! -name index.html ! -name '*.d.ts' | LC_ALL=C sort | tr '\n' ' ')
sed "s|@APP@|$app|; s|@FILES@|$files./|" "$web/js/service-worker.js" >service-worker.js
sed "s|@APP@|$app|" index.html >page.html
mv page.html index.html
