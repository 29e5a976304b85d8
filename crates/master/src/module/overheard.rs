//! Naming modules, and keeping their values, from another master's traffic alone.
//!
//! Nothing that is learnt here counts as read, so no later write rests on it.

use super::knowledge::Knowledge;
use super::{Identifier, Introduction, Module, Naming};
use crate::bus::Conversation;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Description, Evidence, Param, Raw, Role, Value, Values};
use busbench_link::Instant;
use busbench_protocol::{Protocol, Station};
use core::time::Duration;

/// A value is stale once it has missed this many polls, and is older than [`ALWAYS_FRESH`].
const POLLS_MISSED: u32 = 3;
const ALWAYS_FRESH: Duration = Duration::from_secs(5);
const SILENCES_TO_STALE: u32 = 2;

/// What one device has been heard to say.
#[derive(Clone, Copy)]
pub(crate) struct Hearsay<'a> {
    pub station: Station,
    pub conversation: &'a Conversation,
}

impl Hearsay<'_> {
    pub fn recognised(self, catalog: &Catalog) -> Option<&Arc<Description>> {
        models(catalog).find(|own| self.shows(own, &own.evidence))
    }

    /// The last of each value that can be decoded from what was heard alone.
    pub fn values(self, description: &Description) -> Values {
        let (protocol, mut known) = (self.station.protocol, Values::default());
        for param in in_decoding_order(description, protocol) {
            if let Some((value, _)) = self.value(param, &known)
                && !is_absent(description, param, protocol, &known)
            {
                known.set(&param.key, value);
            }
        }
        known
    }

    /// The newest content of `param`, all from one frame, and until when that counts as current.
    fn content(self, param: &Param) -> Option<(Raw, Instant)> {
        // What a selector has picked is not followed.
        let place = param
            .place(self.station.protocol)
            .filter(|_| param.select.is_none())?;
        let holding = self
            .conversation
            .topics
            .iter()
            .filter_map(|((subject, _), topic)| {
                let (content, at, frame) = topic.content.as_ref()?;
                let raw = subject.part(self.station.address, content, &place.cell)?;
                let lasts = ALWAYS_FRESH.max(POLLS_MISSED * topic.period().unwrap_or_default());
                Some((*frame, raw, *at + lasts))
            });
        holding
            .max_by_key(|(frame, ..)| *frame)
            .map(|(_, raw, until)| (raw, until))
    }

    /// `None` also if what it takes to decode it is not `known`.
    fn value(self, param: &Param, known: &Values) -> Option<(Value, Instant)> {
        let protocol = self.station.protocol;
        let (raw, until) = self.content(param.variant(protocol, known).ok()?)?;
        if param
            .needs(protocol)
            .iter()
            .any(|key| *known.get(key) == Value::None)
        {
            return None;
        }
        Some((param.decode(protocol, &raw, known).ok()?, until))
    }

    fn shows(self, description: &Description, evidence: &[(String, Evidence)]) -> bool {
        let mut known = Values::default();
        let is_shown = |(key, evidence): &(String, Evidence)| {
            let needs = description
                .param(key)
                .map(|param| param.needs(self.station.protocol));
            for key in needs.iter().flatten().chain([key]) {
                if let Some((value, _)) = description
                    .param(key)
                    .and_then(|param| self.value(param, &known))
                {
                    known.set(key, value);
                }
            }
            description.is_evidence(key, evidence, known.get(key), self.station)
        };
        !evidence.is_empty()
            && description.protocols.contains(&self.station.protocol)
            && evidence.iter().all(is_shown)
    }
}

impl Identifier<'_> {
    /// Lists the device at `station` by what has been overheard, or else by the user's choice.
    pub fn list_overheard(self, station: Station) -> Rc<Module> {
        let connection = &self.roster.connection;
        let (overheard, catalog) = (connection.bus.overheard.borrow(), connection.catalog());
        let unheard = Conversation::default();
        let conversation = overheard
            .devices
            .get(&(station.protocol, station.address))
            .unwrap_or(&unheard);
        let hearsay = Hearsay {
            station,
            conversation,
        };
        let recognised = hearsay.recognised(&catalog);
        let recognised = recognised.map(|own| (Arc::clone(own), Naming::Recognised));
        let (description, naming) = recognised.or_else(|| self.assigned(station)).unzip();
        let module = self.roster.list(
            description,
            station,
            Knowledge::default(),
            naming.unwrap_or(Naming::Recognised),
        );
        if module.description.is_none() {
            let alike = models(&catalog).filter(|own| hearsay.shows(own, &own.likeness));
            module.known.borrow_mut().introduction = Some(Introduction {
                looks_like: alike.map(|own| own.model.clone()).collect(),
                ..Introduction::default()
            });
        }
        module
    }
}

impl Module {
    /// Takes its values from `conversation`, and marks as stale the live ones that are not in it.
    pub fn overhear(&self, conversation: &Conversation) {
        let (station, now) = (self.station.get(), self.connection.now());
        let hearsay = Hearsay {
            station,
            conversation,
        };
        let is_there = conversation.answers > 0 && conversation.silences < SILENCES_TO_STALE;
        self.failures.set(u32::from(!is_there));
        let Some(description) = &self.description else {
            return;
        };
        for param in in_decoding_order(description, station.protocol) {
            let heard = hearsay.value(param, &self.values());
            if param.role.is_live() && heard.as_ref().is_none_or(|(_, until)| *until < now) {
                self.mark_stale([param]);
            } else {
                self.known.borrow_mut().stale_keys.remove(&param.key);
            }
            if let Some((value, _)) = heard {
                let is_absent = is_absent(description, param, station.protocol, &self.values());
                self.set(&param.key, if is_absent { Value::None } else { value });
            }
        }
    }

    pub fn is_stale(&self, key: &str) -> bool {
        self.known.borrow().stale_keys.contains(key)
    }
}

fn models(catalog: &Catalog) -> impl Iterator<Item = &Arc<Description>> {
    catalog
        .all()
        .chain(catalog.library())
        .filter(|own| !own.is_catch_all())
}

/// An input that is switched off still has a register.
fn is_absent(description: &Description, param: &Param, protocol: Protocol, known: &Values) -> bool {
    param.role == Role::Input && !description.offers(param, protocol, known)
}

fn in_decoding_order(description: &Description, protocol: Protocol) -> Vec<&Param> {
    let mut params: Vec<&Param> = description.params().iter().collect();
    params.sort_by_cached_key(|param| depth(description, param, protocol));
    params
}

/// 0 for a parameter that needs nothing, 1 for one that needs only those, and otherwise 2.
fn depth(description: &Description, param: &Param, protocol: Protocol) -> u8 {
    let needs = param.needs(protocol);
    let has_needs = |key: &String| {
        description
            .param(key)
            .is_some_and(|need| !need.needs(protocol).is_empty())
    };
    u8::from(!needs.is_empty()) + u8::from(needs.iter().any(has_needs))
}
