//! The connection to a bus, as the worker last reported it.

use crate::worker::Source;
use busbench_devices::Values;
use busbench_link::Medium;
use busbench_master::{LinkState, ModuleId, ModuleView, SessionView};
use busbench_protocol::Station;
use leptos::prelude::*;
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub struct Session {
    state: RwSignal<Option<SessionView>>,
    /// A signal for each module, so that its values wake only what shows them.
    values: StoredValue<BTreeMap<ModuleId, ArcRwSignal<Values>>>,
    /// What was last connected to.
    pub source: RwSignal<Option<Source>>,
    /// `None` while disconnected.
    pub medium: Memo<Option<Medium>>,
    pub link: Memo<Option<LinkState>>,
    pub in_control: Memo<bool>,
    pub modules: Memo<Vec<ModuleView>>,
    /// The module that a calibration or a loop check has.
    pub guided: Memo<Option<ModuleId>>,
}

pub fn use_session() -> Session {
    expect_context()
}

fn part_of<T>(state: RwSignal<Option<SessionView>>, pick: fn(&SessionView) -> T) -> Memo<T>
where
    T: Default + PartialEq + Send + Sync + 'static,
{
    Memo::new(move |_| state.read().as_ref().map(pick).unwrap_or_default())
}

impl Session {
    pub(super) fn new() -> Self {
        let state = RwSignal::new(None);
        Self {
            state,
            values: StoredValue::default(),
            source: RwSignal::default(),
            medium: part_of(state, |state| Some(state.medium)),
            link: part_of(state, |state| Some(state.link.clone())),
            in_control: part_of(state, |state| state.in_control),
            modules: part_of(state, |state| state.modules.clone()),
            guided: part_of(state, |state| {
                state.guide.as_ref().map(|guide| guide.module)
            }),
        }
    }

    /// One part of the session, which changes only when that part does.
    pub fn part<T>(self, pick: fn(&SessionView) -> T) -> Memo<T>
    where
        T: Default + PartialEq + Send + Sync + 'static,
    {
        part_of(self.state, pick)
    }

    pub fn is_connected(self) -> bool {
        self.medium.get().is_some()
    }

    /// Connected, and neither lost nor only listening.
    pub fn is_open(self) -> bool {
        *self.link.read() == Some(LinkState::Open)
    }

    pub fn is_listening(self) -> bool {
        matches!(*self.link.read(), Some(LinkState::Listening(_)))
    }

    pub fn is_simulated(self) -> bool {
        self.medium.get() == Some(Medium::Simulator)
    }

    /// On a network the line settings are the gateway's, and not known here. Not a signal.
    pub fn is_network(self) -> bool {
        self.medium
            .get_untracked()
            .is_some_and(|medium| medium.is_network())
    }

    pub fn place_name(self, station: Station) -> String {
        busbench_master::place_name(
            self.medium.get_untracked().unwrap_or(Medium::Serial),
            station,
        )
    }

    pub fn has_modules(self) -> bool {
        !self.modules.read().is_empty()
    }

    pub fn module_ids(self) -> Vec<ModuleId> {
        self.modules.read().iter().map(|module| module.id).collect()
    }

    pub fn module(self, id: ModuleId) -> Option<ModuleView> {
        self.modules
            .read()
            .iter()
            .find(|module| module.id == id)
            .cloned()
    }

    pub fn module_at(self, station: Station) -> Option<ModuleView> {
        self.modules
            .read()
            .iter()
            .find(|module| module.station.is_like(station))
            .cloned()
    }

    pub fn values_of(self, id: ModuleId) -> Values {
        self.values_signal(id).get()
    }

    fn values_signal(self, id: ModuleId) -> ArcRwSignal<Values> {
        self.values.write_value().entry(id).or_default().clone()
    }

    pub fn show(self, state: Option<SessionView>) {
        if state.is_none() {
            self.values.write_value().clear();
        }
        self.state.set(state);
    }

    pub fn show_values(self, values: Vec<(ModuleId, Values)>) {
        for (id, values) in values {
            self.values_signal(id).set(values);
        }
    }
}
