//! Reading back what was written, so that "done" is true.

use super::{Changes, Delivery, Sending, Writer};
use crate::bus::USUAL_TRIES;
use crate::error::{Code, Error, Result};
use crate::module::{Reading, Survey};
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Value, channel_key};
use busbench_text::text;

impl Writer<'_> {
    /// Sends one value until reading shows it, or shows that the module will not take it.
    pub(super) async fn write_and_compare(self, param: &Param, value: &Value) -> Result<()> {
        let module = self.module;
        let meaning = self.meaning_of(param);
        self.reader().fetch_needs(param).await?;
        if !module.resolved(param).is_readable_on(module.protocol()) {
            return self.send_unverified(param, value, 1).await;
        }
        for attempt in 1..=USUAL_TRIES {
            if self.has_other_meaning(param, &meaning) {
                return Err(Code::Mismatch.because(param.blame(text!("write.meaning-changed"))));
            }
            let sent = self.send(&[(param, value.clone())], Sending::ONCE).await;
            let delivery = sent.map_err(|error| error.reworded(|cause| param.blame(cause)))?;
            self.read_back(param, delivery).await?;
            // A count off may be the module's rounding, or the old value after a write that was lost.
            let may_be_old = delivery == Delivery::Unacknowledged
                && attempt < USUAL_TRIES
                && module.differs(param, value);
            if !may_be_old && self.holds(param, value) {
                if param.role.is_stored() && module.described()?.has_flash() {
                    let found = module.value(&param.key);
                    module.known.borrow_mut().unsaved.written(&param.key, found);
                }
                return Ok(());
            }
            if delivery == Delivery::Acknowledged {
                return Err(self.mismatch(param, value));
            }
        }
        Err(Code::Timeout.because(param.blame(text!("write.never-landed"))))
    }

    /// Reads `changes` again, and gives those that the module does not hold.
    pub(super) async fn find_lost<'p>(self, changes: &[(&'p Param, Value)]) -> Result<Changes<'p>> {
        let module = self.module;
        let mut readable = changes.to_vec();
        readable.retain(|(param, _)| module.resolved(param).is_readable_on(module.protocol()));
        let params: Vec<&Param> = readable.iter().map(|(param, _)| *param).collect();
        let read = Survey::new(module, Reading::COMMAND.at(self.priority))
            .fetch_all(&params)
            .await;
        read.map_err(|error| {
            Code::OutcomeUnknown.because(text!("write.unverified", cause = error.text))
        })?;
        readable.retain(|(param, value)| !self.holds(param, value));
        Ok(readable)
    }

    /// Reads `changes` again, and fails unless the module holds them all.
    pub async fn check_held(self, changes: &[(&Param, Value)]) -> Result<()> {
        match self.find_lost(changes).await?.first() {
            Some((param, value)) => Err(self.mismatch(param, value)),
            None => Ok(()),
        }
    }

    /// By what was last read.
    fn holds(self, param: &Param, value: &Value) -> bool {
        let known = self.module.values();
        param.confirms(self.module.protocol(), value, known.get(&param.key), &known)
    }

    fn mismatch(self, param: &Param, wanted: &Value) -> Error {
        let known = self.module.values();
        let cause = text!(
            "write.mismatch",
            wanted = param.show(wanted, &known),
            found = param.show(known.get(&param.key), &known)
        );
        Code::Mismatch.because(param.blame(cause))
    }

    /// The range in which a level was checked.
    fn meaning_of(self, param: &Param) -> Option<Value> {
        let channel = param.channel.filter(|_| param.kind == Kind::Level)?;
        Some(self.module.value(&channel_key(channel, "range")))
    }

    fn has_other_meaning(self, param: &Param, meaning: &Option<Value>) -> bool {
        meaning.as_ref().is_some_and(|range| *range != Value::None)
            && self.meaning_of(param) != *meaning
    }

    /// A module that did not acknowledge may have been without power, so its range and its formats
    /// are then read again too.
    async fn read_back(self, param: &Param, delivery: Delivery) -> Result<()> {
        let module = self.module;
        let mut params = alloc::vec![param];
        // The form of the value that the user sees has changed too.
        if let Some(key) = &param.mirror {
            params.push(module.param(key)?);
        }
        if delivery == Delivery::Unacknowledged {
            module.known.borrow_mut().expire_readings();
            let channel = param.channel.filter(|_| param.kind == Kind::Level);
            params.extend(channel.and_then(|own| module.param(&channel_key(own, "range")).ok()));
        }
        let read = Survey::new(module, Reading::STREAM.at(self.priority))
            .fetch_all(&params)
            .await;
        read.map_err(|error| {
            Code::OutcomeUnknown.because(param.blame(text!("write.unverified", cause = error.text)))
        })
    }
}
