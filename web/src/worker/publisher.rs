use crate::messages::Report;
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
    pub fn changes(&mut self, engine: &Engine, session: Option<&Session>) -> Vec<Report> {
        let mut reports = Vec::new();
        let revision = Some(engine.library_revision());
        if revision != self.library {
            self.library = revision;
            reports.push(Report::Library(engine.library()));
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
        if !changed.is_empty() {
            reports.push(Report::Values(changed));
        }
        if view != self.session {
            reports.push(Report::Session(view.clone().map(Box::new)));
            self.session = view;
        }
        reports
    }
}
