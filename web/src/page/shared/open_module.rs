use crate::page::shared::names::value_name;
use crate::page::state::{ParamRef, Words, use_session, use_words};
use crate::page::widgets::labelled;
use busbench_devices::{Description, Param, Role, Values};
use busbench_master::{ModuleId, ModuleView, Target};
use busbench_protocol::Protocol;
use leptos::prelude::*;
use std::sync::Arc;

/// The context that every part of a module's screen draws from.
#[derive(Clone, Copy)]
pub struct OpenModule {
    pub id: ModuleId,
    pub protocol: Protocol,
    /// `None` for the moment between its removal and that of its screen.
    pub module: Memo<Option<ModuleView>>,
    pub values: Memo<Values>,
    description: StoredValue<Arc<Description>>,
    words: Words,
}

pub fn use_open_module() -> OpenModule {
    expect_context()
}

impl OpenModule {
    pub fn new(id: ModuleId, description: Arc<Description>, protocol: Protocol) -> Self {
        let session = use_session();
        Self {
            id,
            protocol,
            module: Memo::new(move |_| session.module(id)),
            values: Memo::new(move |_| session.values_of(id)),
            description: StoredValue::new(description),
            words: use_words(),
        }
    }

    pub fn description(self) -> Arc<Description> {
        self.description.get_value()
    }

    pub fn is(self, test: impl Fn(&ModuleView) -> bool) -> bool {
        self.module.read().as_ref().is_some_and(test)
    }

    /// The parameters with one of `roles` that the module has, as it is set up.
    pub fn offered(self, roles: &[Role]) -> Vec<ParamRef> {
        let description = self.description();
        let values = self.values.read();
        ParamRef::all(description.clone())
            .filter(|param| {
                roles.contains(&param.role) && description.offers(param, self.protocol, &values)
            })
            .collect()
    }

    /// Those of [`Self::offered`] whose range is known, each with its name.
    pub fn ranged(self, roles: &[Role]) -> Vec<(ParamRef, String)> {
        let mut params = self.offered(roles);
        params.retain(|param| param.range(&self.values.read()).is_some());
        labelled(params, |param| self.value_name(param))
    }

    /// The present value of `param`, with its unit.
    pub fn show(self, param: &Param) -> String {
        let values = self.values.read();
        self.words.say(&param.show(values.get(&param.key), &values))
    }

    pub fn value_name(self, param: &Param) -> String {
        value_name(self.words, self.module.read().as_ref(), param)
    }

    pub fn target(self, param: &Param) -> Target {
        Target {
            module: self.id,
            key: param.key.clone(),
        }
    }
}
