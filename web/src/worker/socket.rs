//! The companion's WebSocket as a link. Modbus TCP is turned into RTU frames and back here, so the
//! engine knows one envelope only.

use super::clock::BrowserClock;
use super::gone;
use super::inbox::Inbox;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_protocol::modbus::{rtu, tcp};
use busbench_protocol::{Line, Parsed};
use js_sys::Uint8Array;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;
use wasm_bindgen::prelude::*;
use web_sys::{BinaryType, MessageEvent, WebSocket};

/// How long the companion may take to reach its target.
const GREETING_TIMEOUT: Duration = Duration::from_secs(8);

pub struct SocketLink {
    clock: Rc<BrowserClock>,
    url: String,
    is_modbus_tcp: bool,
    transaction: Cell<u16>,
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

/// Takes the whole Modbus TCP messages off the front of `stream`, as RTU frames.
pub(super) fn unwrap_frames(stream: &mut Vec<u8>) -> Result<Vec<Vec<u8>>, LinkError> {
    let mut frames = Vec::new();
    loop {
        match tcp::Frame::parse(stream) {
            Parsed::Complete(frame, length) => {
                stream.drain(..length);
                frames.push(rtu::frame(frame.unit, &frame.pdu));
            }
            Parsed::Partial => return Ok(frames),
            _ => {
                return Err(LinkError::Gone(
                    "The server does not speak Modbus TCP".into(),
                ));
            }
        }
    }
}

impl SocketLink {
    pub fn new(clock: Rc<BrowserClock>, url: String, is_modbus_tcp: bool) -> Self {
        Self {
            clock,
            url,
            is_modbus_tcp,
            transaction: Cell::default(),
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

impl Link for SocketLink {
    fn medium(&self) -> Medium {
        if self.is_modbus_tcp {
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
            let (own, is_modbus_tcp, mut stream) = (inbox.clone(), self.is_modbus_tcp, Vec::new());
            let on_event = Closure::<dyn FnMut(MessageEvent)>::new(move |event: MessageEvent| {
                match event.data().as_string() {
                    _ if own.check().is_err() => {}
                    _ if event.type_() == "close" => own.fail(LinkError::Gone(
                        "The companion closed the connection".into(),
                    )),
                    Some(cause) if cause.is_empty() => own.push(Vec::new()),
                    Some(cause) => own.fail(LinkError::Gone(cause)),
                    None if is_modbus_tcp => {
                        stream.extend(Uint8Array::new(&event.data()).to_vec());
                        match unwrap_frames(&mut stream) {
                            Ok(frames) => {
                                for frame in frames {
                                    own.push(frame);
                                }
                            }
                            Err(failure) => own.fail(failure),
                        }
                    }
                    None => own.push(Uint8Array::new(&event.data()).to_vec()),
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
            let message = match rtu::open(bytes) {
                _ if !self.is_modbus_tcp => bytes.to_vec(),
                Some((unit, pdu)) => {
                    self.transaction.set(self.transaction.get().wrapping_add(1));
                    tcp::Frame {
                        transaction: self.transaction.get(),
                        unit,
                        pdu: pdu.to_vec(),
                    }
                    .encode()
                }
                // DCON has no place in Modbus TCP, and goes unanswered.
                None => return Ok(()),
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
