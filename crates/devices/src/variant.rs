//! Where a manual can be read in two ways, a parameter has a variant for the other one.

use crate::{Condition, Param, Values};
use alloc::vec::Vec;
use busbench_protocol::Protocol;

/// Marks a stated parameter as a reading of the manual, and says what holds until it is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UntilKnown {
    /// Nothing that depends on it is shown or written.
    Ask,
    /// Its default holds.
    Presume,
    /// Its default is tried first, and its other choice if the unit takes no write that way.
    Try,
}

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub protocol: Option<Protocol>,
    pub conditions: Vec<Condition>,
    pub param: Param,
}

impl Variant {
    fn is_for(&self, protocol: Protocol) -> bool {
        self.protocol.is_none_or(|own| own == protocol)
    }
}

impl Param {
    /// This parameter as a unit with the `known` values has it. `Err` holds the key of a value
    /// without which that cannot be told.
    pub fn variant(&self, protocol: Protocol, known: &Values) -> Result<&Self, &str> {
        for variant in self
            .variants
            .iter()
            .filter(|variant| variant.is_for(protocol))
        {
            if variant
                .conditions
                .iter()
                .any(|when| when.holds(known) == Some(false))
            {
                continue;
            }
            return match variant
                .conditions
                .iter()
                .find(|when| when.holds(known).is_none())
            {
                Some(open) => Err(&open.key),
                None => Ok(&variant.param),
            };
        }
        Ok(self)
    }

    /// [`Self::variant`], or this parameter itself while that cannot be told.
    pub fn resolved(&self, protocol: Protocol, known: &Values) -> &Self {
        self.variant(protocol, known).unwrap_or(self)
    }

    /// The keys whose values choose among its variants.
    pub fn deciding_keys(&self, protocol: Protocol) -> impl Iterator<Item = &str> {
        let variants = self
            .variants
            .iter()
            .filter(move |variant| variant.is_for(protocol));
        variants
            .flat_map(|variant| &variant.conditions)
            .map(|when| when.key.as_str())
    }
}
