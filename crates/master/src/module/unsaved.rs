//! Settings that are in a module's RAM only, and those that it has lost since.

use super::{Module, Reading};
use crate::error::Result;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Value, Values};

#[derive(Clone, Default)]
pub(crate) struct Unsaved {
    /// What was written since the last save, and is still in the module.
    pub kept: Values,
    /// What was written, and has gone without a save or a reload: the power failed, most likely.
    pub lost: Values,
    /// The setting that is being written, whose change is no loss.
    pub(super) in_hand: Option<String>,
}

impl Unsaved {
    pub fn written(&mut self, key: &str, value: Value) {
        self.lost.remove(key);
        self.kept.set(key, value);
    }
}

impl Module {
    /// Takes note of what has just been read for `key`.
    pub(super) fn check_unsaved(&self, key: &str, found: &Value) {
        let known = &mut *self.known.borrow_mut();
        let unsaved = &mut known.unsaved;
        let written = unsaved.kept.get(key).clone();
        if written == Value::None
            || *found == Value::None
            || unsaved.in_hand.as_deref() == Some(key)
        {
            return;
        }
        let is_kept = written == *found
            || self
                .param(key)
                .is_ok_and(|param| param.confirms(self.protocol(), &written, found, &known.values));
        if !is_kept {
            unsaved.kept.remove(key);
            unsaved.lost.set(key, written);
            // One loss seldom comes alone.
            known.loaded_at = None;
        }
    }

    /// The unsaved settings that can be read back without control.
    pub fn unsaved_params(&self) -> Vec<&Param> {
        let unsaved = &self.known.borrow().unsaved;
        let is_readable = |param: &&Param| {
            param.is_readable_on(self.protocol())
                && (param.select.is_none() || self.driver.selectors_are_harmless())
        };
        self.params()
            .iter()
            .filter(|param| unsaved.kept.contains(&param.key))
            .filter(is_readable)
            .collect()
    }

    /// Reads `params` again. True if that shows a loss which was not known.
    pub async fn finds_loss(&self, params: &[&Param], how: Reading) -> Result<bool> {
        let known = self.known.borrow().unsaved.lost.len();
        self.reader(how).fetch(params).await?;
        Ok(self.known.borrow().unsaved.lost.len() > known)
    }
}
