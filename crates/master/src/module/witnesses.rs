//! Telling a unit that has no serial number from another, by the settings that it gave before.

use super::{Inquiry, Module, Reading, Survey};
use crate::bus::Priority;
use crate::error::Result;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Role, Value, Values};

/// Enough to tell units apart, and few enough to read after every absence.
const MOST_WITNESSES: usize = 32;

impl Module {
    /// The parameters that change only when somebody sets them, and mean the same on every unit.
    fn witness_params(&self) -> impl Iterator<Item = &Param> {
        let protocol = self.protocol();
        self.params().iter().filter(move |param| {
            // A number that is only information may be an uptime.
            let is_steady = match param.role {
                Role::Setting | Role::Calibration | Role::Line => true,
                Role::Info => {
                    matches!(param.kind, Kind::Text | Kind::Hex | Kind::Version)
                        || param.key == "serial"
                }
                _ => false,
            };
            is_steady
                && param.is_readable_on(protocol)
                && param.select.is_none()
                && param.needs(protocol).is_empty()
        })
    }

    /// As they were last read. A setting that a power cut would undo is none.
    pub fn witnesses(&self) -> Values {
        let known = self.known.borrow();
        self.witness_params()
            .filter(|param| !known.unsaved.kept.contains(&param.key))
            .map(|param| (&param.key, known.last_good.get(&param.key).clone()))
            .filter(|(_, value)| *value != Value::None)
            .take(MOST_WITNESSES)
            .collect()
    }

    /// Reads witnesses for later. A unit that does not give them is asked about more often.
    pub async fn read_witnesses(&self) {
        let params: Vec<&Param> = self.witness_params().take(MOST_WITNESSES).collect();
        Survey::new(self, Reading::COMMAND)
            .fetch(&params)
            .await
            .ok();
    }

    /// Whether the unit gives all of `witnesses`. A model that nothing else shows needs one that is
    /// not zero, which many devices give for any register.
    pub(super) async fn gives(&self, witnesses: &Values, priority: Priority) -> Result<bool> {
        let is_telling = |value: &Value| value.is_on() && value.text() != Some("0x0000");
        if !self.has_evidence() && !witnesses.iter().any(|(_, value)| is_telling(value)) {
            return Ok(false);
        }
        let params: Vec<&Param> = self
            .witness_params()
            .filter(|param| witnesses.contains(&param.key))
            .collect();
        let mut inquiry = Inquiry::new(&self.connection, self.station.get(), priority);
        let found = inquiry.values_of(self, &params).await?;
        Ok(found == *witnesses)
    }

    /// Moves the end of a long absence from the bus to what is known. It must come before any
    /// answer is taken in, or the witnesses would be the newcomer's.
    pub(super) fn take_absence(&self) {
        // A late answer to a module that has been listed anew must leave it to its successor.
        if self.check_listed().is_err() {
            return;
        }
        let ended = self
            .connection
            .bus
            .attendance
            .borrow_mut()
            .take_ended(self.station.get());
        if let Some(absence) = ended {
            let (witnesses, has_question) = (self.witnesses(), self.question().is_some());
            let identity = &mut self.known.borrow_mut().identity;
            // A question may have ended with no answer, when the unit showed what was asked.
            if !has_question && identity.absence.is_none() {
                identity.witnesses = None;
            }
            identity.note_absence(absence, witnesses);
        }
    }
}
