//! The first screen: how to connect.

use crate::page::browser::bridge;
use crate::page::shared::resume::{Place, Visit, use_resumer};
use crate::page::shared::simulate::use_simulation;
use crate::page::state::{Tone, Words, repeat_while_shown, tr, use_client, use_words};
use crate::page::widgets::{Banner, Card, Hint, TaskButton, labelled};
use crate::worker::{PortId, Source};
use busbench_text::text;
use leptos::either::Either;
use leptos::prelude::*;
use std::time::Duration;
use wasm_bindgen_futures::JsFuture;

const PORTS_LISTED_EVERY: Duration = Duration::from_secs(1);

#[component]
pub fn WelcomeScreen() -> impl IntoView {
    let words = use_words();
    let simulation = use_simulation();
    let granted = RwSignal::new(Vec::<PortId>::new());
    let adapter = if !window().is_secure_context() {
        Either::Left(view! { <Banner tone=Tone::Warning text=tr!(words, "welcome.insecure") /> })
    } else if serial().is_undefined() {
        Either::Left(view! { <Banner tone=Tone::Warning text=tr!(words, "welcome.no-serial") /> })
    } else {
        Either::Right(view! { <AdapterChoice granted /> })
    };
    view! {
        <div class="welcome stack">
            <h2>{tr!(words, "welcome.title")}</h2>
            <p>{tr!(words, "welcome.lead")}</p>
            {Visit::last().map(|visit| view! { <LastVisit visit granted /> })}
            <div class="cards">
                <Card title=tr!(words, "welcome.adapter-title")>{adapter}</Card>
                <Card title=tr!(words, "welcome.simulator-title")>
                    <p>{tr!(words, "welcome.simulator-help")}</p>
                    <div class="row">
                        <TaskButton class="primary" work=move || simulation.start_demo()>
                            {tr!(words, "welcome.simulator")}
                        </TaskButton>
                    </div>
                </Card>
                <Card title=tr!(words, "welcome.network-title")>
                    <NetworkChoice />
                </Card>
            </div>
            <Hint text=tr!(words, "welcome.untested") />
        </div>
    }
}

#[component]
fn LastVisit(visit: Visit, granted: RwSignal<Vec<PortId>>) -> impl IntoView {
    let words = use_words();
    let resumer = use_resumer();
    let count = visit.stations.len();
    let is_real = !matches!(visit.place, Place::Simulator(_));
    let offer = Memo::new(move |_| {
        let (place, name) = match visit.place.clone() {
            Place::Port(port) => {
                let port = same_port(port, &granted.read())?;
                (Place::Port(port), port_name(words, port, &granted.read()))
            }
            Place::Target(target) => (Place::Target(target.clone()), target),
            place @ Place::Simulator(_) => (place, tr!(words, "top.simulator")),
        };
        Some((
            Visit {
                place,
                ..visit.clone()
            },
            name,
        ))
    });
    move || {
        let (visit, name) = offer.get()?;
        Some(view! {
            <div class="card row resume">
                <div>
                    <h3>{tr!(words, "resume.last", name = name, count = count)}</h3>
                    <Show when=move || is_real>
                        <Hint text=tr!(words, "resume.help") />
                    </Show>
                </div>
                <TaskButton class="primary push" work=move || resumer.resume(visit.clone())>
                    {tr!(words, "resume.again")}
                </TaskButton>
            </div>
        })
    }
}

/// Its place among the `granted` ports may have changed, which matters only among identical ones.
fn same_port(last: PortId, granted: &[PortId]) -> Option<PortId> {
    let identical: Vec<PortId> = granted
        .iter()
        .copied()
        .filter(|port| port.usb == last.usb)
        .collect();
    match identical[..] {
        [only] if last.usb.is_some() => Some(only),
        _ => identical.contains(&last).then_some(last),
    }
}

fn serial() -> web_sys::Serial {
    window().navigator().serial()
}

#[component]
fn AdapterChoice(granted: RwSignal<Vec<PortId>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    repeat_while_shown(PORTS_LISTED_EVERY, async move || {
        let ports = PortId::granted(&serial()).await;
        granted.try_set(ports.into_iter().map(|(id, _)| id).collect());
        Ok(())
    });
    let connect = move |port: PortId| client.connect(Source::Serial(Some(port)));
    let choose = async move || {
        // It fails when the user closes the chooser.
        let Ok(chosen) = JsFuture::from(serial().request_port()).await else {
            return Ok(());
        };
        let ports = PortId::granted(&serial()).await;
        let (id, _) = ports
            .into_iter()
            .find(|(_, port)| *port == chosen)
            .ok_or_else(|| text!("link.no-port"))?;
        connect(id).await
    };
    let named = move || {
        let ports = granted.get();
        labelled(ports.clone(), |&port| port_name(words, port, &ports))
    };
    let button = move |(port, name): (PortId, String)| {
        view! {
            <TaskButton work=move || connect(
                port,
            )>{tr!(words, "welcome.use-port", name = name)}</TaskButton>
        }
    };
    view! {
        <p>{tr!(words, "welcome.adapter-help")}</p>
        <div class="row">
            <TaskButton class="primary" work=choose>
                {tr!(words, "welcome.adapter")}
            </TaskButton>
            <For each=named key=|(port, name)| (port.index, name.clone()) children=button />
        </div>
    }
}

/// Identical adapters are numbered.
fn port_name(words: Words, port: PortId, granted: &[PortId]) -> String {
    let Some((vendor, product)) = port.usb else {
        return tr!(words, "welcome.port-number", number = port.index + 1);
    };
    let chip = match vendor {
        0x0403 => "FTDI",
        0x1A86 => "CH34x",
        0x10C4 => "CP210x",
        0x067B => "PL2303",
        _ => "USB",
    };
    let name = format!("{chip} {vendor:04X}:{product:04X}");
    let identical: Vec<&PortId> = granted.iter().filter(|own| own.usb == port.usb).collect();
    match identical.iter().position(|own| **own == port) {
        Some(position) if identical.len() > 1 => format!("{name} #{}", position + 1),
        _ => name,
    }
}

#[component]
fn NetworkChoice() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let targets = RwSignal::new(None::<Vec<String>>);
    let look = async move || {
        let found = bridge::targets().await;
        if let [only] = &found[..] {
            return client.connect(bridge::source(0, only)).await;
        }
        targets.try_set(Some(found));
        Ok(())
    };
    let button = move |(index, target): (usize, String)| {
        let label = target.clone();
        view! {
            <TaskButton work=move || {
                client.connect(bridge::source(index, &target))
            }>{label}</TaskButton>
        }
    };
    let listing = move || {
        targets.get().map(|targets| {
            if targets.is_empty() {
                Either::Left(
                    view! { <Banner tone=Tone::Info text=tr!(words, "welcome.no-bridge") /> },
                )
            } else {
                let buttons = targets.into_iter().enumerate().map(button).collect_view();
                Either::Right(view! { <div class="row">{buttons}</div> })
            }
        })
    };
    view! {
        <p>{tr!(words, "welcome.network-help")}</p>
        <div class="row">
            <TaskButton work=look>{tr!(words, "welcome.network")}</TaskButton>
        </div>
        {listing}
    }
}
