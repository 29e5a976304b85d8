//! Choosing where a module is.

use super::{block, checkbox, labelled_input, nothing, select, when, whole_in};
use crate::page::state::{app, say, with_catalog};
use busbench_devices::Description;
use busbench_master::Result;
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::Text;
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct StationForm {
    pub protocol: RwSignal<Protocol>,
    address: RwSignal<String>,
    baud: RwSignal<u32>,
    parity: RwSignal<Parity>,
    stop_bits: RwSignal<u8>,
    checksum: RwSignal<bool>,
}

pub fn parity_name(parity: Parity) -> String {
    say(&Text::computed(format!("choice.{}", parity.name())))
}

/// On a network the line settings are the gateway's, and not known here.
pub fn place_name(station: Station) -> String {
    if is_network() {
        format!("#{} · {}", station.address, station.protocol)
    } else {
        station.to_string()
    }
}

fn is_network() -> bool {
    app()
        .medium
        .get_untracked()
        .is_some_and(|medium| medium.is_network())
}

impl StationForm {
    pub fn new(station: Station) -> Self {
        Self {
            protocol: RwSignal::new(station.protocol),
            address: RwSignal::new(station.address.to_string()),
            baud: RwSignal::new(station.line.baud),
            parity: RwSignal::new(station.line.parity),
            stop_bits: RwSignal::new(station.line.stop_bits),
            checksum: RwSignal::new(station.checksum),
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

    /// Every rate that some known model has.
    pub fn all_bauds() -> Vec<u32> {
        let mut bauds: Vec<u32> = with_catalog(|catalog| {
            catalog
                .all()
                .flat_map(|description| description.bauds())
                .collect()
        });
        bauds.sort_unstable();
        bauds.dedup();
        bauds
    }

    /// The rate and the parity, of those that `model` has.
    pub fn line_fields(self, model: Option<&Description>) -> Vec<AnyView> {
        let bauds = model
            .map(Description::bauds)
            .filter(|bauds| !bauds.is_empty())
            .unwrap_or_else(Self::all_bauds);
        let parities = model.map_or(Parity::ALL.to_vec(), Description::parities);
        vec![
            select(
                tr!("label.line.baud"),
                bauds
                    .into_iter()
                    .map(|baud| (baud, baud.to_string()))
                    .collect(),
                self.baud,
            ),
            select(
                tr!("label.line.parity"),
                parities
                    .into_iter()
                    .map(|parity| (parity, parity_name(parity)))
                    .collect(),
                self.parity,
            ),
        ]
    }

    /// `with_framing` adds stop bits and the DCON checksum, which a search finds out by itself.
    pub fn view(self, model: Option<&Description>, with_framing: bool) -> AnyView {
        let protocols = model.map_or(Protocol::ALL.to_vec(), |model| model.protocols.clone());
        let mut fields = vec![
            labelled_input(tr!("label.line.address"), self.address),
            select(
                tr!("label.line.protocol"),
                protocols
                    .into_iter()
                    .map(|protocol| (protocol, protocol.to_string()))
                    .collect(),
                self.protocol,
            ),
        ];
        if !is_network() {
            fields.extend(self.line_fields(model));
            let has_two =
                with_framing && model.is_none_or(|model| model.has_two_stop_bits(Parity::None));
            fields.push(if has_two {
                select(
                    tr!("label.line.stop_bits"),
                    vec![(1, "1".into()), (2, "2".into())],
                    self.stop_bits,
                )
            } else {
                nothing()
            });
        }
        fields.push(when(
            move || with_framing && self.protocol.get() == Protocol::Dcon,
            move || {
                checkbox(
                    tr!("label.line.checksum"),
                    move || self.checksum.get(),
                    move |on| self.checksum.set(on),
                )
            },
        ));
        block("fields", fields)
    }
}
