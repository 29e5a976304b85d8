use crate::calls::Event;
use busbench_master::{Engine, ModuleId, Session, SessionView};
use std::collections::BTreeMap;

/// Remembers what the page has been told, so that only changes cross over.
#[derive(Default)]
pub struct Publisher {
    session: Option<SessionView>,
    values: BTreeMap<ModuleId, u32>,
    library: Option<u32>,
}

impl Publisher {
    /// Descriptions and values come before the modules that are drawn from them.
    pub fn changes(&mut self, engine: &Engine, session: Option<&Session>) -> Vec<Event> {
        let mut events = Vec::new();
        if self.library.replace(engine.library_revision()) != self.library {
            events.push(Event::Library(engine.library()));
        }
        let view = session.map(Session::view);
        let mut changed = Vec::new();
        for module in view.iter().flat_map(|view| &view.modules) {
            if let Some((revision, values)) = session
                .and_then(|session| session.values(module.id, self.values.get(&module.id).copied()))
            {
                self.values.insert(module.id, revision);
                changed.push((module.id, values));
            }
        }
        events.extend((!changed.is_empty()).then_some(Event::Values(changed)));
        if view != self.session {
            events.push(Event::Session(view.clone().map(Box::new)));
            self.session = view;
        }
        events
    }
}
