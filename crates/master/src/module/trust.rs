//! Making sure that a listed module is still the same unit, and asking the user where nothing can.

use super::{Identifier, Inquiry, Module, ModuleId, Naming, Question, Reading, ping};
use crate::bus::{Absence, Priority, USUAL_TRIES};
use crate::error::{Code, Result};
use alloc::rc::Rc;
use alloc::string::String;
use busbench_protocol::Station;
use busbench_text::text;

impl Identifier<'_> {
    /// Identifies the module again, if there is reason to.
    pub async fn trust(self, module: &Module, priority: Priority) -> Result<()> {
        if module.has_been_absent() || !module.is_sound() {
            self.verify(module, priority, USUAL_TRIES).await
        } else {
            Ok(())
        }
    }

    /// Makes sure that the module was not swapped. If it was, the newcomer is listed in its place.
    /// If that cannot be told, the module gets a [`Question`].
    pub async fn verify(self, module: &Module, priority: Priority, tries: u8) -> Result<()> {
        let mut inquiry = Inquiry::new(self.connection(), module.station.get(), priority);
        if !module.has_evidence() && module.has_been_absent() {
            ping(module, priority).await?;
        }
        if !self.is_same_model(&mut inquiry, module, tries).await? {
            // Another call may have noticed meanwhile, and listed the newcomer.
            module.check_still_at(inquiry.station)?;
            let news = module.swap_notice();
            self.connection().notify(news.clone());
            self.roster.forget(module.id);
            self.enlist(inquiry).await?;
            return Err(news.into());
        }
        self.end_absence(module, priority).await?;
        let mut known = module.known.borrow_mut();
        if core::mem::take(&mut known.identity.is_suspect) {
            known.distrust_settings();
        }
        Ok(())
    }

    /// False also for another serial number.
    pub(super) async fn is_same_model(
        self,
        inquiry: &mut Inquiry,
        module: &Module,
        tries: u8,
    ) -> Result<bool> {
        let found = inquiry.finds(module, tries).await;
        module.take_absence();
        let was_silent = module.known.borrow().identity.absence == Some(Absence::Silent);
        match found {
            // Without a long silence before, only its own evidence shows another model to be there.
            Err(error) if error.code == Code::NoSuchRegister => {
                if was_silent || self.is_other_model(inquiry, module).await? {
                    Ok(false)
                } else {
                    Err(error)
                }
            }
            Ok(true) if was_silent && module.naming.get().is_by_hand() => {
                Ok(!self.is_other_model(inquiry, module).await?)
            }
            other => other,
        }
    }

    async fn is_other_model(self, inquiry: &mut Inquiry, module: &Module) -> Result<bool> {
        let (description, naming) = self.recognise(inquiry).await?;
        let is_other = description
            .is_some_and(|own| !own.is_catch_all() && Some(own.model.as_str()) != module.model());
        Ok(is_other && naming == Naming::Recognised)
    }

    /// Decides what a long absence means for a module that has shown its model since.
    async fn end_absence(self, module: &Module, priority: Priority) -> Result<()> {
        let identity = module.known.borrow().identity.clone();
        let Some(absence) = identity.absence else {
            return Ok(());
        };
        let is_same = module.description.is_none()
            || identity.serial.is_some()
            || absence == Absence::Unasked
                && module
                    .gives(&identity.witnesses.unwrap_or_default(), priority)
                    .await?;
        let stated = module.stated_keys();
        let has_question = module.question().is_some();
        let mut known = module.known.borrow_mut();
        // Another call has decided, or a newer absence has come that is still to be looked at.
        if known
            .identity
            .absence
            .take_if(|own| *own == absence)
            .is_none()
        {
            return Ok(());
        }
        if is_same {
            known.identity.witnesses.take_if(|_| !has_question);
            if absence == Absence::Silent {
                known.distrust_settings();
            }
            return Ok(());
        }
        known.identity.note_unproven(stated.into_iter());
        known.doubt();
        Ok(())
    }

    /// The user has answered the module's [`Question`] with yes.
    pub async fn confirm(self, id: ModuleId) -> Result<()> {
        let module = self.roster.get(id)?;
        if module.question().is_none() {
            return Ok(());
        }
        if module.naming.get() == Naming::Chosen {
            module.naming.set(Naming::Confirmed);
            module.distrust_settings();
        }
        module.known.borrow_mut().identity.confirm();
        module.meet_watchdog().await;
        if module.needs_witnesses() && module.is_sound() {
            module.read_witnesses().await;
            module.remember_witnesses().await;
        }
        Ok(())
    }

    /// [`Self::confirm`] for a caller that has nobody to ask, if the unit still gives its witnesses.
    /// True if no question is left.
    pub async fn confirm_if_unchanged(self, id: ModuleId) -> Result<bool> {
        let module = self.roster.get(id)?;
        self.trust(&module, Priority::Command).await?;
        let witnesses = module.known.borrow().identity.witnesses.clone();
        if let (Some(question), Some(witnesses)) = (module.question(), witnesses)
            && question != Question::WasCalibrated
            && module.gives(&witnesses, Priority::Command).await?
        {
            self.confirm(id).await?;
        }
        Ok(module.question().is_none())
    }

    /// The user has answered with no. What was chosen or stated for the other unit is dropped, and
    /// the device is listed afresh.
    pub async fn reject(self, id: ModuleId) -> Result<Rc<Module>> {
        let module = self.roster.get(id)?;
        match module.question() {
            None => return Ok(module),
            Some(Question::WasCalibrated) => {
                module.known.borrow_mut().identity.asked_journal = None;
                return Ok(module);
            }
            Some(_) => {}
        }
        let station = module.station.get();
        self.roster.forget(id);
        module.forget_statements().await;
        if module.naming.get().is_by_hand() {
            self.store_assignment(station, None).await;
        }
        self.add(station).await
    }

    /// [`Self::add`] at the user's word, which says that whatever unit is there now is meant.
    pub async fn add_as_meant(self, station: Station) -> Result<Rc<Module>> {
        // A unit that comes only while this call waits is not the one that was meant.
        let was_in_doubt = self
            .roster
            .at(station)
            .is_some_and(|own| own.has_been_absent() || own.question().is_some());
        let module = self.add(station).await?;
        module.take_absence();
        self.end_absence(&module, Priority::Command).await?;
        if was_in_doubt && !module.naming.get().is_by_hand() {
            module.known.borrow_mut().identity.was_away = false;
        }
        Ok(module)
    }
}

