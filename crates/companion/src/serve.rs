//! `busbench serve`: the page, on loopback only.

use crate::Result;
use crate::bridge::{self, Target};
use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use tower_http::services::ServeDir;

/// What a `<meta>` policy cannot say: it does not reach the worker, and cannot forbid framing.
const POLICY: &str =
    "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; frame-ancestors 'none'";

#[derive(clap::Args)]
pub struct Options {
    /// The built page [default: "site" beside this program, or else "dist"]
    #[arg(long, value_name = "FOLDER")]
    site: Option<PathBuf>,
    /// The browser keeps stored data and granted ports for each port number; 0 picks a free one
    #[arg(long, default_value_t = 8485)]
    port: u16,
    /// A Modbus TCP module or gateway that the page may reach; may be repeated
    #[arg(long, value_name = "HOST:PORT", value_parser = bridge::host_and_port)]
    tcp: Vec<String>,
    /// A gateway that passes RTU frames over TCP unchanged; may be repeated
    #[arg(long, value_name = "HOST:PORT", value_parser = bridge::host_and_port)]
    rtu: Vec<String>,
}

pub async fn run(options: Options) -> Result<()> {
    let beside = std::env::current_exe()
        .ok()
        .map(|program| program.with_file_name("site"))
        .filter(|site| site.is_dir());
    let site = options.site.or(beside).unwrap_or_else(|| "dist".into());
    if !site.join("index.html").is_file() {
        return Err(format!(
            "there is no page in {}. Name the built one with --site.",
            site.display()
        ));
    }
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await;
    let listener = listener.map_err(|error| {
        format!(
            "cannot listen on port {}: {error}. Choose another with --port.",
            options.port
        )
    })?;
    let port = listener
        .local_addr()
        .map_err(|error| error.to_string())?
        .port();

    let targets = options
        .tcp
        .into_iter()
        .map(|address| Target::new("tcp", address));
    let targets: Vec<Target> = targets
        .chain(
            options
                .rtu
                .into_iter()
                .map(|address| Target::new("rtu", address)),
        )
        .collect();
    println!("Busbench is at http://127.0.0.1:{port}/");
    for target in &targets {
        println!("The page may reach {}", target.name());
    }
    let routes = Router::new()
        .merge(bridge::routes(targets))
        .fallback_service(ServeDir::new(site));
    axum::serve(
        listener,
        routes.layer(middleware::from_fn_with_state(port, own_host_only)),
    )
    .await
    .map_err(|error| error.to_string())
}

/// Another site can point its own name at this address, but cannot forge the Host header.
async fn own_host_only(State(port): State<u16>, request: Request, next: Next) -> Response {
    let host = request
        .headers()
        .get(header::HOST)
        .and_then(|host| host.to_str().ok())
        .unwrap_or_default();
    let (name, named_port) = host.split_once(':').unwrap_or((host, "80"));
    if !["127.0.0.1", "localhost"].contains(&name) || named_port != port.to_string() {
        return (
            StatusCode::FORBIDDEN,
            "Busbench answers only as 127.0.0.1 or localhost.\n",
        )
            .into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}
