//! Writing: everything is checked first, only what differs is sent, and each value is read back.

mod send;

use crate::bus::{Patience, Priority};
use crate::control::Permit;
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Error, ModuleId, Result, Session};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{
    Description, Family, Kind, Param, Raw, Role, Value, Values, advice, channel_key, order_code,
};
use busbench_link::Task;
use busbench_protocol::Query;
use busbench_text::{Text, text};

/// Checked values, in the order in which they are written.
pub(crate) type Changes<'a> = Vec<(&'a Param, Value)>;

impl Session {
    /// Writes these keys and no others. Gives their values as read back.
    pub async fn write(&self, id: ModuleId, changes: &Values) -> Result<Values> {
        let module = self.module(id)?;
        let permit = self.permit_for(&module, changes)?;
        changes
            .iter()
            .for_each(|(key, _)| self.stop_pattern(id, key));
        let _lock = module.lock.take(Priority::Command).await;
        module.check_free()?;
        self.check_and_write(&module, changes, permit, Reading::COMMAND)
            .await?;
        Ok(changes
            .iter()
            .map(|(key, _)| (key, module.value(key)))
            .collect())
    }

    /// Sets an output for a slider: a value that is still waiting when a newer one comes is dropped.
    pub async fn drive(&self, id: ModuleId, key: &str, value: Value) -> Result<()> {
        let (module, permit, ticket) = (self.module(id)?, self.permit()?, self.next_number());
        self.stop_pattern(id, key);
        module.drives.borrow_mut().insert(key.into(), ticket);
        let _lock = module.lock.take(Priority::Command).await;
        if module.drives.borrow().get(key) != Some(&ticket) {
            return Ok(());
        }
        module.check_free()?;
        self.check_and_write(
            &module,
            &[(key, value)].into_iter().collect(),
            Some(permit),
            Reading::STREAM,
        )
        .await
    }

    /// Runs a parameter whose role is `command`, such as `save`, `reload` or `reset_watchdog`.
    pub async fn command(&self, id: ModuleId, key: &str) -> Result<()> {
        let (module, permit) = (self.module(id)?, self.permit()?);
        let _lock = module.lock.take(Priority::Command).await;
        module.check_free()?;
        self.trust(&module, Priority::Command).await?;
        self.run_command(&module, key, permit).await
    }

    pub(crate) async fn run_command(
        &self,
        module: &Module,
        key: &str,
        permit: Permit,
    ) -> Result<()> {
        let description = module.described()?;
        // Without a save command, a module stores its settings as they are written.
        if key == "save" && !description.has_flash() {
            return Ok(());
        }
        let param = description
            .param(key)
            .filter(|param| param.role == Role::Command);
        let param = param.ok_or_else(|| {
            text!(
                "write.no-command",
                model = &description.model,
                command = key
            )
        })?;
        // The built-in commands do no harm twice. Of a user's, nothing is known.
        let tries = if description.family.is_some() { 3 } else { 1 };
        self.send_once(module, param, &param.default, permit, tries)
            .await?;
        if matches!(key, "save" | "reload") {
            module.unsaved.take();
        }
        if key == "reload" {
            module.distrust_settings();
        }
        module.polled_at.set(None);
        Ok(())
    }

    /// Writes what cannot be read back. Without an acknowledgement, its outcome is unknown.
    pub(crate) async fn send_once(
        &self,
        module: &Module,
        param: &Param,
        value: &Value,
        permit: Permit,
        tries: usize,
    ) -> Result<()> {
        let query = module.write_query(param, value, None)?;
        for _ in 0..tries {
            if self
                .send(
                    module,
                    query.clone(),
                    None,
                    permit,
                    Priority::Command,
                    Patience::Long,
                )
                .await?
            {
                return Ok(());
            }
        }
        Err(Code::OutcomeUnknown.because(param.blame(text!("write.unacknowledged"))))
    }

