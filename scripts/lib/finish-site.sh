#!/usr/bin/env bash
# Trunk's last step. Everything of one version goes into a folder named after its content, so that
# no cache can mix a page with another version's worker or words.
set -euo pipefail

root=$PWD
web="$root/web"

gather() {
  local language file
  mkdir -p app/words
  mv busbench-web.js busbench-web_bg.wasm app
  [ ! -d snippets ] || mv snippets app
  cp "$web"/js/{page,worker}.js app
  cat "$web"/style/*.css >app/style.css
  cp "$web"/public/* .
  # A language's files may each have a table of the same name, so a line of dashes keeps them apart.
  for language in "$root"/locales/*/; do
    for file in "$language"*.toml; do
      cat "$file"
      printf '\n---\n'
    done >"app/words/$(basename "$language").txt"
  done
}

edit_page() {
  sed "$1" index.html >page.html
  mv page.html index.html
}

# Trunk has bound the whole module. It is cut into a main one and parts, and the main one bound anew.
split_module() {
  local built="${CARGO_TARGET_DIR:-$root/target}/wasm32-unknown-unknown/site/busbench_web.wasm"
  wasm-split-cli "$built" parts --out-name busbench-web
  wasm-bindgen --target web --no-typescript --no-demangle --keep-lld-exports --out-dir app \
    --out-name busbench-web parts/busbench-web.wasm
  rm parts/busbench-web.wasm
  # Not streamed, so that a host which mislabels .wasm files works too.
  sed 's|instantiateStreaming(src,|instantiate(await (await src).arrayBuffer(),|' \
    parts/__wasm_split.js >app/__wasm_split.js
  mv parts/*.wasm app
  rm -r parts
}

finish_release() {
  local app files module
  split_module
  # BUSBENCH_QUICK=1 skips this slow step. Brotli does better when little is inlined or merged, and
  # when the copies of a generic function stand side by side. Low memory is the far end of the stack.
  if [ -z "${BUSBENCH_QUICK:-}" ]; then
    for module in app/*.wasm; do
      wasm-opt --one-caller-inline-max-function-size=15 --always-inline-max-function-size=8 \
        --skip-pass=merge-similar-functions --skip-pass=local-cse --low-memory-unused -Oz \
        --reorder-functions-by-name --strip-debug --strip-producers "$module" --output "$module"
    done
  fi
  app="app-$(find . -type f | LC_ALL=C sort | xargs cat "$web/js/service-worker.js" | cksum | cut -d' ' -f1)"
  mv app "$app"
  files=$(find . -type f ! -name index.html ! -name '*.d.ts' | LC_ALL=C sort | tr '\n' ' ')
  sed "s|@APP@|$app|; s|@FILES@|$files./|" "$web/js/service-worker.js" >service-worker.js
  edit_page "s|@APP@|$app|"
}

# Trunk's live reload is an inline script, which the policy would forbid.
finish_debug() {
  cp "$web/js/retired-service-worker.js" service-worker.js
  edit_page 's|@APP@|app|; /http-equiv="Content-Security-Policy"/d'
}

cd "$TRUNK_STAGING_DIR"
gather
if [ "$TRUNK_PROFILE" = release ]; then finish_release; else finish_debug; fi
