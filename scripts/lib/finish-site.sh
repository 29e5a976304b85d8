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

finish_release() {
  local app files
  # BUSBENCH_QUICK=1 skips this slow step. Brotli does better when little is inlined or merged, and
  # when the copies of a generic function stand side by side.
  if [ -z "${BUSBENCH_QUICK:-}" ]; then
    wasm-opt --one-caller-inline-max-function-size=30 --skip-pass=merge-similar-functions -Oz \
      --reorder-functions-by-name --strip-debug --strip-producers \
      app/busbench-web_bg.wasm --output app/busbench-web_bg.wasm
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
