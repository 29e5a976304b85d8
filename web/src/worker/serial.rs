//! Web Serial as a link.

use super::clock::BrowserClock;
use super::gone;
use super::inbox::Inbox;
use crate::describe_exception;
use busbench_link::{Heard, Instant, Link, LinkError, Medium, Task};
use busbench_master::{Code, Result};
use busbench_protocol::{Line, Parity};
use busbench_text::text;
use futures_channel::oneshot;
use js_sys::{Reflect, Uint8Array};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{
    ParityType, ReadableStreamDefaultReader, ReadableStreamReadResult, Serial, SerialOptions,
    SerialPort, WritableStreamDefaultWriter,
};

/// The default of 255 loses data.
const BUFFER_SIZE: u32 = 16 * 1024;

/// A port object cannot be sent to a worker, so it is named by its place among the granted ports.
/// Stored as it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortId {
    pub index: usize,
    /// The vendor and product ids.
    pub usb: Option<(u16, u16)>,
}

impl PortId {
    pub async fn granted(serial: &Serial) -> Vec<(Self, SerialPort)> {
        let ports = JsFuture::from(serial.get_ports())
            .await
            .map(|ports| ports.to_vec())
            .unwrap_or_default();
        let id = |index, port: &SerialPort| Self {
            index,
            usb: port
                .get_info()
                .get_usb_vendor_id()
                .zip(port.get_info().get_usb_product_id()),
        };
        ports
            .into_iter()
            .enumerate()
            .map(|(index, port)| (id(index, &port), port))
            .collect()
    }
}

pub struct SerialLink {
    clock: Rc<BrowserClock>,
    usb: Option<(u16, u16)>,
    port: RefCell<SerialPort>,
    /// The identical adapters that were there beside ours. They lead to other buses.
    twins: Vec<SerialPort>,
    open: RefCell<Option<Rc<Opened>>>,
}

struct Opened {
    port: SerialPort,
    writer: WritableStreamDefaultWriter,
    reader: RefCell<Option<ReadableStreamDefaultReader>>,
    inbox: Rc<Inbox>,
    is_closing: Cell<bool>,
    /// Cancelled when the read loop has let go of its stream.
    stopped: RefCell<Option<oneshot::Receiver<()>>>,
}

async fn granted_ports() -> Vec<(PortId, SerialPort)> {
    let serial = super::scope().navigator().serial();
    if serial.is_undefined() {
        Vec::new()
    } else {
        PortId::granted(&serial).await
    }
}

impl SerialLink {
    pub async fn find(clock: Rc<BrowserClock>, wanted: Option<PortId>) -> Result<(PortId, Self)> {
        let mut ports = granted_ports().await;
        let index = ports
            .iter()
            .position(|(id, _)| wanted.is_none_or(|wanted| wanted == *id));
        let (id, port) =
            ports.remove(index.ok_or_else(|| Code::Disconnected.because(text!("link.no-port")))?);
        let link = Self {
            clock,
            usb: id.usb,
            port: RefCell::new(port),
            twins: of_kind(ports, id.usb),
            open: RefCell::default(),
        };
        Ok((id, link))
    }

    fn opened(&self) -> std::result::Result<Rc<Opened>, LinkError> {
        self.open
            .borrow()
            .clone()
            .ok_or_else(|| LinkError::Gone("The port is closed".into()))
    }

    async fn open_port(&self, line: Line) -> std::result::Result<SerialPort, LinkError> {
        let options = SerialOptions::new(line.baud);
        options.set_buffer_size(BUFFER_SIZE);
        options.set_stop_bits(line.stop_bits);
        options.set_parity(match line.parity {
            Parity::None => ParityType::None,
            Parity::Even => ParityType::Even,
            Parity::Odd => ParityType::Odd,
        });
        let port = self.port.borrow().clone();
        let Err(error) = JsFuture::from(port.open(&options)).await else {
            return Ok(port);
        };
        let ports = granted_ports().await;
        if ports.iter().any(|(_, granted)| *granted == port) {
            return Err(LinkError::Unavailable(describe_exception(&error)));
        }
        // A replugged adapter is a new port, which may refuse to open for a second.
        let present = of_kind(ports, self.usb);
        let new = replacement(&self.twins, &present)?.ok_or_else(|| gone(&error))?;
        JsFuture::from(new.open(&options))
            .await
            .map_err(|error| gone(&error))?;
        self.port.replace(new.clone());
        Ok(new.clone())
    }
}

