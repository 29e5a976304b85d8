// What a debug build serves as its service worker. The debug page registers none, but one left by
// a release on this origin would hide it. That one updates itself to this, which removes it.

const retiring = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

async function retire() {
  await retiring.registration.unregister();
  const prefix = `busbench ${retiring.registration.scope} `;
  const own = (await caches.keys()).filter((name) => name.startsWith(prefix));
  await Promise.all(own.map((name) => caches.delete(name)));
  for (const page of await retiring.clients.matchAll({ type: "window" })) {
    void page.navigate(page.url);
  }
}

retiring.addEventListener("install", () => void retiring.skipWaiting());
retiring.addEventListener("activate", (event) => event.waitUntil(retire()));
