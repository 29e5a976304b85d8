// The part of wasm-bindgen's generated module that the two loaders use.

export default function init(options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
export function initSync(options: { module: WebAssembly.Module }): unknown;
export function startPage(worker: Worker, folder: string): Promise<void>;
export function startWorker(): Promise<void>;
