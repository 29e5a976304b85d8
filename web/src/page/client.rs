//! The page's end of the channel to the worker.

use super::shell::show_crash;
use super::state::app;
use crate::calls::{Event, decode, encode};
use busbench_link::Task;
use busbench_master::{Code, Result};
use busbench_text::text;
use futures_channel::oneshot;
use js_sys::Uint8Array;
use std::cell::RefCell;
use std::collections::BTreeMap;
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, Worker};

#[derive(Default)]
struct Client {
    /// `None` once it has crashed.
    worker: Option<Worker>,
    /// Calls made before the worker was listening. `None` once it is.
    backlog: Option<Vec<Uint8Array>>,
    waiting: BTreeMap<u32, oneshot::Sender<Result<Vec<u8>>>>,
    last_id: u32,
}

thread_local!(static CLIENT: RefCell<Client> = RefCell::default());

pub fn attach(worker: Worker) {
    let on_message = Closure::<dyn Fn(MessageEvent)>::new(|message: MessageEvent| {
        receive(decode(&Uint8Array::new(&message.data()).to_vec()))
    });
    let on_error =
        Closure::<dyn Fn(JsValue)>::new(|error| show_crash(&crate::describe_exception(&error)));
    worker.set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    worker.set_onerror(Some(on_error.into_js_value().unchecked_ref()));
    CLIENT.set(Client {
        worker: Some(worker),
        backlog: Some(Vec::new()),
        ..Client::default()
    });
}

/// Ends the worker, which frees the port and stops all writing. Waiting calls fail.
pub fn shut_down() {
    let client = CLIENT.with(|client| {
        client
            .try_borrow_mut()
            .map(|mut client| std::mem::take(&mut *client))
    });
    client
        .ok()
        .and_then(|client| client.worker)
        .inspect(|worker| worker.terminate());
}

pub fn call(name: &str, arguments: Vec<u8>) -> Task<'static, Result<Vec<u8>>> {
    let (sender, reply) = oneshot::channel();
    CLIENT.with_borrow_mut(|client| {
        let Some(worker) = &client.worker else { return };
        client.last_id += 1;
        client.waiting.insert(client.last_id, sender);
        let message = Uint8Array::from(&encode(&(client.last_id, name, arguments))[..]);
        match &mut client.backlog {
            Some(backlog) => backlog.push(message),
            None => worker
                .post_message(&message)
                .expect("bytes can always be posted"),
        }
    });
    Box::pin(async {
        reply
            .await
            .unwrap_or_else(|_| Err(Code::Disconnected.because(text!("crash.title"))))
    })
}

fn receive(event: Event) {
    CLIENT.with_borrow_mut(|client| {
        for (message, worker) in client
            .backlog
            .take()
            .into_iter()
            .flatten()
            .filter_map(|message| Some((message, client.worker.as_ref()?)))
        {
            worker
                .post_message(&message)
                .expect("bytes can always be posted");
        }
    });
    match event {
        Event::Reply(id, result) => drop(
            CLIENT
                .with_borrow_mut(|client| client.waiting.remove(&id))
                .map(|sender| sender.send(result)),
        ),
        Event::Session(session) => app().show_session(session.map(|session| *session)),
        Event::Values(values) => app().show_values(values),
        Event::Library(library) => app().show_library(library),
        Event::Panic(message) => show_crash(&message),
    }
}
