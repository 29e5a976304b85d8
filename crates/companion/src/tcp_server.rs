//! The simulated bus behind a Modbus TCP gateway.

use crate::Result;
use busbench_protocol::Parsed;
use busbench_protocol::modbus::{rtu, tcp};
use busbench_sim::Bus;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Mutex;

/// The exception with which a gateway says that a module did not answer.
const NO_ANSWER: u8 = 0x0B;

struct Gateway {
    /// All clients share one line, and wait for it in turn.
    line: Mutex<Rc<Bus>>,
    wait_for_absent: Duration,
}

pub async fn serve(bus: Rc<Bus>, address: SocketAddr, wait_for_absent: Duration) -> Result<()> {
    let listener = TcpListener::bind(address)
        .await
        .map_err(|error| format!("cannot listen on {address}: {error}"))?;
    println!("Modbus TCP at {}", listener.local_addr().unwrap_or(address));
    let gateway = Rc::new(Gateway {
        line: Mutex::new(bus),
        wait_for_absent,
    });
    loop {
        let (stream, _) = listener.accept().await.map_err(|error| error.to_string())?;
        tokio::task::spawn_local(gateway.clone().serve_client(stream));
    }
}

impl Gateway {
    /// Ends when the client leaves, or sends what is not Modbus TCP.
    async fn serve_client(self: Rc<Self>, mut stream: TcpStream) -> std::io::Result<()> {
        stream.set_nodelay(true)?;
        let mut received = Vec::new();
        loop {
            match tcp::Frame::parse(&received) {
                Parsed::Complete(request, length) => {
                    received.drain(..length);
                    let pdu = self.answer(&request).await;
                    stream
                        .write_all(&tcp::Frame { pdu, ..request }.encode())
                        .await?;
                }
                Parsed::Partial if stream.read_buf(&mut received).await? > 0 => {}
                _ => return Ok(()),
            }
        }
    }

    async fn answer(&self, request: &tcp::Frame) -> Vec<u8> {
        let bus = self.line.lock().await;
        let answer = bus
            .answer(&rtu::frame(request.unit, &request.pdu))
            .unwrap_or_default();
        if let Some((_, pdu)) = rtu::open(&answer) {
            return pdu.to_vec();
        }
        tokio::time::sleep(self.wait_for_absent).await;
        vec![request.pdu[0] | 0x80, NO_ANSWER]
    }
}