fn of_kind(ports: Vec<(PortId, SerialPort)>, usb: Option<(u16, u16)>) -> Vec<SerialPort> {
    ports
        .into_iter()
        .filter(|(id, _)| id.usb == usb)
        .map(|(_, port)| port)
        .collect()
}

/// The one of the `present` ports of its kind that must be our adapter, now that its own is gone.
pub(super) fn replacement<'a, Port: PartialEq>(
    twins: &[Port],
    present: &'a [Port],
) -> std::result::Result<Option<&'a Port>, LinkError> {
    let has_twin_left = twins.iter().any(|twin| !present.contains(twin));
    let mut newcomers = present.iter().filter(|port| !twins.contains(port));
    match (newcomers.next(), newcomers.next()) {
        (only, None) if !has_twin_left => Ok(only),
        _ => Err(LinkError::Ambiguous),
    }
}

/// These end the stream, and the port then has a new one. They are routine at a wrong rate.
fn is_line_error(error: &JsValue) -> bool {
    let name = Reflect::get(error, &"name".into())
        .ok()
        .and_then(|name| name.as_string());
    matches!(
        name.as_deref(),
        Some("BreakError" | "BufferOverrunError" | "FramingError" | "ParityError")
    )
}

impl Opened {
    /// Keeps one read pending for good: one that is dropped would swallow the next chunk.
    async fn read_loop(&self) {
        while !self.is_closing.get() {
            let Ok(reader) = ReadableStreamDefaultReader::new(&self.port.readable()) else {
                return self
                    .inbox
                    .fail(LinkError::Gone("The port has no stream".into()));
            };
            self.reader.replace(Some(reader.clone()));
            let error = loop {
                match JsFuture::from(reader.read())
                    .await
                    .map(JsCast::unchecked_into::<ReadableStreamReadResult>)
                {
                    Ok(chunk) if chunk.get_done() == Some(true) => {
                        break JsValue::from("The port was closed");
                    }
                    Ok(chunk) => self
                        .inbox
                        .push(chunk.get_value().unchecked_into::<Uint8Array>().to_vec()),
                    Err(error) => break error,
                }
            };
            reader.release_lock();
            if !is_line_error(&error) {
                return self.inbox.fail(gone(&error));
            }
            self.inbox.push(Vec::new());
        }
    }
}

impl Link for SerialLink {
    fn medium(&self) -> Medium {
        Medium::Serial
    }

    fn open(&self, line: Line) -> Task<'_, std::result::Result<(), LinkError>> {
        Box::pin(async move {
            self.close().await;
            let port = self.open_port(line).await?;
            let (stopping, stopped) = oneshot::channel();
            let opened = Rc::new(Opened {
                writer: WritableStreamDefaultWriter::new(&port.writable())
                    .map_err(|error| gone(&error))?,
                port,
                reader: RefCell::default(),
                inbox: Inbox::new(self.clock.clone()),
                is_closing: Cell::default(),
                stopped: RefCell::new(Some(stopped)),
            });
            self.open.replace(Some(opened.clone()));
            spawn_local(async move {
                opened.read_loop().await;
                drop(stopping);
            });
            Ok(())
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, std::result::Result<(), LinkError>> {
        Box::pin(async move {
            let opened = self.opened()?;
            JsFuture::from(opened.writer.write_with_chunk(&Uint8Array::from(bytes)))
                .await
                .map(drop)
                .map_err(|error| gone(&error))
        })
    }

    fn receive(
        &self,
        deadline: Instant,
    ) -> Task<'_, std::result::Result<Option<Heard>, LinkError>> {
        Box::pin(async move { self.opened()?.inbox.receive(deadline).await })
    }

    /// Closing with a lock held throws, so the order matters. On a port that is gone, each step may fail.
    fn close(&self) -> Task<'_, ()> {
        Box::pin(async move {
            let Some(opened) = self.open.take() else {
                return;
            };
            opened.is_closing.set(true);
            if let Some(reader) = opened.reader.take() {
                JsFuture::from(reader.cancel()).await.ok();
            }
            if let Some(stopped) = opened.stopped.take() {
                stopped.await.ok();
            }
            JsFuture::from(opened.writer.close()).await.ok();
            JsFuture::from(opened.port.close()).await.ok();
        })
    }
}
