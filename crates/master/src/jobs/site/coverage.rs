//! What a saved module covers, and whether its values still mean what they meant.

use super::SiteModule;
use super::file::fixed_values;
use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Role, Values};
use busbench_protocol::Protocol;

/// The parameter `key`, if it is a setting that a restore may write.
pub(super) fn setting<'a>(description: &'a Description, key: &str) -> Option<&'a Param> {
    description
        .param(key)
        .filter(|param| param.role == Role::Setting && param.is_editable())
}

/// What the user has stated about the unit that decides how `param` is encoded, such as the word
/// order. A restore does not put these back, as it does settings.
pub(super) fn statements_behind<'a>(
    description: &'a Description,
    param: &Param,
    protocol: Protocol,
) -> impl Iterator<Item = &'a Param> + use<'a> {
    let needs = param.needs(protocol).into_iter();
    needs
        .filter_map(|key| description.param(&key))
        .filter(|need| need.is_local() && need.role != Role::Setting)
}

impl SiteModule {
    /// The settings that `description` gives the meaning that they were saved with, and what else
    /// it takes to check and show them.
    pub fn known(&self, description: &Description) -> Values {
        let mut known = fixed_values(description);
        for (key, value) in self.settings.iter() {
            if self.is_usable(description, key) {
                known.set(key, value.clone());
            }
        }
        known
    }

    /// The keys of the settings that it names and could not put back on any module.
    /// Calibration codes are no settings.
    pub fn not_covered(&self, description: &Description) -> Vec<String> {
        let is_calibration = |key: &str| {
            description
                .param(key)
                .is_some_and(|param| param.role == Role::Calibration)
                && !self.settings.contains(key)
        };
        let is_covered =
            |key: &str| self.settings.contains(key) && self.is_usable(description, key);
        self.keys()
            .filter(|key| !is_covered(key) && !is_calibration(key))
            .map(String::from)
            .collect()
    }

    /// Every key that it holds or names, once each.
    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        let held = self.settings.iter().chain(self.reference.iter());
        let mut keys: BTreeSet<&str> = held.map(|(key, _)| key).collect();
        keys.extend(self.unread.iter().map(String::as_str));
        keys.into_iter()
    }

    fn is_usable(&self, description: &Description, key: &str) -> bool {
        setting(description, key).is_some() && !self.is_outdated(description, key)
    }

    /// Whether `description` encodes the setting `key` otherwise than when it was saved.
    pub(super) fn is_outdated(&self, description: &Description, key: &str) -> bool {
        setting(description, key)
            .zip(self.fingerprints.get(key))
            .is_some_and(|(param, fingerprint)| !description.has_fingerprint(param, fingerprint))
    }
}
