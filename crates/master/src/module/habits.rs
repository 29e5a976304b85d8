//! A device's habits, as far as they have been learnt.

use super::Module;

use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Table;
use busbench_text::{Text, text};
use core::time::Duration;

/// Fewer may be answers that came very late.
const UNASKED_TO_TELL: u32 = 3;
/// The standard keeps the addresses from here on out of use, so makers take them for "any device".
const FIRST_RESERVED_ADDRESS: u8 = 248;

impl Module {
    /// Whether no maker's code stands behind it, so that its ways must be found out.
    pub fn is_foreign(&self) -> bool {
        self.description
            .as_ref()
            .is_none_or(|own| !own.has_family())
    }

    pub(super) fn state_habits(&self) {
        let mut habits = self.connection.bus.habits.borrow_mut();
        let habit = habits.entry(self.station.get());
        let gap_ms = self.description.as_ref().map_or(0, |own| own.gap_ms);
        habit.stated_gap = Duration::from_millis(gap_ms.into());
        habit.is_known = !self.is_foreign();
    }

    pub fn needs_rests(&self) -> bool {
        let habits = self.connection.bus.habits.borrow();
        habits
            .of(self.station.get())
            .is_some_and(|habit| !habit.gap().is_zero())
    }

    pub(super) fn read_limit(&self) -> Option<u16> {
        self.connection
            .bus
            .habits
            .borrow()
            .of(self.station.get())?
            .read_limit
    }

    pub(super) fn limit_reads(&self, registers: u16) {
        self.connection
            .bus
            .habits
            .borrow_mut()
            .entry(self.station.get())
            .read_limit = Some(registers);
    }

    pub(super) fn habits(&self) -> Vec<Text> {
        let habits = self.connection.bus.habits.borrow();
        let Some(habit) = habits.of(self.station.get()) else {
            return Vec::new();
        };
        let mut words = Vec::new();
        if let Some(oddity) = habit.oddity {
            words.push(text!("habit.odd", oddity = oddity.words()));
        }
        if let Some(table @ (Table::Input | Table::Coil)) = self.known.borrow().probed_table {
            words.push(text!("habit.one-function", function = table as u8));
        }
        if habit.learnt_gap > habit.stated_gap {
            words.push(text!("habit.gap", ms = habit.learnt_gap.as_millis() as u64));
        }
        if let Some(count) = habit.read_limit {
            words.push(text!("habit.few-at-once", count = count));
        }
        if habit.takes_only_blocks {
            words.push(text!("habit.block-writes"));
        }
        if habit.unasked_frames >= UNASKED_TO_TELL {
            words.push(text!("habit.unasked"));
        }
        words
    }

    /// Says which of `all` may be this very device, at its other address.
    pub(super) fn doubles(&self, all: &[Rc<Module>]) -> Option<Text> {
        let station = self.station.get();
        if !self.is_foreign() || station.protocol != Protocol::Modbus {
            return None;
        }
        let is_reserved = |module: &Module| module.station.get().address >= FIRST_RESERVED_ADDRESS;
        let may_be_same = |other: &&Rc<Module>| {
            let is_told_apart = self
                .model()
                .zip(other.model())
                .is_some_and(|(own, its)| own != its)
                || self
                    .serial
                    .zip(other.serial)
                    .is_some_and(|(own, its)| own != its);
            is_reserved(self) != is_reserved(other)
                && other.is_foreign()
                && other.protocol() == station.protocol
                && other.station.get().line.is_like(station.line)
                && !is_told_apart
        };
        let addresses: Vec<Text> = all
            .iter()
            .filter(may_be_same)
            .map(|other| other.station.get().address.into())
            .collect();
        (!addresses.is_empty())
            .then(|| text!("habit.two-addresses", addresses = Text::List(addresses)))
    }
}
