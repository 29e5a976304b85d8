//! Connecting to the simulator.

use super::scanner::{Scanner, use_scanner};
use crate::client::Client;
use crate::page::state::{
    Descriptions, Navigation, Screen, use_catalog, use_client, use_navigation,
};
use crate::worker::Source;
use busbench_devices::Param;
use busbench_makers::demo;
use busbench_master::{Result, ScanOptions, Site};
use busbench_protocol::Parity;

#[derive(Clone, Copy)]
pub struct Simulation {
    client: Client,
    catalog: Descriptions,
    navigation: Navigation,
    scanner: Scanner,
}

pub fn use_simulation() -> Simulation {
    Simulation {
        client: use_client(),
        catalog: use_catalog(),
        navigation: use_navigation(),
        scanner: use_scanner(),
    }
}

impl Simulation {
    /// Connects to one of every model, and scans for them.
    pub async fn start_demo(self) -> Result<()> {
        self.client.connect(Source::Simulator(None)).await?;

        self.scanner.start(ScanOptions {
            bauds: demo::BAUDS.into(),
            parities: vec![Parity::None],
            addresses: Some((1, demo::LAST_ADDRESS)),
            ..ScanOptions::default()
        });
        Ok(())
    }

    /// Connects to the modules of `site`, and lists them with their names and stated values.
    pub async fn start_site(self, site: Site) -> Result<()> {
        self.client
            .connect(Source::Simulator(Some(site.clone())))
            .await?;
        self.navigation.go_to(if site.modules.len() == 1 {
            Screen::Module
        } else {
            Screen::Overview
        });
        for saved in site.modules {
            let Some(description) = self.catalog.of_saved(&saved) else {
                continue;
            };
            let id = self.client.add(saved.station).await?.id;
            let stated = saved
                .settings
                .iter()
                .filter(|(key, _)| description.param(key).is_some_and(Param::is_local))
                .map(|(key, value)| (key, value.clone()));
            self.client.write(id, stated.collect()).await?;
            self.client.set_labels(id, saved.labels).await?;
        }
        Ok(())
    }
}
