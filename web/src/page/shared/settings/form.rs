use crate::page::state::ParamRef;
use busbench_devices::{Description, Param, Range, Value, Values};
use busbench_protocol::Protocol;
use busbench_text::Text;
use leptos::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The form of a live module, or of one in a site file.
#[derive(Clone, Copy)]
pub struct SettingsForm {
    description: StoredValue<Arc<Description>>,
    pub protocol: Protocol,
    pub values: Signal<Values>,
    /// As typed.
    pub edits: Signal<Values>,
    set_edits: Callback<Values>,
    pub checked: Memo<Checked>,
}

/// The edits in their proper form, and the reasons why the others have none.
#[derive(Clone, Default, PartialEq)]
pub struct Checked {
    pub good: Values,
    pub bad: BTreeMap<String, Text>,
    /// The values as they will be.
    pub after: Values,
}

impl Checked {
    pub(super) fn new(
        description: &Description,
        protocol: Protocol,
        values: Values,
        edits: &Values,
    ) -> Self {
        let mut checked = Self {
            after: values,
            ..Self::default()
        };
        let mut params: Vec<&Param> = edits
            .iter()
            .filter_map(|(key, _)| description.param(key))
            .collect();
        // In writing order, so that a level is checked against the range that it will have.
        params.sort_by_key(|param| param.stage);
        for param in params {
            if let Err(cause) = checked.accept(description, protocol, param, edits.get(&param.key))
            {
                checked.bad.insert(param.key.clone(), cause);
            }
        }
        checked
    }

    fn accept(
        &mut self,
        description: &Description,
        protocol: Protocol,
        param: &Param,
        typed: &Value,
    ) -> std::result::Result<(), Text> {
        let value = description.check_one(protocol, param, typed, &self.after)?;
        let stated = Values::from_iter([(&param.key, value.clone())]);
        let family = description.family();
        for (key, implied) in family.implied(description, &stated, &self.after)?.iter() {
            self.after.set(key, implied.clone());
        }
        self.after.set(&param.key, value.clone());
        self.good.set(&param.key, value);
        Ok(())
    }
}

impl SettingsForm {
    /// The caller keeps the `edits`, and is given all of them through `set_edits` at each change.
    pub fn new(
        description: Arc<Description>,
        protocol: Protocol,
        values: Signal<Values>,
        edits: Signal<Values>,
        set_edits: Callback<Values>,
    ) -> Self {
        let description = StoredValue::new(description);
        let checked = Memo::new(move |_| {
            Checked::new(
                &description.read_value(),
                protocol,
                values.get(),
                &edits.read(),
            )
        });
        Self {
            description,
            protocol,
            values,
            edits,
            set_edits,
            checked,
        }
    }

    pub fn description(self) -> Arc<Description> {
        self.description.get_value()
    }

    pub fn has_edits(self) -> bool {
        !self.edits.read().is_empty()
    }

    pub fn has_problems(self) -> bool {
        !self.checked.read().bad.is_empty()
    }

    /// Records new values by key. One that is what the module has already is no edit.
    pub(super) fn edit(self, changes: impl IntoIterator<Item = (String, Value)>) {
        // A dialog may outlive the form that opened it.
        let Some(description) = self.description.try_get_value() else {
            return;
        };
        let mut edits = self.edits.get_untracked();
        let values = self.values.get_untracked();
        for (key, value) in changes {
            match description.param(&key) {
                Some(param) if is_change(param, &value, &values) => edits.set(&key, value),
                _ => edits.remove(&key),
            }
        }
        self.set_edits.run(edits);
    }

    /// What a field shows: the edit as typed, or else the value as it will be.
    pub(super) fn shown(self, key: &str) -> Value {
        let edit = self
            .edits
            .with(|edits| edits.contains(key).then(|| edits.get(key).clone()));
        edit.unwrap_or_else(|| self.checked.read().after.get(key).clone())
    }

    /// The parameters that have a field.
    pub(super) fn params(self, is_wanted: fn(&Param) -> bool) -> Vec<ParamRef> {
        let description = self.description();
        let checked = self.checked.read();
        ParamRef::all(description.clone())
            .filter(|param| param.is_editable() && is_wanted(param))
            .filter(|param| description.offers(param, self.protocol, &checked.after))
            .filter(|param| is_relevant(param, &checked.after))
            .collect()
    }
}

fn is_change(param: &Param, typed: &Value, values: &Values) -> bool {
    let present = values.get(&param.key);
    let is_still_blank = *present == Value::None && typed.text() == Some("");
    let is_same = typed == present
        || param
            .check(typed, values)
            .is_ok_and(|value| value == *present);
    !is_still_blank && !is_same
}

/// Some statements are asked for only where the module leaves a doubt.
fn is_relevant(param: &Param, values: &Values) -> bool {
    match param.channel {
        Some(channel) if param.name == "stated_range" => {
            let range = values.of_channel(channel, "range").text();
            range.is_some_and(|name| Range::parse(name).is_none())
        }
        // A reading of the manual has its place in Details.
        _ => param.until_known.is_none(),
    }
}
