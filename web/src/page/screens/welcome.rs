//! The first screen: how to connect.

use crate::page::browser::bridge;
use crate::page::shared::last_visit::LastVisit;
use crate::page::shared::ports::{port_name, serial, watch_granted_ports};
use crate::page::shared::resume::Visit;
use crate::page::shared::simulate::use_simulation;
use crate::page::state::{Tone, tr, use_client, use_words};
use crate::page::widgets::{Banner, Card, Hint, TaskButton, labelled};
use crate::worker::{PortId, Source};
use busbench_text::text;
use leptos::either::Either;
use leptos::prelude::*;
use wasm_bindgen_futures::JsFuture;

#[component]
pub fn WelcomeScreen() -> impl IntoView {
    let words = use_words();
    let simulation = use_simulation();
    let adapter = if !window().is_secure_context() {
        Either::Left(view! { <Banner tone=Tone::Warning text=tr!(words, "welcome.insecure") /> })
    } else if serial().is_none() {
        Either::Left(view! { <Banner tone=Tone::Warning text=tr!(words, "welcome.no-serial") /> })
    } else {
        Either::Right(view! { <AdapterChoice /> })
    };
    view! {
        <div class="welcome stack">
            <h2>{tr!(words, "welcome.title")}</h2>
            <p>{tr!(words, "welcome.lead")}</p>
            {Visit::last().map(|visit| view! { <LastVisit visit /> })}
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
fn AdapterChoice() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let granted = watch_granted_ports();
    let connect = move |port: PortId| client.connect(Source::Serial(Some(port)));
    let choose = async move || {
        let serial = serial().ok_or_else(|| text!("link.no-port"))?;
        // It fails when the user closes the chooser.
        let Ok(chosen) = JsFuture::from(serial.request_port()).await else {
            return Ok(());
        };
        let ports = PortId::granted(&serial).await;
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
