//! Going back, read-only, to the port and the modules of the last visit.

use super::simulate::{Simulation, use_simulation};
use crate::client::Client;
use crate::page::browser::{bridge, preferences};
use crate::page::state::{
    Descriptions, Toasts, Tone, use_catalog, use_client, use_session, use_toasts,
};
use crate::worker::{PortId, Source};
use busbench_master::{Code, Result};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

const PREFERENCE: &str = "last-visit";
/// A longer site file is not kept, since preferences share a few megabytes.
const LONGEST_SITE: usize = 1 << 20;

/// Stored as it stands.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Visit {
    pub place: Place,
    pub stations: Vec<Station>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Place {
    Port(PortId),
    Target(String),
    /// With the text of its site file, if it ran one.
    Simulator(Option<String>),
}

impl Visit {
    pub fn last() -> Option<Self> {
        serde_json::from_str(&preferences::get(PREFERENCE)?).ok()
    }
}

#[derive(Clone, Copy)]
pub struct Resumer {
    client: Client,
    catalog: Descriptions,
    simulation: Simulation,
    toasts: Toasts,
    /// The list is incomplete meanwhile, and must not replace the stored one.
    is_resuming: RwSignal<bool>,
}

pub fn use_resumer() -> Resumer {
    expect_context()
}

/// Also keeps the stored visit current.
pub fn provide_resumer() {
    let session = use_session();
    let resumer = Resumer {
        client: use_client(),
        catalog: use_catalog(),
        simulation: use_simulation(),
        toasts: use_toasts(),
        is_resuming: RwSignal::new(false),
    };
    provide_context(resumer);

    let place = Memo::new(move |_| match session.source.get()? {
        Source::Serial(port) => port.map(Place::Port),
        Source::Network { target, .. } => Some(Place::Target(target)),
        Source::Simulator(None) => Some(Place::Simulator(None)),
        Source::Simulator(Some(site)) => {
            let text = resumer.catalog.site_text(&site);
            (text.len() <= LONGEST_SITE).then_some(Place::Simulator(Some(text)))
        }
    });
    let stations = session.part(|state| {
        state
            .modules
            .iter()
            .map(|module| module.station)
            .collect::<Vec<_>>()
    });
    Effect::new(move || {
        // What is only overheard is not kept: resuming would send to a bus that another master runs.
        if let Some(place) = place.get()
            && !stations.read().is_empty()
            && !resumer.is_resuming.get()
            && !session.is_listening()
        {
            let visit = Visit {
                place,
                stations: stations.get(),
            };
            preferences::set(
                PREFERENCE,
                &serde_json::to_string(&visit).unwrap_or_default(),
            );
        }
    });
}

impl Resumer {
    pub async fn resume(self, visit: Visit) -> Result<()> {
        let source = match visit.place {
            Place::Simulator(None) => return self.simulation.start_demo().await,
            Place::Simulator(Some(text)) => {
                return self
                    .simulation
                    .start_site(self.catalog.parse_site(text.as_bytes())?)
                    .await;
            }
            Place::Port(port) => Source::Serial(Some(port)),
            Place::Target(target) => {
                let index = bridge::targets()
                    .await
                    .iter()
                    .position(|own| *own == target);
                bridge::source(
                    index.ok_or_else(|| text!("resume.no-target", target = &target))?,
                    &target,
                )
            }
        };
        self.client.connect(source).await?;
        self.is_resuming.set(true);
        let listed = self.list(&visit.stations).await;
        self.is_resuming.set(false);
        listed
    }

    async fn list(self, stations: &[Station]) -> Result<()> {
        let mut absent = Vec::new();
        for &station in stations {
            match self.client.add(station).await {
                Err(error) if error.code == Code::Disconnected => return Err(error),
                Err(_) => absent.push(format!("#{}", station.address)),
                Ok(_) => {}
            }
        }
        if !absent.is_empty() {
            self.toasts.show(
                Tone::Warning,
                text!(
                    "resume.absent",
                    count = absent.len(),
                    places = Text::from_iter(absent)
                ),
            );
        }
        Ok(())
    }
}
