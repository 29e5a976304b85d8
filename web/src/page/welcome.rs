//! The first screen: how to connect.

use super::prelude::*;
use super::sidebar;
use crate::worker::{PortId, Source};
use busbench_master::{ScanOptions, Site};
use busbench_protocol::Parity;
use busbench_sim::Bus;
use leptos::prelude::window;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

pub fn screen() -> AnyView {
    let simulator = Button::new(tr!("welcome.simulator"))
        .primary()
        .run(async || simulate(None).await);
    block(
        "welcome stack",
        vec![
            title(plain(tr!("welcome.title"))),
            paragraph(tr!("welcome.lead")),
            block(
                "cards",
                vec![
                    card(tr!("welcome.adapter-title"), adapter()),
                    card(
                        tr!("welcome.simulator-title"),
                        vec![
                            paragraph(tr!("welcome.simulator-help")),
                            row(vec![simulator]),
                        ],
                    ),
                    card(tr!("welcome.network-title"), network()),
                ],
            ),
            hint(tr!("welcome.untested")),
        ],
    )
}

/// Connects to the modules of `site`, or to one of every model, and lists them.
pub async fn simulate(site: Option<Site>) -> Result<()> {
    calls::connect(Source::Simulator(site.clone())).await?;
    let Some(site) = site else {
        let (bauds, last) = Bus::DEMO_EXTENT;
        sidebar::start_scan(ScanOptions {
            bauds: bauds.into(),
            parities: vec![Parity::None],
            addresses: Some((1, last)),
            ..ScanOptions::default()
        });
        return Ok(());
    };
    app().go_to(Screen::Module);
    for saved in site
        .modules
        .into_iter()
        .filter(|saved| saved.model.is_some())
    {
        let id = calls::add(saved.station).await?.id;
        let is_stated = |key: &str| {
            saved
                .model
                .as_deref()
                .and_then(describe)
                .and_then(|own| own.param(key))
                .is_some_and(|param| param.is_local())
        };
        calls::write(
            id,
            saved
                .settings
                .iter()
                .filter(|(key, _)| is_stated(key))
                .map(|(key, value)| (key, value.clone()))
                .collect(),
        )
        .await?;
        calls::set_labels(id, saved.labels).await?;
    }
    Ok(())
}

fn adapter() -> Vec<AnyView> {
    if !window().is_secure_context() {
        return vec![note(Tone::Warning, tr!("welcome.insecure"))];
    }
    let serial = || window().navigator().serial();
    if serial().is_undefined() {
        return vec![note(Tone::Warning, tr!("welcome.no-serial"))];
    }
    let granted = RwSignal::new(Vec::new());
    every(1000, async move || {
        granted.try_set(
            PortId::granted(&serial())
                .await
                .into_iter()
                .map(|(id, _)| id)
                .collect(),
        );
        Ok(())
    });
    let choose = Button::new(tr!("welcome.adapter"))
        .primary()
        .run(async move || {
            // It fails when the user closes the chooser.
            let Ok(chosen) = JsFuture::from(serial().request_port()).await else {
                return Ok(());
            };
            let port = PortId::granted(&serial())
                .await
                .into_iter()
                .find(|(_, port)| *port == chosen);
            calls::connect(Source::Serial(Some(
                port.ok_or_else(|| text!("link.no-port"))?.0,
            )))
            .await
        });
    let known = keyed(
        move || granted.get(),
        |ports| {
            let button = |port: PortId| {
                Button::new(tr!("welcome.use-port", name = port_name(port)))
                    .run(async move || calls::connect(Source::Serial(Some(port))).await)
            };
            all(ports.into_iter().map(button).collect())
        },
    );
    vec![
        paragraph(tr!("welcome.adapter-help")),
        row(vec![choose, known]),
    ]
}

fn port_name(port: PortId) -> String {
    let Some((vendor, product)) = port.usb else {
        return tr!("welcome.port-number", number = port.index + 1);
    };
    let maker = [
        (0x0403, "FTDI"),
        (0x1A86, "CH34x"),
        (0x10C4, "CP210x"),
        (0x067B, "PL2303"),
    ]
    .into_iter()
    .find(|&(own, _)| own == vendor);
    format!(
        "{} {vendor:04X}:{product:04X}",
        maker.map_or("USB", |(_, name)| name)
    )
}

fn network() -> Vec<AnyView> {
    let targets = RwSignal::new(None::<Vec<String>>);
    let look = Button::new(tr!("welcome.network")).run(async move || {
        let found = bridge_targets().await.unwrap_or_default();
        match &found[..] {
            [only] => connect_to(0, only).await,
            _ => {
                targets.try_set(Some(found));
                Ok(())
            }
        }
    });
    let listing = keyed(
        move || targets.get(),
        |targets| match targets {
            None => nothing(),
            Some(targets) if targets.is_empty() => note(Tone::Info, tr!("welcome.no-bridge")),
            Some(targets) => {
                let button = |(index, target): (usize, String)| {
                    Button::new(target.clone()).run(async move || connect_to(index, &target).await)
                };
                row(targets.into_iter().enumerate().map(button).collect())
            }
        },
    );
    vec![
        paragraph(tr!("welcome.network-help")),
        row(vec![look]),
        listing,
    ]
}

/// What the companion that serves this page may reach, as `tcp://host:port` or `rtu://host:port`.
async fn bridge_targets() -> Option<Vec<String>> {
    let response: web_sys::Response = JsFuture::from(window().fetch_with_str("bridge"))
        .await
        .ok()?
        .unchecked_into();
    serde_json::from_str(
        &JsFuture::from(response.text().ok()?)
            .await
            .ok()?
            .as_string()?,
    )
    .ok()
}

async fn connect_to(index: usize, target: &str) -> Result<()> {
    let url = format!(
        "ws://{}/bridge/{index}",
        window().location().host().unwrap_or_default()
    );
    calls::connect(Source::Network {
        url,
        is_modbus_tcp: target.starts_with("tcp:"),
    })
    .await
}
