// Prints what a first visit downloads with Brotli, and with --check fails past the budget.

import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";

const BUDGET_KB = 700;

const site = process.argv[2] ?? "dist";
const files = readdirSync(site, { recursive: true, encoding: "utf8" })
  .filter((name) => !name.endsWith(".d.ts"))
  .map((name) => join(site, name))
  .filter((path) => statSync(path).isFile());
const bytes = files.reduce((sum, path) => sum + brotliCompressSync(readFileSync(path)).length, 0);
const kilobytes = Math.ceil(bytes / 1000);

console.log(`First visit: ${kilobytes} KB with Brotli, in ${files.length} files (budget ${BUDGET_KB} KB)`);
process.exitCode = process.argv.includes("--check") && kilobytes > BUDGET_KB ? 1 : 0;