    /// `None` if every key is the user's own statement, which never reaches the wire.
    pub(crate) fn permit_for(&self, module: &Module, changes: &Values) -> Result<Option<Permit>> {
        let is_local = changes
            .iter()
            .all(|(key, _)| module.param(key).is_ok_and(Param::is_local));
        if is_local {
            Ok(None)
        } else {
            self.permit().map(Some)
        }
    }

    /// The caller holds the module's lock.
    pub(crate) fn check_and_write<'a>(
        &'a self,
        module: &'a Module,
        changes: &'a Values,
        permit: Option<Permit>,
        how: Reading,
    ) -> Task<'a, Result<()>> {
        Box::pin(async move {
            let changes = self
                .prepare(module, changes, how, Description::check)
                .await?;
            self.write_checked(module, changes, permit, how.priority)
                .await
        })
    }

    /// Reads what `changes` depend on, and checks them with `check`. Nothing is written.
    pub(crate) async fn prepare<'a>(
        &self,
        module: &'a Module,
        changes: &Values,
        how: Reading,
        check: fn(
            &'a Description,
            busbench_protocol::Protocol,
            &Values,
            &Values,
        ) -> core::result::Result<Changes<'a>, Text>,
    ) -> Result<Changes<'a>> {
        let (description, protocol) = (module.described()?, module.station.get().protocol);
        let params = changes
            .iter()
            .map(|(key, _)| module.param(key))
            .collect::<Result<Vec<_>>>()?;
        if params.iter().any(|param| !param.is_local()) {
            self.trust(module, how.priority).await?;
            let keys: Vec<String> = params
                .iter()
                .flat_map(|param| prerequisites(description, param, protocol))
                .collect();
            let stale = keys
                .iter()
                .filter(|key| !self.is_fresh(module, key, how))
                .filter_map(|key| description.param(key));
            self.fetch(module, &stale.collect::<Vec<_>>(), how).await?;
        }

        let mut known = module.values().clone();
        let mut ordered = Changes::new();
        if let (Some(Family::WadEco), Some(code)) =
            (description.family, changes.get("order_code").text())
        {
            // An empty code frees every channel's choice again.
            let code = if code.trim().is_empty() { "X" } else { code };
            let implied = order_code::ranges(description, code, &known)?;
            ordered.extend(
                implied
                    .iter()
                    .filter_map(|(key, value)| Some((description.param(key)?, value.clone()))),
            );
            known = known.with(&implied);
        }
        ordered.extend(check(description, protocol, changes, &known)?);

        for (param, value) in &mut ordered {
            if !param.is_local() {
                *param = self.route(module, param, &mut known, how).await?;
                param
                    .encode(protocol, value, None, &known)
                    .map_err(|cause| param.blame(cause))?;
            }
            known.set(&param.key, value.clone());
        }
        Ok(ordered)
    }

    /// The parameter through which `param` must be written, if it may be written now.
    async fn route<'a>(
        &self,
        module: &'a Module,
        param: &'a Param,
        known: &mut Values,
        how: Reading,
    ) -> Result<&'a Param> {
        let description = module.described()?;
        let refuse = |cause: Text| Err(param.blame(cause).into());
        if let Some(fault) = param
            .blocked_by
            .as_ref()
            .filter(|key| known.get(key).is_on())
        {
            return refuse(text!("write.blocked", fault = &module.param(fault)?.label));
        }
        match (description.family, param.name.as_str(), param.channel) {
            (Some(Family::PreTemperature), "range", _)
                if known.get("range_table_in_doubt").is_on()
                    && !known.get("range_table_confirmed").is_on() =>
            {
                refuse(text!("write.range-table-in-doubt"))
            }
            (Some(Family::WadEco), "output", _) if advice::is_absurd(param, known) => {
                refuse(text!("advice.absurd"))
            }
            (Some(Family::Rio), "output", Some(channel))
                if known.of_channel(channel, "data_type").text() != Some("float") =>
            {
                self.fetch_keys(module, &["integer_scale"], how).await?;
                known.set("integer_scale", module.value("integer_scale"));
                match known.get("integer_scale") {
                    Value::None => refuse(text!("write.integer-scale-unknown")),
                    _ => module.param(&channel_key(channel, "output_integer")),
                }
            }
            _ => Ok(param),
        }
    }

    /// Stops at the first failure, whose message says how many values were written before it.
    pub(crate) async fn write_checked(
        &self,
        module: &Module,
        changes: Changes<'_>,
        permit: Option<Permit>,
        priority: Priority,
    ) -> Result<()> {
        let (local, wired): (Changes, Changes) =
            changes.into_iter().partition(|(param, _)| param.is_local());
        if !local.is_empty() {
            local
                .into_iter()
                .for_each(|(param, value)| module.set(&param.key, value));
            self.remember(module).await;
        }
        let Some(permit) = permit else { return Ok(()) };
        let is_locked = wired.iter().any(|(param, value)| {
            matches!(param.role, Role::Setting | Role::Calibration) && module.differs(param, value)
        });
        self.unlocked(
            module,
            is_locked,
            permit,
            Box::pin(async {
                for (done, (param, value)) in wired.iter().enumerate() {
                    self.write_one(module, param, value, permit, priority)
                        .await
                        .map_err(|error| match done {
                            0 => error,
                            // `invalid` promises that nothing was written.
                            _ => Error {
                                code: if error.code == Code::Invalid {
                                    Code::OutcomeUnknown
                                } else {
                                    error.code
                                },
                                text: text!(
                                    "write.partial",
                                    done = done,
                                    total = wired.len(),
                                    cause = error.text
                                ),
                            },
                        })?;
                }
                Ok(())
            }),
        )
        .await
    }
}

