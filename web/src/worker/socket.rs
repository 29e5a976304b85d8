//! The companion's WebSocket as a link. Closing it has the companion reset its own connection.

use super::clock::BrowserClock;
use super::gone;
use super::inbox::Inbox;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, ModbusTcp, Task};
use busbench_protocol::Line;
use js_sys::Uint8Array;
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use wasm_bindgen::prelude::*;
use web_sys::{BinaryType, MessageEvent, WebSocket};

/// How long the companion may take to reach its target.
const GREETING_TIMEOUT: Duration = Duration::from_secs(8);

pub struct SocketLink {
    clock: Rc<BrowserClock>,
    url: String,
    /// `None` for a gateway that passes RTU frames.
    envelope: Option<Rc<RefCell<ModbusTcp>>>,
    open: RefCell<Option<Opened>>,
}

struct Opened {
    socket: WebSocket,
    inbox: Rc<Inbox>,
    _on_event: Closure<dyn FnMut(MessageEvent)>,
}

impl Drop for Opened {
    fn drop(&mut self) {
        self.socket.set_onmessage(None);
        self.socket.set_onclose(None);
        self.socket.close().ok();
    }
}

impl SocketLink {
    pub fn new(clock: Rc<BrowserClock>, url: String, is_modbus_tcp: bool) -> Self {
        Self {
            clock,
            url,
            envelope: is_modbus_tcp.then(Rc::default),
            open: RefCell::default(),
        }
    }

    fn opened(&self) -> Result<(WebSocket, Rc<Inbox>), LinkError> {
        let open = self.open.borrow();
        let opened = open
            .as_ref()
            .ok_or_else(|| LinkError::Gone("The connection is closed".into()))?;
        Ok((opened.socket.clone(), opened.inbox.clone()))
    }
}

fn deliver(inbox: &Inbox, envelope: Option<&RefCell<ModbusTcp>>, bytes: Vec<u8>) {
    let Some(envelope) = envelope else {
        return inbox.push(bytes);
    };
    match envelope.borrow_mut().receive(&bytes) {
        Ok(Some(frame)) => inbox.push(frame),
        Ok(None) => {}
        Err(failure) => inbox.fail(failure),
    }
}

impl Link for SocketLink {
    fn medium(&self) -> Medium {
        if self.envelope.is_some() {
            Medium::ModbusTcp
        } else {
            Medium::Gateway
        }
    }

    /// The companion's first message is text: empty once it has reached the target, or else why not.
    fn open(&self, _line: Line) -> Task<'_, Result<(), LinkError>> {
        Box::pin(async move {
            if self.opened().is_ok_and(|(_, inbox)| inbox.check().is_ok()) {
                return Ok(());
            }
            let (socket, inbox) = (
                WebSocket::new(&self.url).map_err(|error| gone(&error))?,
                Inbox::new(self.clock.clone()),
            );
            let (own, envelope) = (inbox.clone(), self.envelope.clone());
            if let Some(envelope) = &envelope {
                envelope.borrow_mut().reconnected();
            }
            let on_event = Closure::<dyn FnMut(MessageEvent)>::new(move |event: MessageEvent| {
                match event.data().as_string() {
                    _ if own.check().is_err() => {}
                    _ if event.type_() == "close" => own.fail(LinkError::Gone(
                        "The companion closed the connection".into(),
                    )),
                    Some(cause) if cause.is_empty() => own.push(Vec::new()),
                    Some(cause) => own.fail(LinkError::Gone(cause)),
                    None => deliver(
                        &own,
                        envelope.as_deref(),
                        Uint8Array::new(&event.data()).to_vec(),
                    ),
                }
            });
            socket.set_binary_type(BinaryType::Arraybuffer);
            socket.set_onmessage(Some(on_event.as_ref().unchecked_ref()));
            socket.set_onclose(Some(on_event.as_ref().unchecked_ref()));
            let opened = Opened {
                socket,
                inbox,
                _on_event: on_event,
            };
            let greeting = opened
                .inbox
                .receive(self.clock.now() + GREETING_TIMEOUT)
                .await?;
            greeting.ok_or_else(|| LinkError::Gone("The companion does not answer".into()))?;
            self.open.replace(Some(opened));
            Ok(())
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        Box::pin(async move {
            let (socket, inbox) = self.opened()?;
            inbox.check()?;
            let message = match &self.envelope {
                Some(envelope) => envelope.borrow_mut().request(bytes),
                None => Some(bytes.to_vec()),
            };
            // DCON has no place in Modbus TCP, and goes unanswered.
            let Some(message) = message else {
                return Ok(());
            };
            socket
                .send_with_u8_array(&message)
                .map_err(|error| gone(&error))
        })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move { self.opened()?.1.receive(deadline).await })
    }

    fn close(&self) -> Task<'_, ()> {
        Box::pin(async move { drop(self.open.take()) })
    }
}
