//! What other makers' Modbus devices do, as their owners report it.

use crate::Refusal;
use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use busbench_protocol::modbus::{Request, Table};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// The most registers that a device with [`Habit::FewAtOnce`] gives.
const FEW: u16 = 4;
/// The data bytes in each answer of a device with [`Habit::TooMuchData`].
const TOO_MUCH: u8 = 74;
pub(crate) const SECOND_ADDRESS: u8 = 248;
pub(crate) const CHATTER_PERIOD: Duration = Duration::from_secs(2);
/// A data unit with a function that no master knows.
pub(crate) const CHATTER: [u8; 6] = [0x20, 4, 0x5A, 0x5B, 0x5C, 0x5D];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Habit {
    /// It has function 4 alone, and is silent to the rest.
    InputsOnly,
    /// Function 1 alone, likewise.
    CoilsOnly,
    SilentAboutHoles,
    /// The byte count of a read takes two bytes.
    WideCount,
    TooMuchData,
    OtherFunction,
    /// It answers as if it had the next address.
    OtherAddress,
    FewAtOnce,
    PairsOnly,
    /// The second of its values is not there.
    LacksARegister,
    BlockWritesOnly,
    SingleWritesOnly,
    /// It ignores a request that comes within 200 ms of the last.
    NeedsShortRest,
    /// The same, within 500 ms.
    NeedsLongRest,
    /// Each input holds its description's mark for "not available".
    NotAvailable,
    SecondAddress,
    Chatters,
    /// It answers functions 43/14 and 17.
    NamesItself,
}

impl Habit {
    pub const ALL: [Self; 18] = [
        Self::InputsOnly,
        Self::CoilsOnly,
        Self::SilentAboutHoles,
        Self::WideCount,
        Self::TooMuchData,
        Self::OtherFunction,
        Self::OtherAddress,
        Self::FewAtOnce,
        Self::PairsOnly,
        Self::LacksARegister,
        Self::BlockWritesOnly,
        Self::SingleWritesOnly,
        Self::NeedsShortRest,
        Self::NeedsLongRest,
        Self::NotAvailable,
        Self::SecondAddress,
        Self::Chatters,
        Self::NamesItself,
    ];
}

#[derive(Default)]
pub(crate) struct Habits(pub BTreeSet<Habit>);

impl Habits {
    pub fn has(&self, habit: Habit) -> bool {
        self.0.contains(&habit)
    }

    pub fn ignores(&self, function: u8, rest: Duration) -> bool {
        self.has(Habit::InputsOnly) && function != Table::Input as u8
            || self.has(Habit::CoilsOnly) && function != Table::Coil as u8
            || self.has(Habit::NeedsShortRest) && rest < Duration::from_millis(200)
            || self.has(Habit::NeedsLongRest) && rest < Duration::from_millis(500)
    }

    pub fn check(&self, request: &Request) -> Result<(), Refusal> {
        match *request {
            Request::WriteOne { .. } if self.has(Habit::BlockWritesOnly) => {
                Err(Refusal::BadFunction)
            }
            Request::WriteMany { .. } if self.has(Habit::SingleWritesOnly) => {
                Err(Refusal::BadFunction)
            }
            Request::Read { count, .. } if self.has(Habit::FewAtOnce) && count > FEW => {
                Err(Refusal::BadValue)
            }
            Request::Read { start, count, .. }
                if self.has(Habit::PairsOnly) && (start | count) % 2 == 1 =>
            {
                Err(Refusal::BadAddress)
            }
            _ => Ok(()),
        }
    }

    /// The address and data unit that it sends in place of its proper answer to a read.
    pub fn malform(&self, address: u8, function: u8, mut pdu: Vec<u8>) -> (u8, Vec<u8>) {
        let is_refusal = pdu[0] != function;
        if self.has(Habit::TooMuchData) {
            pdu = [function, TOO_MUCH]
                .into_iter()
                .chain(0..TOO_MUCH)
                .collect();
        }
        if self.has(Habit::WideCount) && !is_refusal {
            pdu.insert(1, 0);
        }
        if self.has(Habit::OtherFunction) {
            pdu[0] += 0x40;
        }
        (
            address.wrapping_add(self.has(Habit::OtherAddress).into()),
            pdu,
        )
    }

    /// Its answer to a request for its name.
    pub fn name(&self, request: &[u8], maker: &str, model: &str) -> Option<Vec<u8>> {
        let counted = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
        match request {
            _ if !self.has(Habit::NamesItself) => None,
            [0x2B, 0x0E, 1, 0] => {
                let mut pdu = [0x2B, 0x0E, 1, 1, 0, 0, 3].to_vec();
                for (id, object) in (0..).zip([maker, model, "1.0"]) {
                    pdu.push(id);
                    pdu.extend(counted(object));
                }
                Some(pdu)
            }
            [17] => Some([[17].to_vec(), counted(model)].concat()),
            _ => None,
        }
    }
}
