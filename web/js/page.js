// Compiles the one WebAssembly module, and starts it here and in the worker.

import init, { startPage } from "./busbench-web.js";

const loading = document.getElementById("loading");
try {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  // Not streamed, so that a host which mislabels .wasm files works too.
  const response = await fetch(new URL("busbench-web_bg.wasm", import.meta.url));
  const module = await WebAssembly.compile(await response.arrayBuffer());
  await init({ module_or_path: module });
  await startPage(worker, new URL(".", import.meta.url).href);
  loading?.remove();
  worker.postMessage(module);
} catch (error) {
  loading?.append(` ${String(error)}`);
  throw error;
}
