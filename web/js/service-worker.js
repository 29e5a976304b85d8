// Keeps one whole version for use with no network. A new one waits until the page lets it in.

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

// Filled in by the build.
const APP = "@APP@";
const FILES = "@FILES@".split(" ");

// Two copies under different paths of one origin share their cache storage.
const PREFIX = `busbench ${worker.registration.scope} `;
const CACHE = PREFIX + APP;

async function download() {
  const cache = await caches.open(CACHE);
  await cache.addAll(FILES.map((file) => new Request(file, { cache: "no-cache" })));
  // A host in mid-update may serve this script with another version's page.
  if (!(await (await cache.match("./"))?.text())?.includes(APP)) {
    await caches.delete(CACHE);
    throw new Error("The page is of another version");
  }
}

async function takeOver() {
  const stale = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(stale.map((name) => caches.delete(name)));
  await worker.clients.claim();
}

/**
 * @param {Request} request
 * @returns {Promise<Response>}
 */
async function respond(request) {
  const url = request.url.replace(/[?#].*/, "").replace(/\/index\.html$/, "/");
  return (await caches.match(url, { cacheName: CACHE, ignoreVary: true })) ?? fetch(request);
}

worker.addEventListener("install", (event) => event.waitUntil(download()));
worker.addEventListener("activate", (event) => event.waitUntil(takeOver()));
worker.addEventListener("message", (event) => {
  if (event.data === "activate") void worker.skipWaiting();
});
worker.addEventListener("fetch", (event) => {
  if (event.request.method === "GET") event.respondWith(respond(event.request));
});
