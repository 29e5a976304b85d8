// The page's first message is the compiled module, which then takes over the messages.

import { initSync, startWorker } from "./busbench-web.js";

/** @param {MessageEvent<WebAssembly.Module>} event */
self.onmessage = (event) => {
  initSync({ module: event.data });
  void startWorker();
};
