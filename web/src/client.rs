//! The page's end of the channel to the worker. `calls.rs` gives it a method for each call.

use crate::calls::STOPS;
use crate::messages::{Event, Report, decode, encode};
use busbench_master::{Code, Result};
use busbench_text::text;
use futures_channel::oneshot;
use js_sys::Uint8Array;
use leptos::prelude::*;
use std::collections::BTreeMap;
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, Worker};

#[derive(Clone, Copy)]
pub struct Client(StoredValue<Channel, LocalStorage>);

#[derive(Default)]
struct Channel {
    /// `None` once it is closed.
    worker: Option<Worker>,
    /// Whether the worker has spoken, and so listens. Calls wait in the outbox until then.
    is_listening: bool,
    outbox: Vec<Vec<u8>>,
    waiting: BTreeMap<u32, oneshot::Sender<Result<Vec<u8>>>>,
    last_id: u32,
    stops: u32,
}

impl Channel {
    fn flush(&mut self) {
        if let Some(worker) = &self.worker
            && self.is_listening
        {
            for message in self.outbox.drain(..) {
                let bytes = Uint8Array::from(&message[..]);
                worker
                    .post_message(&bytes)
                    .expect("bytes can always be posted");
            }
        }
    }
}

impl Client {
    pub fn new(worker: Worker) -> Self {
        Self(StoredValue::new_local(Channel {
            worker: Some(worker),
            ..Channel::default()
        }))
    }

    /// One whose every call fails.
    #[cfg(test)]
    pub fn closed() -> Self {
        Self(StoredValue::new_local(Channel::default()))
    }

    /// Starts listening to the worker. An exception in it is reported as a panic.
    pub fn on_report(self, handle: impl Fn(Report) + Clone + 'static) {
        let Some(worker) = self.0.with_value(|channel| channel.worker.clone()) else {
            return;
        };
        let handle_error = handle.clone();
        let on_error = Closure::<dyn Fn(JsValue)>::new(move |error| {
            handle_error(Report::Panic(crate::describe_exception(&error)));
        });
        let on_message = Closure::<dyn Fn(MessageEvent)>::new(move |message: MessageEvent| {
            self.0.update_value(|channel| {
                channel.is_listening = true;
                channel.flush();
            });
            match decode(&Uint8Array::new(&message.data()).to_vec()) {
                Event::Reply(id, result) => self.resolve(id, result),
                Event::Report(report) => handle(report),
            }
        });
        worker.set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
        worker.set_onerror(Some(on_error.into_js_value().unchecked_ref()));
    }

    /// Fails the calls that are waiting, and all later ones.
    pub fn close(self) {
        self.0.try_update_value(std::mem::take);
    }

    /// How many of the [`STOPS`] have been sent.
    pub fn stops(self) -> u32 {
        self.0.with_value(|channel| channel.stops)
    }

    /// Sends the call `name` with its encoded arguments, and gives its encoded result.
    pub async fn call(self, name: &str, arguments: Vec<u8>) -> Result<Vec<u8>> {
        let (sender, reply) = oneshot::channel();
        self.0.update_value(|channel| {
            if channel.worker.is_some() {
                channel.last_id += 1;
                channel.stops += u32::from(STOPS.contains(&name));
                channel.waiting.insert(channel.last_id, sender);
                channel
                    .outbox
                    .push(encode(&(channel.last_id, name, arguments)));
                channel.flush();
            }
        });
        reply
            .await
            .unwrap_or_else(|_| Err(Code::Disconnected.because(text!("crash.title"))))
    }

    fn resolve(self, id: u32, result: Result<Vec<u8>>) {
        self.0.update_value(|channel| {
            if let Some(caller) = channel.waiting.remove(&id) {
                // The caller may have stopped waiting.
                caller.send(result).ok();
            }
        });
    }
}
