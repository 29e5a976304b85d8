//! Everything is checked, against values just read, before the first write goes out.

use super::{Changes, Writer};
use crate::control::Permit;
use crate::error::Result;
use crate::module::driver::Unit;
use crate::module::{Addressee, Module, Naming, Reading, Roster, Survey};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Role, Values, advice, channel_key};
use busbench_text::text;

/// Where values come from, which decides how strictly they are checked.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    User,
    /// They were read from a module, which may hold what a user could not give it.
    Module,
}

/// Values that somebody wants a module to have.
pub(crate) struct Proposal<'a, 'v> {
    roster: &'a Roster,
    module: &'a Module,
    values: &'v Values,
    origin: Origin,
    how: Reading,
    addressee: Addressee,
}

impl<'a, 'v> Proposal<'a, 'v> {
    /// A user's values, at the priority of a command.
    pub fn new(roster: &'a Roster, module: &'a Module, values: &'v Values) -> Self {
        Self {
            roster,
            module,
            values,
            origin: Origin::User,
            how: Reading::COMMAND,
            addressee: Addressee::ThisUnit,
        }
    }

    pub fn from(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    pub fn reading(self, how: Reading) -> Self {
        Self { how, ..self }
    }

    pub fn to(self, addressee: Addressee) -> Self {
        Self { addressee, ..self }
    }

    /// `None` if every key is the user's own statement, which never reaches the wire.
    pub fn permit(&self) -> Result<Option<Permit>> {
        let is_local = |key| self.module.param(key).is_ok_and(Param::is_local);
        if self.values.iter().all(|(key, _)| is_local(key)) {
            return Ok(None);
        }
        self.roster.connection.control.permit().map(Some)
    }

    /// Checks the values, then writes them. The caller holds the module's lock, or has reserved it.
    pub async fn write(&self, permit: Option<Permit>) -> Result<()> {
        let changes = self.check().await?;
        match permit {
            Some(permit) => {
                self.module
                    .writer(permit)
                    .at(self.how.priority)
                    .to(self.addressee)
                    .write(changes)
                    .await
            }
            None => {
                Writer::state(self.module, &changes).await;
                Ok(())
            }
        }
    }

    /// Reads what the values depend on, checks them, and puts them in order. Nothing is written.
    pub async fn check(&self) -> Result<Changes<'a>> {
        let Self { module, values, .. } = *self;
        let (description, protocol) = (module.described()?, module.protocol());
        self.read_prerequisites().await?;

        let implied = description
            .family()
            .implied(description, values, &module.values())?;
        let mut known = module.values().clone().with(&implied);
        let mut changes: Changes = implied
            .iter()
            .filter_map(|(key, value)| Some((description.param(key)?, value.clone())))
            .collect();
        changes.extend(match self.origin {
            Origin::User => description.check(protocol, values, &known)?,
            Origin::Module => description.check_stored(protocol, values, &known)?,
        });

        for (param, value) in &mut changes {
            known.set(&param.key, value.clone());
            if param.is_local() {
                continue;
            }
            if let Some(reading) = advice::open_reading(description, param, protocol, &known)
                && param.encode_alone(protocol, value, &known).is_err()
            {
                return Err(param
                    .blame(text!("write.reading-open", reading = &reading.label))
                    .into());
            }
            *param = self.route(param, &mut known).await?;
            // What this very proposal states is meant for the unit that is there now.
            let statements = module.reader(self.how).statements_behind(param)?;
            let is_restated = |key: &&String| values.contains(key) || implied.contains(key);
            let others = statements.iter().filter(|key| !is_restated(key));
            module.check_own_statements(self.addressee, others)?;

            param
                .encode_alone(protocol, value, &known)
                .map_err(|cause| param.blame(cause))?;
        }
        Ok(changes)
    }

    async fn read_prerequisites(&self) -> Result<()> {
        let module = self.module;
        let params = self
            .values
            .iter()
            .map(|(key, _)| module.param(key))
            .collect::<Result<Vec<_>>>()?;
        if params.iter().all(|param| param.is_local()) {
            return Ok(());
        }
        if module.naming.get() != Naming::Chosen {
            self.roster
                .identifier()
                .trust(module, self.how.priority)
                .await?;
        }
        module.check_addressee(self.addressee)?;
        module.check_at_rest().await?;
        let reader = module.reader(self.how);
        let mut stale = Vec::new();
        for param in reader.resolve(&params).await? {
            for key in self.prerequisites(param)? {
                if let Ok(prerequisite) = module.param(&key)
                    && !reader.is_fresh(&key)
                    && !(prerequisite.role == Role::Fault && module.lacks(&key))
                {
                    stale.push(prerequisite);
                }
            }
        }
        Survey::new(module, self.how).fetch_all(&stale).await
    }

    /// The keys that must be read before `param` can be checked and written, if the module has them.
    fn prerequisites(&self, param: &Param) -> Result<Vec<String>> {
        let mut keys = param.needs(self.module.protocol());
        if let Some(fault) = &param.blocked_by {
            keys.push(fault.clone());
        }
        if param.role != Role::Output {
            keys.push(param.key.clone());
        }
        if let Some(channel) = param.channel {
            if param.kind == Kind::Level {
                keys.push(channel_key(channel, "range"));
            } else if param.name == "range" {
                keys.push(channel_key(channel, "fitted_ranges"));
            }
        }
        keys.extend(self.module.driver.prerequisites(param));
        if let Some(channel) = param.channel
            && let Some(presence) = self.module.described()?.presence(channel)
        {
            keys.push(presence.key.clone());
        }
        Ok(keys)
    }

    /// The parameter through which `param` must be written, if it may be written now.
    async fn route(&self, param: &'a Param, known: &mut Values) -> Result<&'a Param> {
        let module = self.module;
        if let Some(fault) = &param.blocked_by
            && known.get(fault).is_on()
        {
            let cause = text!("write.blocked", fault = &module.param(fault)?.label);
            return Err(param.blame(cause).into());
        }
        match module
            .driver
            .route(Unit::new(module.reader(self.how))?, param, known)
            .await?
        {
            Some(other) => module.param(&other),
            None => Ok(param),
        }
    }
}
