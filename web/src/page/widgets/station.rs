//! Choosing where a module is.

use super::choice::{Select, Toggle, labelled};
use super::field::{TextField, field_text, whole_in};
use crate::page::state::{Words, tr, use_catalog, use_session, use_words};
use busbench_devices::Description;
use busbench_master::Result;
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::Text;
use leptos::prelude::*;
use std::sync::Arc;

/// A station as its form holds it.
#[derive(Clone, Copy)]
pub struct StationDraft {
    pub protocol: RwSignal<Protocol>,
    address: RwSignal<String>,
    baud: RwSignal<u32>,
    parity: RwSignal<Parity>,
    stop_bits: RwSignal<u8>,
    checksum: RwSignal<bool>,
}

impl Default for StationDraft {
    fn default() -> Self {
        Self::new(Station::new(Protocol::Modbus, 1, Line::new(115_200)))
    }
}

impl StationDraft {
    pub fn new(station: Station) -> Self {
        Self {
            protocol: RwSignal::new(station.protocol),
            address: field_text(station.address),
            baud: RwSignal::new(station.line.baud),
            parity: RwSignal::new(station.line.parity),
            stop_bits: RwSignal::new(station.line.stop_bits),
            checksum: RwSignal::new(station.checksum),
        }
    }

    /// Takes the model's first rate, if it lacks the present one.
    pub fn fit(self, model: &Description) {
        let bauds = model.bauds();
        if let Some(&first) = bauds
            .first()
            .filter(|_| !bauds.contains(&self.baud.get_untracked()))
        {
            self.baud.set(first);
        }
    }

    pub fn line(self) -> Line {
        Line {
            baud: self.baud.get(),
            parity: self.parity.get(),
            stop_bits: self.stop_bits.get(),
        }
    }

    pub fn station(self) -> Result<Station> {
        let protocol = self.protocol.get();
        Ok(Station {
            address: whole_in(self.address)?,
            protocol,
            line: self.line(),
            checksum: self.checksum.get() && protocol == Protocol::Dcon,
        })
    }
}

pub fn parity_name(words: Words, parity: Parity) -> String {
    words.say(&Text::computed(format!("choice.{}", parity.name())))
}

#[component]
pub fn StationFields(
    draft: StationDraft,
    /// Limits the choices to those that this model has.
    #[prop(optional)]
    model: Option<Arc<Description>>,
    /// Adds stop bits and the DCON checksum, which a search finds out by itself.
    #[prop(optional)]
    with_framing: bool,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let protocols = model
        .as_ref()
        .map_or(Protocol::ALL.to_vec(), |model| model.protocols.clone());
    let has_line = !session.is_network();
    let has_stop_bits = has_line
        && with_framing
        && model
            .as_ref()
            .is_none_or(|model| model.has_two_stop_bits(Parity::None));
    view! {
        <div class="fields">
            <TextField label=tr!(words, "label.line.address") text=draft.address />
            <Select
                label=tr!(words, "label.line.protocol")
                options=labelled(protocols, Protocol::to_string)
                value=draft.protocol
            />
            <Show when=move || has_line>
                <LineFields draft model=model.clone() />
            </Show>
            <Show when=move || has_stop_bits>
                <Select
                    label=tr!(words, "label.line.stop_bits")
                    options=labelled([1, 2], u8::to_string)
                    value=draft.stop_bits
                />
            </Show>
            <Show when=move || with_framing && draft.protocol.get() == Protocol::Dcon>
                <Toggle label=tr!(words, "label.line.checksum") value=draft.checksum />
            </Show>
        </div>
    }
}

/// The rate and the parity, of those that `model` has.
#[component]
pub fn LineFields(draft: StationDraft, model: Option<Arc<Description>>) -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    let bauds = match model.as_deref().map(Description::bauds) {
        Some(bauds) if !bauds.is_empty() => bauds,
        _ => catalog.all_bauds(),
    };
    let parities = model
        .as_deref()
        .map_or(Parity::ALL.to_vec(), Description::possible_parities);
    let parities = labelled(parities, |&parity| parity_name(words, parity));
    view! {
        <Select
            label=tr!(words, "label.line.baud")
            options=labelled(bauds, u32::to_string)
            value=draft.baud
        />
        <Select label=tr!(words, "label.line.parity") options=parities value=draft.parity />
    }
}
