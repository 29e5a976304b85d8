//! A WebSocket for each target named on the command line. The page picks one by its position, so no
//! request can name an address of its own.

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use socket2::{SockRef, TcpKeepalive};
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::sync::Mutex;
use tokio::time::timeout;

/// Several times the longest frame.
const MESSAGE_LIMIT: usize = 4096;

pub struct Target {
    scheme: &'static str,
    address: String,
    /// A bus has one master, so a target has one page.
    in_use: Mutex<()>,
}

impl Target {
    pub fn new(scheme: &'static str, address: String) -> Self {
        Self {
            scheme,
            address,
            in_use: Mutex::new(()),
        }
    }

    pub fn name(&self) -> String {
        format!("{}://{}", self.scheme, self.address)
    }
}

pub fn host_and_port(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() =>
        {
            Ok(text.into())
        }
        _ => Err("give a host and a port; Modbus TCP's is usually 502"),
    }
}

pub fn routes(targets: Vec<Target>) -> Router {
    let list = async |State(targets): State<Arc<[Target]>>| {
        Json(targets.iter().map(Target::name).collect::<Vec<_>>())
    };
    Router::new()
        .route("/bridge", get(list))
        .route("/bridge/{index}", get(open))
        .with_state(targets.into())
}

async fn open(
    State(targets): State<Arc<[Target]>>,
    Path(index): Path<usize>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Response {
    // A browser lets any site open a WebSocket to loopback, but always says which site it is.
    let [origin, host] = [header::ORIGIN, header::HOST]
        .map(|name| headers.get(name).and_then(|value| value.to_str().ok()));
    if host.is_none() || origin.and_then(|origin| origin.strip_prefix("http://")) != host {
        return (
            StatusCode::FORBIDDEN,
            "Only the page that this program serves may use its bridge.\n",
        )
            .into_response();
    }
    if index >= targets.len() {
        return (
            StatusCode::NOT_FOUND,
            "No such target was named on the command line.\n",
        )
            .into_response();
    }
    upgrade
        .max_message_size(MESSAGE_LIMIT)
        .on_upgrade(async move |mut socket| {
            if let Err(cause) = relay(&mut socket, &targets[index]).await {
                socket
                    .send(Message::Text(
                        format!("{}: {cause}", targets[index].address).into(),
                    ))
                    .await
                    .ok();
            }
        })
}

/// Binary messages are the target's bytes. A text message is empty once connected, or else an error.
async fn relay(
    socket: &mut WebSocket,
    target: &Target,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let _claim = timeout(Duration::from_secs(1), target.in_use.lock())
        .await
        .map_err(|_| "another tab is using it")?;
    let mut stream = timeout(Duration::from_secs(5), TcpStream::connect(&target.address))
        .await
        .map_err(|_| "no answer")??;
    stream.set_nodelay(true)?;
    // A close would go on resending a request over a cut cable. A reset drops it.
    stream.set_zero_linger()?;
    watch_the_path(&stream)?;
    socket.send(Message::Text("".into())).await?;
    let mut buffer = [0; 1024];
    loop {
        tokio::select! {
            message = socket.recv() => match message.transpose()? {
                Some(Message::Binary(bytes)) => pass_on(&stream, &bytes)?,
                Some(Message::Close(_)) | None => return Ok(()),
                Some(_) => {}
            },
            length = stream.read(&mut buffer) => match length? {
                0 => return Err("it closed the connection".into()),
                length => socket.send(Message::Binary(buffer[..length].to_vec().into())).await?,
            },
        }
    }
}

/// Has the system give up on a dead path after about 5 s, where it would take many minutes.
fn watch_the_path(stream: &TcpStream) -> io::Result<()> {
    let socket = SockRef::from(stream);
    let probes = TcpKeepalive::new()
        .with_time(Duration::from_secs(2))
        .with_interval(Duration::from_secs(1))
        .with_retries(3);
    socket.set_tcp_keepalive(&probes)?;
    // No probe is sent while data waits to be acknowledged.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(Duration::from_secs(5)))?;
    Ok(())
}

/// Never waits for room: the page's leaving would go unseen, and the request could land after it.
fn pass_on(stream: &TcpStream, bytes: &[u8]) -> io::Result<()> {
    match stream.try_write(bytes) {
        Ok(written) if written == bytes.len() => Ok(()),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::other("it has stopped taking requests")),
    }
}