/// The keys that must be read before `param` can be checked and written.
fn prerequisites(
    description: &Description,
    param: &Param,
    protocol: busbench_protocol::Protocol,
) -> Vec<String> {
    let mut keys = param.needs(protocol);
    keys.extend(param.blocked_by.clone());
    if param.role != Role::Output {
        keys.push(param.key.clone());
    }
    if param.name == "range" {
        keys.push("range_table_in_doubt".into());
    }
    if let Some(channel) = param.channel {
        let names: &[&str] = match (&param.kind, param.role) {
            (Kind::Level, Role::Output) if description.family == Some(Family::WadEco) => {
                &["output"]
            }
            (Kind::Level, Role::Output) => &["range", "data_type"],
            (Kind::Level, _) => &["range"],
            _ if param.name == "range" => &["fitted_ranges"],
            _ => &[],
        };
        keys.extend(names.iter().map(|name| channel_key(channel, name)));
        keys.extend(description.presence(channel).map(|when| when.key.clone()));
    }
    keys
}

impl Module {
    pub(crate) fn check_free(&self) -> Result<()> {
        if self.is_reserved.get() {
            Err(text!("write.reserved").into())
        } else {
            Ok(())
        }
    }

    /// Whether writing `value` would change what was last read.
    pub(crate) fn differs(&self, param: &Param, value: &Value) -> bool {
        let known = self.values();
        param.as_stored(self.station.get().protocol, value, &known) != *known.get(&param.key)
    }

    /// `current` is the cell's content, for a parameter that shares it.
    pub(crate) fn write_query(
        &self,
        param: &Param,
        value: &Value,
        current: Option<&Raw>,
    ) -> Result<Query> {
        let station = self.station.get();
        let raw = param
            .encode(station.protocol, value, current, &self.values())
            .map_err(|cause| param.blame(cause))?;
        let single_write = self.described()?.single_write;
        let query = param
            .place(station.protocol)
            .and_then(|place| place.cell.write_query(station, &raw, single_write));
        Ok(query.ok_or_else(|| param.blame(text!("value.read-only")))?)
    }
}
