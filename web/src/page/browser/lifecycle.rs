//! Asking the browser to leave the tab and its storage alone. Each request may be refused.

use js_sys::{Function, Promise, Reflect};
use leptos::prelude::*;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["navigator", "locks"], js_name = request)]
    fn request_lock(name: &str, holder: &JsValue) -> Result<Promise, JsValue>;

    #[wasm_bindgen(catch, js_namespace = ["navigator", "wakeLock"], js_name = request)]
    async fn request_wake_lock(kind: &str) -> Result<JsValue, JsValue>;

    type WakeLockSentinel;

    #[wasm_bindgen(method)]
    fn release(this: &WakeLockSentinel);

    #[wasm_bindgen(catch, js_namespace = ["navigator", "storage"])]
    fn persist() -> Result<Promise, JsValue>;

    #[wasm_bindgen(catch, js_namespace = ["navigator", "storage"])]
    fn persisted() -> Result<Promise, JsValue>;
}

/// Chromium does not freeze a tab that holds one. Dropping it lets go.
pub struct WebLock(Option<Function>);

impl WebLock {
    pub fn take() -> Self {
        let mut let_go = None;
        let held = Promise::new(&mut |resolve, _| let_go = Some(resolve));
        // A name of its own, so that no tab waits for another.
        let name = format!("busbench-at-work-{}", js_sys::Math::random());
        request_lock(&name, &Closure::once_into_js(move || held)).ok();
        Self(let_go)
    }
}

impl Drop for WebLock {
    fn drop(&mut self) {
        if let Some(let_go) = &self.0 {
            let_go.call0(&JsValue::NULL).ok();
        }
    }
}

/// Keeps the screen on, and so the computer awake, until it is dropped or the tab is hidden.
pub struct WakeLock(WakeLockSentinel);

impl WakeLock {
    pub async fn take() -> Option<Self> {
        Some(Self(
            request_wake_lock("screen").await.ok()?.unchecked_into(),
        ))
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        self.0.release();
    }
}

/// Whether this page was loaded in place of one that the browser threw away.
pub fn was_discarded() -> bool {
    Reflect::get(&document(), &"wasDiscarded".into()).is_ok_and(|flag| flag.is_truthy())
}

pub async fn ask_to_keep_storage() {
    is_granted(persist()).await;
}

pub async fn is_storage_kept() -> bool {
    is_granted(persisted()).await
}

async fn is_granted(request: Result<Promise, JsValue>) -> bool {
    match request {
        Ok(answer) => JsFuture::from(answer)
            .await
            .is_ok_and(|flag| flag.is_truthy()),
        Err(_) => false,
    }
}