/// How sure a write must be of its unit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Addressee {
    /// The very unit that the user has meant.
    ThisUnit,
    /// Any unit of its model, as for a heartbeat or the unit's own safe value.
    ThisModel,
}

impl Module {
    pub fn question(&self) -> Option<Question> {
        if self.naming.get() == Naming::Chosen {
            return Some(Question::ChosenModel);
        }
        self.known.borrow().identity.question()
    }

    /// Whether it is absent, or has been and is still to be identified again.
    pub fn has_been_absent(&self) -> bool {
        let attendance = self.connection.bus.attendance.borrow();
        attendance.has_been_absent(self.station.get(), self.connection.unix_ms())
            || self.known.borrow().identity.absence.is_some()
    }

    /// Fails unless the module answers for itself.
    pub async fn check_alive(&self, how: Reading) -> Result<()> {
        if !self.has_evidence() {
            return ping(self, how.priority).await;
        }
        let mut inquiry = Inquiry::new(&self.connection, self.station.get(), how.priority);
        if inquiry.finds(self, how.tries).await? {
            return Ok(());
        }
        self.suspect();
        Err(self.swap_notice().into())
    }

    /// Has its evidence read again before anything else.
    pub fn suspect(&self) {
        self.known.borrow_mut().identity.is_suspect = true;
    }

    pub fn is_suspect(&self) -> bool {
        self.known.borrow().identity.is_suspect
    }

    /// Fails unless the device at its place is known to be the `addressee`, at this very moment.
    pub fn check_addressee(&self, addressee: Addressee) -> Result<()> {
        let was_away = self.known.borrow().identity.was_away;
        let station = || self.connection.bus.place_of(self.station.get());
        let cause = if self.naming.get() == Naming::Chosen {
            text!("write.model-unconfirmed", model = self.title())
        } else if was_away && (addressee == Addressee::ThisUnit || !self.has_evidence()) {
            text!("write.was-away", model = self.title(), station = station())
        } else if self.has_been_absent() {
            text!(
                "write.not-identified",
                model = self.title(),
                station = station()
            )
        } else {
            return Ok(());
        };
        Err(Code::Unconfirmed.because(cause))
    }

    /// Fails if one of `keys` was stated for a unit that may have been another. A unit's own safe
    /// value is read and written by the same statements, so a wrong one does it no harm.
    pub(super) fn check_own_statements<'k>(
        &self,
        addressee: Addressee,
        mut keys: impl Iterator<Item = &'k String>,
    ) -> Result<()> {
        if addressee == Addressee::ThisModel {
            return Ok(());
        }
        let known = self.known.borrow();
        match keys.find(|key| known.identity.inherited.contains(*key)) {
            Some(key) => {
                let label = self.param(key)?.full_label();
                Err(Code::Unconfirmed.because(text!("write.remembered", label = label)))
            }
            None => Ok(()),
        }
    }
}
