// Prints what the site weighs with Brotli, and with --check fails past a budget.

import { readFileSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { brotliCompressSync } from "node:zlib";

const FIRST_SCREEN_BUDGET_KB = 1100;
const WHOLE_SITE_BUDGET_KB = 3000;

/** @typedef {{path: string, bytes: number}} File */

/**
 * @param {string} name
 * @param {File[]} files
 * @param {number} budget
 */
function report(name, files, budget) {
  const kilobytes = Math.ceil(files.reduce((sum, file) => sum + file.bytes, 0) / 1000);
  console.log(`${name}: ${kilobytes} KB with Brotli, in ${files.length} files (budget ${budget} KB)`);
  if (kilobytes > budget && process.argv.includes("--check")) process.exitCode = 1;
}

const site = process.argv[2] ?? "dist";
const files = readdirSync(site, { recursive: true, encoding: "utf8" })
  .map((name) => join(site, name))
  .filter((path) => statSync(path).isFile())
  .map((path) => ({ path, bytes: brotliCompressSync(readFileSync(path)).length }));

// The page loads English for scripts' messages, and the user's language: at worst, the largest.
const [, ...otherTranslations] = files
  .filter(({ path }) => basename(dirname(path)) === "words" && basename(path) !== "en.txt")
  .sort((a, b) => b.bytes - a.bytes);
const isLaterPart = (/** @type {string} */ path) => path.endsWith(".wasm") && !path.endsWith("_bg.wasm");
const firstScreen = files
  .filter((file) => !otherTranslations.includes(file) && !isLaterPart(file.path))
  .filter(({ path }) => !/(\.d\.ts|\.png|service-worker\.js)$/.test(path));

report("First screen", firstScreen, FIRST_SCREEN_BUDGET_KB);
report("Whole site", files, WHOLE_SITE_BUDGET_KB);
