//! Reading and writing values because a user or a script has asked.

use super::patterns::Patterns;
use crate::bus::{Priority, USUAL_TRIES};
use crate::error::{Code, Result};
use crate::module::{Module, ModuleId, Proposal, Reading, Roster, Survey};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Role, Value, Values};
use busbench_text::{Text, text};
use core::cell::RefCell;

pub(crate) struct Commands {
    roster: Rc<Roster>,
    patterns: Rc<Patterns>,
    /// The newest request to drive each output.
    drives: RefCell<BTreeMap<(ModuleId, String), u64>>,
}

impl Commands {
    pub fn new(roster: Rc<Roster>, patterns: Rc<Patterns>) -> Self {
        Self {
            roster,
            patterns,
            drives: RefCell::default(),
        }
    }

    pub async fn read(&self, id: ModuleId, keys: &[String]) -> Result<Values> {
        let module = self.roster.get(id)?;
        let protocol = module.protocol();
        let params = keys
            .iter()
            .map(|key| module.param(key))
            .collect::<Result<Vec<_>>>()?;
        for param in &params {
            if param.role == Role::Internal || !(param.is_local() || param.is_readable_on(protocol))
            {
                return Err(param
                    .blame(text!("read.unreadable", protocol = Text::plain(protocol)))
                    .into());
            }
        }
        self.roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        Survey::new(&module, Reading::COMMAND)
            .fetch_or_split(&params)
            .await?;
        Ok(values_of(&module, keys.iter().map(String::as_str)))
    }

    pub async fn refresh(&self, id: ModuleId) -> Result<()> {
        let (module, identifier) = (self.roster.get(id)?, self.roster.identifier());
        identifier
            .verify(&module, Priority::Command, USUAL_TRIES)
            .await?;
        module.forget_what_was_learnt();
        Survey::new(&module, Reading::COMMAND).load(true).await
    }

    pub async fn write(&self, id: ModuleId, changes: &Values) -> Result<Values> {
        let module = self.roster.get(id)?;
        let proposal = Proposal::new(&self.roster, &module, changes);
        let permit = proposal.permit()?;
        for (key, _) in changes.iter() {
            self.patterns.stop(id, key);
        }
        let _lock = module.claim().await?;
        proposal.write(permit).await?;
        Ok(values_of(&module, changes.iter().map(|(key, _)| key)))
    }

    pub async fn drive(&self, id: ModuleId, key: &str, value: Value) -> Result<()> {
        let connection = &self.roster.connection;
        let (module, permit) = (self.roster.get(id)?, connection.control.permit()?);
        self.patterns.stop(id, key);
        let (output, ticket) = (
            (id, String::from(key)),
            connection.environment.next_number(),
        );
        self.drives.borrow_mut().insert(output.clone(), ticket);
        let _lock = module.lock(Priority::Command).await;
        if self.drives.borrow().get(&output) != Some(&ticket) {
            return Ok(());
        }
        module.check_free()?;
        let level = Values::one(key, value);
        Proposal::new(&self.roster, &module, &level)
            .reading(Reading::STREAM)
            .write(Some(permit))
            .await
    }

    pub async fn run(&self, id: ModuleId, key: &str) -> Result<()> {
        let (module, permit) = (
            self.roster.get(id)?,
            self.roster.connection.control.permit()?,
        );
        let _lock = module.claim().await?;
        self.roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        // A save after a power failure would seem to keep what has already gone.
        if key == "save"
            && module
                .finds_loss(&module.unsaved_params(), Reading::COMMAND)
                .await?
        {
            return Err(Code::Mismatch.because(text!("write.lost-before-save")));
        }
        module.writer(permit).command(key).await
    }
}

fn values_of<'a>(module: &Module, keys: impl Iterator<Item = &'a str>) -> Values {
    keys.map(|key| (key, module.value(key))).collect()
}
